"""`owt-bt plan`."""

import sys
from typing import Annotated

import typer

from owt_bt.cli.output import (
    AsJson,
    Assignments,
    ConfigFile,
    OutFolder,
    console,
    plain,
    print_json,
    print_notes,
    print_saved,
    print_table,
    results_only,
)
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
    from owt_bt.config.load import load_config, parse_assignments
    from owt_bt.formatting import write_csv
    from owt_bt.planning import api
    from owt_bt.planning.overview import LEGEND, overview, table, verdict

    if as_json and as_csv:
        raise InputError("--json and --csv each take the whole output. Keep one, or use --out.")
    values = parse_assignments(assignments or ())
    if rungs is not None:
        values["execution.rungs"] = rungs
    with results_only():
        planned = api.plan(load_config(config, values))
    if as_json:
        print_json(planned.to_dict())
    elif as_csv:
        write_csv(planned.orders, sys.stdout)
    else:
        console().print(plain(overview(planned)), end="\n\n")
        for strategy in planned.results:
            console().print(plain(verdict(planned, strategy), "bold"))
            print_table(*table(planned, strategy))
        console().print(plain(LEGEND, "dim"))
    print_notes(planned.notes, stderr=as_json or as_csv)
    if out is not None:
        planned.save(out)
        print_saved(out)
