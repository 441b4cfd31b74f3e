"""Any feed's bars, played as if they were closing now."""

from collections.abc import Iterator
from math import inf, isclose
from time import monotonic

from owt_bt.base.times import brief
from owt_bt.errors import DataError
from owt_bt.live.journal.reader import JournalContents
from owt_bt.live.journal.writer import BarRecord
from owt_bt.live.recorder import Recorder
from owt_bt.live.waiting import rest
from owt_bt.market.bars import Bars

_ADVICE = "Restore the feed, or name another `paper.journal` to start a new run."


def replayed(
    bars: Bars, rounding: float, speed: float, stored: JournalContents, recorder: Recorder
) -> Iterator[BarRecord]:
    """The bars after the recorded ones, `speed` to a second, until asked to finish.

    The feed's prices may differ from the recorded ones by the share `rounding`.
    """
    first = _first_new_row(bars, stored.bars, rounding)
    bars = Bars(bars.times.as_unit(stored.settings.time_unit), bars.columns)
    due = monotonic()
    for row in range(first, len(bars)):
        if recorder.journal.finish_is_asked():
            return
        yield BarRecord(bars, row, more_are_ready=speed == inf)
        if speed < inf:
            due = max(due + 1 / speed, monotonic())
            rest(due - monotonic(), recorder)
    if not recorder.journal.finish_is_asked():
        raise DataError(f"the feed now ends at {brief(bars.times[-1])}, too early. {_ADVICE}")


def _first_new_row(bars: Bars, recorded: Bars, rounding: float) -> int:
    if set(bars.columns) != set(recorded.columns):
        raise DataError(
            f"the feed's columns are no longer {', '.join(recorded.columns)}. {_ADVICE}"
        )
    if not len(recorded):
        return 0
    last = recorded.times[-1]
    row = int((bars.times <= last).sum())
    if not row or not isclose(bars.close[row - 1], recorded.close[-1], rel_tol=rounding):
        raise DataError(f"the feed no longer has the recorded price for {brief(last)}. {_ADVICE}")
    return row
