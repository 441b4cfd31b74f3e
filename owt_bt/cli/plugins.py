"""`owt-bt plugins`: the commands for plugin authors."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.table import Table
from rich.text import Text

from owt_bt.cli.arguments import AsJson
from owt_bt.cli.output import console, plain, print_json, print_notes, results_only

if TYPE_CHECKING:
    from owt_bt.testing import Verdict

app = typer.Typer(help="List plugins, start one, or check one.", no_args_is_help=True)

_COLOURS = {"passed": "green", "skipped": "yellow", "failed": "bold red"}


@app.command("list")
def list_plugins(
    config: Annotated[
        Path | None, typer.Argument(help="Also list the plugins that this config names.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show every strategy, predictor, bounds, feed and analyzer, with its options."""
    from owt_bt.config.load import registry_of
    from owt_bt.extension.catalogue import catalogue

    with results_only():
        listed = catalogue(registry_of(config))
    if as_json:
        print_json(listed)
    else:
        table = Table.grid(padding=(0, 2))
        table.add_column(no_wrap=True)
        kind = None
        for plugin in listed["plugins"]:
            if plugin["kind"] != kind:
                table.add_row(plain(("\n" if kind else "") + plugin["kind"].upper(), "bold"))
                kind = plugin["kind"]
            lines = [plain(plugin["summary"])]
            if plugin["options"]:
                lines.append(plain(f"options: {', '.join(plugin['options'])}", "dim"))
            if plugin["source"] != "owt-bt":
                lines.append(plain(f"from {plugin['source']}", "dim"))
            table.add_row(plain(f"  {plugin['name']}", "cyan"), Text("\n").join(lines))
        console().print(table)
    print_notes(listed["notes"], stderr=True)


@app.command()
def new(
    name: Annotated[Path, typer.Argument(help="The package and its predictor, as in my-model.")],
) -> None:
    """Write an installable package with a predictor and its test, in a folder of that name."""
    from owt_bt.testing.scaffold import write_package

    with results_only():
        write_package(name)
    steps = f"cd {shlex.quote(str(name))}", "pip install -e . pytest", "pytest"
    message = "\n  ".join([f"Wrote {name}. To try it:", *steps, "owt-bt run owt-bt.yaml"])
    console().print(plain(message), soft_wrap=True)


@app.command()
def check(
    target: Annotated[
        str | None,
        typer.Argument(
            help="A .py file, a module, an installed name, or a config. The default is all that "
            "is installed."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Look for look-ahead, chance, bad output and leaking state. Exits with 1 on a failure."""
    from owt_bt.testing import check_plugin

    with results_only():
        verdicts = check_plugin(target)
    # To skip what was asked for by name is to fail it.
    accepted = ("passed", "skipped") if target is None else ("passed",)
    passed = all(verdict.status in accepted for verdict in verdicts)
    if as_json:
        print_json({"format": 1, "passed": passed, "results": list(map(_described, verdicts))})
    else:
        for verdict in verdicts:
            line = plain(str(verdict))
            line.stylize(_COLOURS[verdict.status], 0, len(verdict.status))
            console().print(line, soft_wrap=True)
    raise typer.Exit(0 if passed else 1)


def _described(verdict: "Verdict") -> dict[str, Any]:
    return {
        "kind": verdict.kind,
        "name": verdict.name,
        "status": verdict.status,
        "problems": [asdict(problem) for problem in verdict.problems],
        "notes": verdict.notes,
    }
