"""`owt-bt plan`."""

import sys
from typing import Annotated

import typer

from owt_bt.cli.arguments import AsJson, Assignments, ConfigFile, OutFolder, read_config
from owt_bt.cli.output import print_notes, print_result, results_only, save
from owt_bt.errors import InputError

app = typer.Typer()


@app.command()
def plan(
    config: ConfigFile,
    as_json: AsJson = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print only the orders, as CSV.")] = False,
    rungs: Annotated[int | None, typer.Option(help="The most orders in a ladder.")] = None,
    out: OutFolder = None,
    assignments: Assignments = None,
) -> None:
    """Show what can be guaranteed from today's price, and the limit orders that do it."""
    from owt_bt.base.formatting import write_csv
    from owt_bt.planning import api

    if as_json and as_csv:
        raise InputError("--json and --csv each take the whole output. Keep one, or use --out.")
    with results_only():
        planned = api.plan(read_config(config, assignments, {"execution.rungs": rungs}))
    if as_csv:
        write_csv(planned.orders, sys.stdout)
        print_notes(planned.notes, stderr=True)
    else:
        print_result(planned, as_json)
    save(planned, out)
