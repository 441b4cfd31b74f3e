"""`owt-bt plugins`: the commands for plugin authors."""

from pathlib import Path
from typing import Annotated

import typer
from rich.table import Table
from rich.text import Text

from owt_bt.cli.output import AsJson, console, plain, print_json, print_notes, results_only

app = typer.Typer(help="List plugins, start one, or check one.", no_args_is_help=True)


@app.command("list")
def list_plugins(
    config: Annotated[
        Path | None, typer.Argument(help="Also list the plugins that this config names.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show every strategy, predictor, bounds, feed and analyzer, with its options."""
    from owt_bt.catalogue import catalogue
    from owt_bt.config.load import registry_of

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
