"""`owt-bt data download`: fill the exchange cache, and perhaps write the candles to a file."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from owt_bt.cli.arguments import AsJson
from owt_bt.cli.output import console, plain, print_json, print_notes
from owt_bt.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from owt_bt.market.bars import Bars

app = typer.Typer()

_COLUMNS = "time,open,high,low,close,volume"
_CSV = _COLUMNS.encode() + rb"(?:\r?\n[\d-]{10}T[\d:]{8}Z(?:,[\d.e+-]*+){5})++\s*"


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
    feed: Any = build("feed", {"name": "ccxt", **options})
    bars = feed.read()
    if out:
        _write(bars, out, lambda old: feed.can_replace(old, bars))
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
    check_file(out, lambda path: _candles_in(path) is not None)


def _candles_in(path: Path) -> "pd.DataFrame | None":
    """A file's rows by time, if it has just the form of a download."""
    import pandas as pd

    try:
        if path.suffix.lower() == ".csv":
            if not re.fullmatch(_CSV, path.read_bytes()):
                return None
            table = pd.read_csv(path, engine="pyarrow")  # it reads times, and floats exactly
        else:
            table = pd.read_parquet(path)
        has_own_index = not table.index.equals(pd.RangeIndex(len(table)))
        if has_own_index or ",".join(table.columns) != _COLUMNS:
            return None
        candles = table.set_index("time").tz_convert("UTC").astype(float)
    except (OSError, ValueError, TypeError):
        return None
    in_order = candles.index.is_monotonic_increasing and candles.index.is_unique
    return candles if len(candles) and in_order else None


def _write(bars: "Bars", out: Path, can_replace: "Callable[[pd.DataFrame], bool]") -> None:
    from owt_bt.report.storage.saving import save_file

    def is_a_download(path: Path) -> bool:
        old = _candles_in(path)
        return old is not None and can_replace(old)

    def write(draft: Path) -> None:
        if out.suffix.lower() == ".csv":
            bars.to_frame().to_csv(draft, date_format="%Y-%m-%dT%H:%M:%SZ")
        else:
            bars.to_frame().reset_index().to_parquet(draft, index=False)

    try:
        save_file(out, write, is_a_download)
    except InputError as error:
        raise InputError(f"--out: {error} The candles are already in the cache.") from None
