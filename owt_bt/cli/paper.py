"""`owt-bt paper` and `status`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from owt_bt.cli.arguments import AsJson, Assignments, ConfigFile, OutFolder, read_config
from owt_bt.cli.output import console, plain, print_json, print_result, results_only, save
from owt_bt.errors import InputError

if TYPE_CHECKING:
    from owt_bt.live.status import Status

app = typer.Typer()

_DEFAULT_SPEED = 10.0


@app.command()
def paper(
    config: ConfigFile,
    as_json: AsJson = False,
    replay: Annotated[
        bool, typer.Option("--replay", help="Play the feed's past bars as if they were live.")
    ] = False,
    speed: Annotated[
        float | None,
        typer.Option(metavar="BARS", help="A replay's bars a second: 10, or `inf` for no waits."),
    ] = None,
    finish: Annotated[
        bool,
        typer.Option("--finish", help="Convert the rest at the latest close, and end the run."),
    ] = False,
    out: OutFolder = None,
    assignments: Assignments = None,
) -> None:
    """Trade on paper as candles close. Ctrl-C pauses, and the same command resumes."""
    from owt_bt.cli.paper_view import observing
    from owt_bt.live.api import PaperRun
    from owt_bt.report.storage.saving import Destination

    if speed is not None and not replay:
        raise InputError("--speed is the pace of a replay. Add --replay, or leave it out.")
    if speed is not None and not speed > 0:
        raise InputError(f"--speed must be above 0, not {speed:g}. For no waits, give `inf`.")
    with results_only():
        loaded = read_config(config, assignments, {})
        if out is not None:
            Destination(out, "paper", loaded).check()
        with observing() as observer:
            run = PaperRun(loaded, config, observer, (speed or _DEFAULT_SPEED) if replay else None)
            ended = run.run(finish=finish)
    _show(ended, as_json, out)


@app.command()
def status(
    journal: Annotated[
        Path, typer.Argument(metavar="JOURNAL", help="A paper run's SQLite file, or its config.")
    ],
    as_json: AsJson = False,
    out: OutFolder = None,
) -> None:
    """Show a paper run, running or not. Needs neither its config nor the network."""
    from owt_bt.live.journal.location import find_journal
    from owt_bt.live.status import read_status

    path = find_journal(journal)
    if path != journal:
        console(stderr=True).print(plain(f"Reading the journal {path}"), soft_wrap=True)
    with results_only():
        found = read_status(path)
    _show(found, as_json, out)


def _show(found: "Status", as_json: bool, out: Path | None) -> None:
    from owt_bt.live.text import state_sentence

    if found.result is not None:
        print_result(found.result, as_json)
        save(found.result, out)
        return
    if as_json:
        print_json(found.to_dict())
    else:
        console().print(plain(state_sentence(found), "bold"))
    unsaved = ", so there is nothing to save" if out else ""
    console(stderr=as_json).print(f"No bar has been traded yet{unsaved}.")
