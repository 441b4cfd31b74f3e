"""A run's progress through its usual volume, from a backtrader feed, a bar at a time."""

from typing import Any

import numpy as np

from owt_bt.market.volume_profile import VolumeProfile
from owt_bt.theory.numbers import Array

EPOCH_DAY = 719_163
"""1970-01-01 as backtrader counts days."""


class VolumeClock:
    def __init__(self, data: Any, *, is_flat: bool) -> None:
        self._data = data
        self._profile = VolumeProfile.flat() if is_flat else None
        self._warmup: list[tuple[float, float]] = []
        self._ahead = 1.0

    def watch(self) -> None:
        """Call it on each bar of the warm-up."""
        self._warmup.append((self._seconds(), self._data.volume[0]))

    def advance(self, bars_left: float) -> float:
        """Call it on each traded bar, for `Moment.volume_share`."""
        if self._profile is None:
            times, volumes = np.reshape(self._warmup, (-1, 2)).T
            self._profile = VolumeProfile.of(times, volumes, self._seconds())
        self._ahead *= float(self._profile.share_ahead(self._seconds(), bars_left))
        return 1 - self._ahead

    def skip(self, seconds: Array, bars_left: Array) -> Array:
        """As `advance`, for many bars at these times that the feed leaves out.

        The first share is that of the bar before them.
        """
        assert self._profile is not None
        ahead = np.cumprod(np.append(self._ahead, self._profile.share_ahead(seconds, bars_left)))
        self._ahead = float(ahead[-1])
        return 1 - ahead

    def _seconds(self) -> float:
        return round((self._data.datetime[0] - EPOCH_DAY) * 86_400)
