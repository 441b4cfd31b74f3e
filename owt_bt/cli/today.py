"""`owt-bt today`."""

import typer

from owt_bt.cli.arguments import (
    AsJson,
    Assignments,
    BarCount,
    ConfigOrPrices,
    OutFolder,
    read_config,
)
from owt_bt.cli.output import print_result, results_only, save

app = typer.Typer()


@app.command()
def today(
    config: ConfigOrPrices,
    bars: BarCount = None,
    as_json: AsJson = False,
    out: OutFolder = None,
    assignments: Assignments = None,
) -> None:
    """Say how much to trade now, in a conversion that is under way."""
    from owt_bt.conversion import api

    with results_only():
        result = api.today(read_config(config, assignments, {"horizon.bars": bars}))
    print_result(result, as_json)
    save(result, out)
