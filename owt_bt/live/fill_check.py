"""Whether a strategy that trades recorded bars again makes the fills that the journal has."""

from typing import NamedTuple

import numpy as np

from owt_bt.errors import InputError
from owt_bt.market.fills import Fills
from owt_bt.theory.numbers import Array
from owt_bt.trading.guarantee import ROUNDING

_CRUMB = 1e-12  # of the budget
_VERBS = (("converted", "convert"), ("got the price", "get"), ("paid a fee of", "pay"))


class Mismatch(NamedTuple):
    bar: int
    label: str
    verbs: tuple[str, str]
    then: float
    now: float

    def error(self) -> InputError:
        shown = ((f"{self.then:.{n}g}", f"{self.now:.{n}g}") for n in range(6, 18))
        then, now = next(pair for pair in shown if pair[0] != pair[1])
        return InputError(
            f"the run cannot be resumed: {self.label} {self.verbs[0]} {then} on bar {self.bar}, "
            f"and would now {self.verbs[1]} {now}. Its code has changed, or depends on more than "
            "the bars and predictions. Restore it, or name another `paper.journal`."
        )


def first_mismatch(
    label: str, recorded: Fills, made: Fills, bars: range, budget: float
) -> Mismatch | None:
    """Compares each bar's amount, mean price and fee, as rounding may add or drop a tiny fill."""
    then, now = _by_bar(recorded, bars), _by_bar(made, bars)
    gaps, sizes = np.abs(then - now), np.maximum(np.abs(then), np.abs(now))
    # A price or a fee may differ by the share by which the amount does.
    leeway = ROUNDING * sizes[0] + gaps[0] + _CRUMB * budget
    differs = ~(gaps * sizes[0] <= sizes * leeway)
    differs[0] = gaps[0] > ROUNDING * budget
    # That lets any through on a tiny fill, so the cash that they move is limited as well.
    cash = 2 * leeway * np.maximum(np.where(now[0], now[1], then[1]), 1)
    differs[1] |= np.abs(then[0] * then[1] - now[0] * now[1]) > cash
    differs[2] |= gaps[2] > cash
    if not differs.any():
        return None
    row, kind = np.argwhere(differs.T)[0]
    return Mismatch(bars[row], label, _VERBS[kind], then[kind, row], now[kind, row])


def _by_bar(fills: Fills, bars: range) -> Array:
    rows = slice(*fills.bar.searchsorted([bars.start, bars.stop]))
    amount, value, fee = (
        np.bincount(fills.bar[rows] - bars.start, each, len(bars))
        for each in (fills.amount[rows], fills.amount[rows] * fills.price[rows], fills.fee[rows])
    )
    return np.array([amount, value / np.where(amount, amount, 1), fee])
