"""`owt-bt study`."""

from pathlib import Path
from typing import Annotated

import typer

from owt_bt.cli.arguments import AsJson, Assignments, BarCount, ConfigOrPrices, read_config
from owt_bt.cli.output import print_result, print_saved, results_only

app = typer.Typer()


@app.command()
def study(
    config: ConfigOrPrices,
    bars: BarCount = None,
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
    from owt_bt.studies import api

    with results_only():
        loaded = read_config(config, assignments, {"horizon.bars": bars, "study.window": bars})
        result = api.study(loaded, out=out, workers=workers, scheduler=scheduler)
    print_result(result, as_json)
    if out is not None:
        print_saved(out)
