"""From a date range to bars: which candles it means, and what to say of those that it lacks."""

from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from owt_bt.base.times import first_instant, last_instant
from owt_bt.errors import DataError
from owt_bt.market.bars import Bars

from .candles import DAY, Candle, Source, Span, shown, to_milliseconds, to_timestamp
from .download import Download
from .paging import HistoryStartsLater
from .quirks import quirks_of

_DEFAULT_CANDLES = 500


def load_series(source: Source, start: date | None, end: date | None) -> Bars:
    download = Download(source)
    wanted, notes = _wanted(download, start, end), []
    try:
        download.fill(wanted)
    except HistoryStartsLater as history:
        if start or history.earliest >= wanted.stop:
            raise
        wanted = Span(history.earliest, wanted.stop)
        download.fill(wanted)
        notes.append(f"{source.exchange} serves no candles before {shown(wanted.start)}.")
    is_misnamed = source.timeframe in quirks_of(source.exchange).true_lengths  # never asked for
    if not is_misnamed and not download.verify_gaps(wanted):
        notes.append(
            "An earlier version of owt-bt cached these candles, and its gaps may be false. "
            f"They are asked for again once {source.exchange} answers."
        )
    table = download.cache.read(wanted)
    if not table:
        raise DataError(
            f"{source} has no closed candles from {shown(wanted.start)} to {end or 'now'}. "
            "Change `start` or `end`."
        )
    times = table["time"].to_numpy().view(np.int64)
    last = int(times[-1])
    if last + source.step < wanted.stop and download.cache.missing(Span(last + 1, wanted.stop)):
        notes.append(_early_stop_note(download, last, end))
        wanted = Span(wanted.start, last + 1)
    return Bars(
        pd.DatetimeIndex(times.view("datetime64[ms]"), tz="UTC"),
        {name: table[name].to_numpy() for name in Candle._fields[1:]},
        (*notes, *length_notes(source, times), *_gap_notes(times, wanted, source.step)),
        {"source": str(source), "cache": str(download.cache.folder)},
    )


def _wanted(download: Download, start: date | None, end: date | None) -> Span:
    length = _DEFAULT_CANDLES * download.source.step
    stop = (to_milliseconds(last_instant(end)) if end else download.newest_closed) + 1
    if start:
        return Span(to_milliseconds(first_instant(start)), stop)
    if download.cache.missing(Span(stop - length, stop)):
        # The end may be yet to come, and then the candles are counted back from now.
        return Span(min(stop, download.newest_closed + 1) - length, stop)
    return Span(stop - length, stop)


def _early_stop_note(download: Download, last: int, end: date | None) -> str:
    source = download.source
    overdue = download.newest_closed - (last + source.step)
    if end and overdue > max(DAY, source.step):
        raise DataError(
            f"{source} is not served up to {end}: the last candle is at {shown(last)}. "
            "The market may have closed. Set an earlier `end`."
        )
    why = "published none since" if overdue >= 0 else "closed no later one yet"
    return f"The last candle is at {shown(last)}: {source.exchange} has {why}."


def length_notes(source: Source, times: NDArray[np.int64]) -> list[str]:
    """Candles that do not cover the time that their timeframe suggests."""
    if length := quirks_of(source.exchange).true_lengths.get(source.timeframe):
        return [f"These candles come from an old cache, and {source.wrong_length(length)}"]
    late = times[times % DAY != 0]
    if source.step < DAY or not len(late):
        return []
    return [
        f"On {source.exchange} a day opens at {to_timestamp(late[-1]):%H:%M} UTC, not at midnight, "
        "so its closes differ from those of other sources."
    ]


def _gap_notes(times: NDArray[np.int64], known: Span, step: int) -> list[str]:
    # The places on the candles' grid just outside the span expose gaps at its two ends.
    before = times[0] - ((times[0] - known.start) // step + 1) * step
    after = times[-1] + ((known.stop - 1 - times[-1]) // step + 1) * step
    edges = np.concatenate([[before], times, [after]])
    missing = np.maximum(np.diff(edges) // step - 1, 0)
    if not missing.any():
        return []
    gaps, longest = np.count_nonzero(missing), int(missing.argmax())
    where = f"{missing[longest]:,} from {shown(edges[longest] + step)}"
    if gaps == 1:
        return [f"The exchange's candles have a gap: it lacks {where}."]
    return [
        f"The exchange's candles have {gaps:,} gaps: it lacks {missing.sum():,} in all, "
        f"and the longest run is {where}."
    ]
