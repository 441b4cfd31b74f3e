"""What a bar's volume means for an order: the square-root law of impact, and the volume cap."""

from typing import NamedTuple

import numpy as np

from owt_bt.theory.numbers import Numbers, repeat_while

MOST_IMPACT = 0.99
"""No price is made worse by more than this share, so that a seller's stays positive."""
LARGE_IMPACT = 0.1
"""From this share on, a note doubts the result."""
NO_CAP = 1e100
"""More units than any order has. It is finite, so that zero times it is zero."""
NO_VOLUME = 1e-100
"""Stands for the latest volume until a bar has had any."""

_NEWTON_STEPS = 6
_SERIES_LIMIT = 1e-3  # up to this impact, six terms of a power series are exact to the last digit


class Liquidity(NamedTuple):
    """That of one bar, or of many as arrays."""

    strength: Numbers
    """`impact · σ`, the share by which an order for the whole volume moves its price."""
    volume: Numbers
    room: Numbers
    """The most units that an order may take."""

    def on_row(self, row: int) -> "Liquidity":
        return Liquidity(self.strength, np.asarray(self.volume)[row], np.asarray(self.room)[row])

    def impact_of_units(self, units: Numbers) -> Numbers:
        return np.minimum(self._moved(units, 1.0), MOST_IMPACT)

    def impact_of_cash(self, cash: Numbers, price: Numbers) -> Numbers:
        """The impact `s` of spending `cash`, which buys fewer units the more they move the price.

        If `b` is the impact of `cash / price` units, then `s = b y` where `b y³ + y² = 1`.
        """
        b = np.minimum(self._moved(cash, price), 2)
        square = b * b
        series = (1 - b / 2) + square * ((5 / 8 - b) + square * (231 / 128 - 3.5 * b))
        is_large = b > _SERIES_LIMIT
        if not np.any(is_large):
            return b * series

        def newton_step(going: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
            return going, y - ((b * y + 1) * y * y - 1) / ((3 * b * y + 2) * y)

        [y] = repeat_while(is_large, [1.0], newton_step, _NEWTON_STEPS)
        return np.minimum(b * np.where(is_large, y, series), MOST_IMPACT)

    def _moved(self, cash: Numbers, price: Numbers) -> Numbers:
        """`strength · √(units / volume)`, with one division that need not wait for the order."""
        return np.sqrt(self.strength * self.strength / (self.volume * price) * np.maximum(cash, 0))
