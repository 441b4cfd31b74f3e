"""Watching a live market: each closed candle once, in order, through any outage."""

from collections.abc import Iterator

import pandas as pd

from owt_bt.base.times import brief
from owt_bt.components.feed import LiveCandles
from owt_bt.components.retry import PassingFault
from owt_bt.live.journal.events import Event, Kind
from owt_bt.live.journal.reader import JournalContents
from owt_bt.live.journal.writer import BarRecord
from owt_bt.live.recorder import Recorder
from owt_bt.live.waiting import endless_retry, rest
from owt_bt.market.bars import PRICE_COLUMNS, Bars

_LATE = pd.Timedelta(minutes=1)
_LOST = pd.Timedelta(minutes=5)  # the wait for the candle at `until`, if no later one comes
_POLLS_OF_A_GAP = 3
_FRESH_CANDLES = 10  # a hole among so many of the newest may still be filled


class CandlePoller:
    """Its arrivals end only if the run must: it was asked to, or `until` has passed."""

    def __init__(
        self, market: LiveCandles, poll: float, stored: JournalContents, recorder: Recorder
    ) -> None:
        self._market, self._step, self._poll, self._recorder = market, market.step, poll, recorder
        settings, bars = stored.settings, stored.bars
        self._until, self._unit = settings.until, settings.time_unit
        self._last = pd.Timestamp(settings.starts_after or 0) if not len(bars) else bars.times[-1]
        self._last_prices = _prices(bars, -1) if len(bars) else None
        self._late = min(self._step, _LATE)
        self._just_resumed = any(event.kind == Kind.STARTED for event in stored.events)
        self._missed_up_to = self._last
        self._polls = 0
        self._stale = False

    def arrivals(self) -> Iterator[BarRecord]:
        retry = endless_retry(self._poll, self._on_fault, self._recorder)
        while True:
            finishing = self._recorder.journal.finish_is_asked()
            newest, bars = retry.call(self._poll_once)
            if bars is not None and (settled := self._up_to_a_fresh_gap(bars, newest)):
                self._mark_stale(None)
                yield from self._new_ones(settled, newest)
                if self._until and settled.times[-1] > self._until:
                    return
                continue
            overdue = newest - (self._last + self._step)
            silence = f"no candle has come since the one at {brief(self._last)}"
            self._mark_stale(silence if overdue >= self._late else None)
            if bars is None and (finishing or (self._until and newest - _LOST > self._until)):
                return
            # Until the next close; or, for a candle that is late, less often the later it is.
            seconds = overdue.total_seconds()
            rest(min(-seconds if seconds < 0 else max(seconds / 4, 1), self._poll), self._recorder)

    def _poll_once(self) -> tuple[pd.Timestamp, Bars | None]:
        """How far candles have closed, and those from the last one on if any is new."""
        newest = self._market.newest_closed()
        if self._just_resumed:
            self._just_resumed, self._missed_up_to = False, newest
        if newest < self._last + self._step:
            return newest, None
        bars = self._market.since(self._last, newest)
        return newest, bars if len(bars) and bars.times[-1] > self._last else None

    def _on_fault(self, fault: PassingFault) -> None:
        if self._recorder.journal.finish_is_asked():
            raise fault
        self._mark_stale(str(fault))

    def _up_to_a_fresh_gap(self, bars: Bars, newest: pd.Timestamp) -> Bars | None:
        """A hole may be only a late candle, so those after it wait until it was seen again."""
        before = self._last
        for row, time in enumerate(bars.times):
            if time - before >= 2 * self._step:
                if before == self._last:
                    self._polls += 1
                    if self._polls < _POLLS_OF_A_GAP:
                        return None
                elif newest - time < _FRESH_CANDLES * self._step:
                    return bars[:row]
            before = max(before, time)
        return bars

    def _new_ones(self, bars: Bars, newest: pd.Timestamp) -> Iterator[BarRecord]:
        bars = Bars(bars.times.as_unit(self._unit), bars.columns)
        events: list[Event] = []
        for row, time in enumerate(bars.times):
            if time == self._last and self._last_prices not in (None, _prices(bars, row)):
                revised = f"The exchange revised the candle at {brief(time)} after it was used."
                events.append(Event(Kind.REVISED, f"{revised} The first version stands."))
            if time <= self._last or (self._until and time > self._until):
                continue
            if (missing := (time - self._last) // self._step - 1) > 0:
                lack = f"it lacks {missing:,} from {brief(self._last + self._step)}"
                events.append(Event(Kind.GAP, f"The exchange's candles have a gap: {lack}."))
            missed = time <= self._missed_up_to or newest - time >= self._late
            self._last, self._last_prices, self._polls = time, _prices(bars, row), 0
            yield BarRecord(bars, row, missed, row < len(bars) - 1, events=events)
            events = []

    def _mark_stale(self, reason: str | None) -> None:
        """Only a change is logged, however long it lasts."""
        if reason and not self._stale:
            self._recorder.log(Kind.STALE, reason)
        elif self._stale and not reason:
            self._recorder.log(Kind.RECOVERED, "The feed is back.")
        self._stale = bool(reason)


def _prices(bars: Bars, row: int) -> list[float]:
    return [bars.columns[name][row] for name in PRICE_COLUMNS if name in bars.columns]
