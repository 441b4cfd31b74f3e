"""Which bars of a feed a horizon covers, and how many of them are still to come."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from owt_bt.base.times import brief
from owt_bt.config.horizon_options import HorizonOptions
from owt_bt.errors import ConfigError
from owt_bt.market.bars import Bars
from owt_bt.market.calendar import Calendar, labels_of
from owt_bt.theory.numbers import Array


@dataclass(frozen=True)
class Span:
    """A horizon on a feed, which may end before it does.

    Attributes:
        horizon: As the config gives it. Without a length it ends with the feed.
        bars: The whole feed.
        first: The row of the first traded bar.
    """

    horizon: HorizonOptions
    bars: Bars
    first: int

    @cached_property
    def calendar(self) -> Calendar:
        """Learnt from the history alone, so that it is the same on every day of the horizon."""
        labels = labels_of(self.bars)
        known = int(labels.searchsorted(labels[0] + np.timedelta64(7, "D"))) + 1
        return Calendar(labels[: max(self.first + 1, known)])

    @cached_property
    def stop(self) -> int:
        """The row after the last one of the horizon that the feed has."""
        horizon, bars = self.horizon, self.bars
        if horizon.until is None:
            return min(self.first + (horizon.bars or len(bars)), len(bars))
        stop = bars.count_until(horizon.until)
        if stop <= self.first:
            raise ConfigError(
                f"is before the first bar to trade, {brief(bars.times[self.first])}. Set a later "
                "end, or an earlier `start`.",
                ("horizon", "until"),
            )
        return stop

    @cached_property
    def bars_left(self) -> Array:
        """How many bars were expected after each traded one. It ends at the first zero."""
        count, until = self.stop - self.first, self.horizon.until
        if until is None:
            return (self.horizon.bars or count) - 1 - np.arange(count)
        if len(self.bars) < 2:
            raise ConfigError(
                "one price does not show when the next ones are due. Give more history, or give "
                "the length as `bars`.",
                ("horizon", "until"),
            )
        labels = labels_of(self.bars)[self.first : self.stop]
        due = self.calendar.after(labels[0], until)
        # A bar that comes a little early still takes the place of the one that was due.
        left = len(due) - due.searchsorted(labels + self.calendar.step / 2)
        if self.stop < len(self.bars):
            left[-1] = 0
        return left[: int(np.argmin(left)) + 1] if left.min() == 0 else left

    @property
    def to_come(self) -> int:
        """How many bars of the horizon the feed does not have yet."""
        return 0 if self.stop < len(self.bars) else int(self.bars_left[-1])

    @cached_property
    def due(self) -> pd.DatetimeIndex:
        """When those bars are expected."""
        return self.calendar.next(labels_of(self.bars)[-1], self.to_come)

    @property
    def length(self) -> int:
        """The bars that have come and those to come."""
        return self.stop - self.first + self.to_come


def first_row(horizon: HorizonOptions | None, bars: Bars) -> int | None:
    """The row at which a horizon with a `start` begins."""
    if horizon is None or horizon.start is None:
        return None
    row = bars.count_before(horizon.start)
    if row == len(bars):
        raise ConfigError(
            f"the conversion has not begun, as the feed's latest price is of "
            f"{brief(bars.times[-1])}. Update the feed, or see `owt-bt plan` until then.",
            ("horizon", "start"),
        )
    return row


def finished_span(horizon: HorizonOptions, bars: Bars) -> Span:
    """What a backtest trades. With neither `start` nor `bars`, it is the feed up to `until`."""
    first = first_row(horizon, bars)
    if first is None:
        first = len(bars) - (horizon.bars or len(bars))
    if first < 0:
        raise ConfigError(
            f"is {horizon.bars:,}, but the feed has only {len(bars):,} bars. Shorten it, or widen "
            "the date range.",
            ("horizon", "bars"),
        )
    span = Span(horizon, bars, first)
    if span.to_come:
        raise ConfigError(
            f"is not over: {span.to_come:,} of its {span.length:,} bars come after the feed's "
            f"last, {brief(bars.times[-1])}. Use `owt-bt today` for a conversion under way.",
            ("horizon",),
        )
    return span


def length_of(horizon: HorizonOptions | None, bars: Bars | None) -> int | None:
    """How many bars it lasts, if it says. Without a `start` it begins at the latest price."""
    if horizon is None or horizon.until is None:
        return horizon.bars if horizon else None
    if bars is None:
        raise ConfigError(
            "needs past prices to count the bars by. Add a `feed`, or give `bars` in its place.",
            ("horizon", "until"),
        )
    first = bars.count_before(horizon.start) if horizon.start else len(bars) - 1
    if horizon.start and first == len(bars):
        return max(Calendar(labels_of(bars)).count_between(horizon.start, horizon.until), 1)
    return Span(horizon, bars, first).length
