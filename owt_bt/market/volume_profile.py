"""The usual volume by time of day or weekday, as the warm-up showed it."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import Self

import numpy as np

from owt_bt.compiler.rows import each_row, running_product
from owt_bt.compiler.symbols import element_of
from owt_bt.errors import ConfigError
from owt_bt.theory.numbers import Array, Numbers

_DAY = 86_400
_WEEK = 7 * _DAY
_SHORTEST_DAY = 23 * 3600
_TINY = 1e-300


@dataclass(frozen=True)
class VolumeProfile:
    """A day or a week, cut into slots of one bar. Times are whole seconds since 1970.

    The times of later bars are not known, so they are expected in the slots that the warm-up had,
    one after another. After a holiday or a missing bar, the real time puts that right.
    """

    origin: float
    step: float
    period: float
    slots: Array
    """Those in which the warm-up had a bar, in order."""
    volumes: Array
    """The mean volume in each."""

    @classmethod
    def flat(cls) -> Self:
        return cls(0, _WEEK, _WEEK, np.zeros(1), np.ones(1))

    @classmethod
    def of(cls, times: Array, volumes: Array, start: float) -> Self:
        """From a warm-up's times and volumes, for a run whose first bar is at `start`."""
        known = np.isfinite(volumes) & (volumes >= 0)
        if not (volumes[known] > 0).any():
            raise ConfigError(
                "vwap follows the volume of the warm-up, and that has none. Give it a `warmup` "
                "on a feed with volumes, or use twap."
            )
        step = max(float(np.median(np.diff(times, append=start))), 1)
        if step > _WEEK / 2:
            return cls.flat()
        step, period = (step, _DAY) if step < _SHORTEST_DAY else (_DAY, _WEEK)
        if start - times[0] < period - step / 2:
            raise ConfigError(
                f"vwap needs a warm-up of a whole {'day' if period == _DAY else 'week'} to learn "
                f"when the volume comes. Raise `warmup` to {ceil(period / step):,} bars or more."
            )
        slots, places = np.unique(_slot(times, times[0], step, period), return_inverse=True)
        totals, counts = (np.bincount(places, x) for x in (np.where(known, volumes, 0), known))
        means = np.where(counts > 0, totals / np.maximum(counts, 1), volumes[known].mean())
        return cls(float(times[0]), step, period, slots, means)

    @cached_property
    def _before(self) -> Array:
        return np.cumsum(np.append(0, self.volumes))

    @cached_property
    def _by_slot(self) -> tuple[Array, Array]:
        """For every slot, the place of the next usual one, and its own volume or else the mean."""
        slot = np.arange(ceil(self.period / self.step))
        following = np.searchsorted(self.slots, slot, side="right")
        is_usual, mean = self.slots[following - 1] == slot, self._before[-1] / len(self.slots)
        return following.astype(float), np.where(is_usual, self.volumes[following - 1], mean)

    def share_ahead(self, time: Numbers, bars_left: Numbers) -> Numbers:
        """Of the volume expected on this bar and those left, the share that is on those left."""
        slot, before = _slot(time, self.origin, self.step, self.period), self._before
        following, own = (element_of(table, slot) for table in self._by_slot)
        end = following + bars_left
        rounds = np.floor(end / len(self.slots))
        until_last = rounds * before[-1] + element_of(before, end - rounds * len(self.slots))
        ahead = np.maximum(until_last - element_of(before, following), 0)
        share, is_idle = ahead / np.maximum(own + ahead, _TINY), own + ahead == 0
        return np.where(is_idle, bars_left / (bars_left + 1), share) if np.any(is_idle) else share

    def shares(self, ticks: Array, per_second: float, bars_left: Array | range) -> Array:
        """The share of the expected volume that is past after each bar of a run."""

        def ahead_of(tick: Numbers, left: Numbers) -> list[Numbers]:
            return [self.share_ahead(np.rint(tick / per_second), left)]

        ahead = running_product(each_row(ahead_of, ticks, bars_left)[0])
        return np.subtract(1, ahead, out=ahead)


def _slot(time: Numbers, origin: float, step: float, period: float) -> Numbers:
    """Counted to the nearest bar, so that a change of the clocks moves no daily bar."""
    since = time - origin + step / 2
    return np.floor((since - np.floor(since / period) * period) / step)  # `%` and `//` are slow
