"""The base of all bounds: the range that prices are assumed to stay in."""

from abc import abstractmethod
from math import inf
from typing import ClassVar

import pandas as pd

from owt_bt.components.history import HistoryReader
from owt_bt.errors import ConfigError
from owt_bt.theory.numbers import Array

WIDEST = 1e12
NARROWEST = 1 + 1e-7


class Bounds(HistoryReader):
    """A way to choose the range that prices are assumed to stay in.

    Subclass it, give it a `name`, and write `bounds`. Typed fields become its options in a config,
    and `self.run` is a `RunInfo`.
    """

    kind: ClassVar[str] = "bounds"

    @abstractmethod
    def bounds(self, history: pd.DataFrame) -> tuple[float, float]:
        """The lowest and the highest price, given the bars up to the first traded one."""


def are_usable(low: Array, high: Array) -> Array:
    """Which of many bounds pass `check_bounds`."""
    return (low > 0) & (high / low >= NARROWEST) & (high / low <= WIDEST)


def check_bounds(low: float, high: float, source: str = "the bounds") -> None:
    both = f"{source} are {low:g} and {high:g}"
    if not (0 < low < inf and 0 < high < inf):
        problem = f"{both}, but both must be positive and finite."
    elif low > high:
        problem = f"{both}, in the wrong order. `low` must be below `high`."
    elif high / low < NARROWEST:
        problem = f"{both}, which leaves the price no room. Set wider `fixed` bounds."
    elif high / low > WIDEST:
        problem = f"{both}, more than {WIDEST:g} times apart. Set narrower `fixed` bounds."
    else:
        return
    raise ConfigError(problem, ("bounds",))
