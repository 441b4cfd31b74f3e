"""`owt-bt data download`: fill the exchange cache, and perhaps write the candles to a file."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from owt_bt.cli.arguments import AsJson
from owt_bt.cli.output import console, plain, print_json, print_notes
from owt_bt.errors import InputError

if TYPE_CHECKING:
    from owt_bt.components.feed import Feed
    from owt_bt.market.bars import Bars

app = typer.Typer()

_COLUMNS = "time,open,high,low,close,volume"
_CSV_OPENING = _COLUMNS.encode() + rb"\r?\n[\d-]{10}T[\d:]{8}Z,"


@app.command()
def download(
    exchange: Annotated[str, typer.Argument(help="Its id in ccxt, such as binance.")],
    symbol: Annotated[str, typer.Argument(help="The market, such as BTC/USDT.")],
    timeframe: Annotated[str, typer.Option(help="The length of a candle: 1m, 1h, 1d...")] = "1d",
    start: Annotated[
        str | None, typer.Option(help="The first day or time. Default: the last 500 candles.")
    ] = None,
    end: Annotated[
        str | None, typer.Option(help="The last day or time. Default: the newest closed candle.")
    ] = None,
    api_url: Annotated[
        str | None, typer.Option(help="Send every request to this origin instead.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Also write the candles to this .csv or .parquet file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Download closed candles into the cache. Only what it lacks is fetched."""
    from owt_bt.base.times import brief
    from owt_bt.extension.by_name import build

    if out:
        _check_destination(out)
    options = {
        "exchange": exchange,
        "symbol": symbol,
        "timeframe": timeframe,
        "start": start,
        "end": end,
        "api_url": api_url,
    }
    bars = cast("Feed", build("feed", {"name": "ccxt", **options})).read()
    if out:
        _write(bars, out)
    if as_json:
        print_json(bars.summary() | {"cache": bars.about["cache"]})
        return
    lines = [
        f"{bars.about['source']}: {len(bars):,} candles from {brief(bars.times[0])} to "
        f"{brief(bars.times[-1])}",
        f"Cached in {bars.about['cache']}",
        *([f"Written to {out}"] if out else []),
    ]
    console().print(plain("\n".join(lines)), soft_wrap=True)
    print_notes(bars.notes)


def _check_destination(out: Path) -> None:
    """Refuse before a long download, not after it."""
    from owt_bt.report.storage.saving import check_file

    if out.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"--out: {out} must end in .csv or .parquet.")
    if not out.parent.is_dir():
        raise InputError(f"--out: the folder {out.parent} does not exist. Create it first.")
    check_file(out, _is_a_download)


def _is_a_download(path: Path) -> bool:
    import pyarrow.parquet as pq

    if path.suffix.lower() == ".csv":
        with path.open("rb") as file:
            return bool(re.match(_CSV_OPENING, file.read(100)))
    try:
        return pq.read_schema(path).names == _COLUMNS.split(",")
    except ValueError:
        return False


def _write(bars: "Bars", out: Path) -> None:
    from owt_bt.report.storage.saving import save_file

    def write(draft: Path) -> None:
        if out.suffix.lower() == ".csv":
            bars.to_frame().to_csv(draft, date_format="%Y-%m-%dT%H:%M:%SZ")
        else:
            bars.to_frame().reset_index().to_parquet(draft, index=False)

    try:
        save_file(out, write, _is_a_download)
    except InputError as error:
        raise InputError(f"--out: {error} The candles are already in the cache.") from None
