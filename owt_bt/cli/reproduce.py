"""`owt-bt reproduce`: the paper's experiments, each claim beside our number."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from owt_bt.cli.arguments import AsJson, OutFolder
from owt_bt.cli.output import (
    console,
    plain,
    print_json,
    print_notes,
    print_table,
    results_only,
    save,
)
from owt_bt.errors import InputError

if TYPE_CHECKING:
    from owt_bt.experiments.reproduction import Reproduction

app = typer.Typer()


@app.command()
def reproduce(
    daily: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Daily BTC prices: 1,000 bars up to 2024-05-20."),
    ] = None,
    minutes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="BTC prices by the minute: 20,000 bars.")
    ] = None,
    download: Annotated[
        str | None,
        typer.Option(metavar="EXCHANGE", help="Download what no file gives, as from binance."),
    ] = None,
    symbol: Annotated[
        str | None, typer.Option(help="The market to download. The default is BTC/USDT.")
    ] = None,
    api_url: Annotated[
        str | None, typer.Option(help="Send the download's requests to this origin instead.")
    ] = None,
    as_json: AsJson = False,
    out: OutFolder = None,
) -> None:
    """Run the paper's experiments, and show each of its claims beside the result."""
    from owt_bt import experiments
    from owt_bt.report.storage.saving import Destination

    if download is None and (symbol or api_url):
        raise InputError("--symbol and --api-url describe a download. Add --download EXCHANGE.")
    if out is not None:
        Destination(out, "reproduction").check()
    source = {"exchange": download, "symbol": symbol or "BTC/USDT", "api_url": api_url}
    with results_only():
        result = experiments.reproduce(
            daily=daily, minutes=minutes, download=None if download is None else source
        )
    if as_json:
        print_json(result.to_dict())
    else:
        _print(result)
    save(result, out)
    if out is None and not as_json:
        console().print(plain("For the figures, add --out DIR.", "dim"))


def _print(result: "Reproduction") -> None:
    from owt_bt.experiments.text import PAPER, claims_table, verdict

    screen = console()
    screen.print(plain(PAPER), end="\n\n")
    for experiment in result.experiments:
        screen.print(plain(experiment.title, "bold"))
        if experiment.skipped:
            screen.print(plain(f"Skipped. {experiment.skipped}"), end="\n\n")
            continue
        screen.print(plain(experiment.method, "dim"))
        print_table(claims_table(experiment))
        if experiment.notes:
            print_notes(experiment.notes)
            screen.print()
    screen.print(plain(verdict(result), "bold"))
