"""`owt-bt study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from owt_bt.cli.output import (
    AsJson,
    Assignments,
    ConfigFile,
    console,
    plain,
    print_json,
    print_notes,
    print_saved,
    print_table,
    results_only,
)

if TYPE_CHECKING:
    from owt_bt.studies.result import StudyResult

app = typer.Typer()


@app.command()
def study(
    config: ConfigFile,
    as_json: AsJson = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the results here, and resume from what is there."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Use this many processes. Needs Dask.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use a running Dask cluster.")
    ] = None,
    assignments: Assignments = None,
) -> None:
    """Compare strategies and settings over many windows, with confidence intervals."""
    from owt_bt.config.load import load_config, parse_assignments
    from owt_bt.studies import api

    with results_only():
        loaded = load_config(config, parse_assignments(assignments or ()))
        result = api.study(loaded, out=out, workers=workers, scheduler=scheduler)
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)
    print_notes(result.notes, stderr=as_json)
    if out is not None:
        print_saved(out)


def _show(result: "StudyResult") -> None:
    from owt_bt.studies.overview import legend, more_tables, overview, table, verdict

    console().print(plain(overview(result)))
    for headers, rows, left, title in (table(result), *more_tables(result)):
        if title:
            console().print(plain(title))
        print_table(headers, rows, left)
    console().print(plain(verdict(result), "bold"), plain(legend(result), "dim"), sep="\n")
