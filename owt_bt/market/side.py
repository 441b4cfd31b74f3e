"""Buying with a cash budget is selling on `1 / price`. This file is that flip."""

from enum import StrEnum
from typing import Any

import numpy as np

from owt_bt.theory.numbers import Numbers


class Side(StrEnum):
    """`sell` converts units into cash, and wants high prices; `buy` does the reverse."""

    SELL = "sell"
    BUY = "buy"

    def pick(self, selling: Any, buying: Any) -> Any:
        return selling if self is Side.SELL else buying

    @property
    def better(self) -> np.ufunc:
        """The better of two prices, with `reduce` and `accumulate` for many."""
        return self.pick(np.maximum, np.minimum)

    @property
    def worse(self) -> np.ufunc:
        return self.pick(np.minimum, np.maximum)

    @property
    def beats(self) -> np.ufunc:
        """Whether one price is strictly better than another."""
        return self.pick(np.greater, np.less)

    @property
    def best_word(self) -> str:
        return self.pick("highest", "lowest")

    @property
    def done_word(self) -> str:
        return self.pick("sold", "spent")

    def worth(self, price: Numbers) -> Numbers:
        """What one unit of the budget brings at `price`."""
        return price if self is Side.SELL else 1 / price

    def gain(self, price: Numbers, reference: Numbers) -> Numbers:
        """How many times more the budget brings at `price` than at `reference`."""
        return price / reference if self is Side.SELL else reference / price

    def times(self, value: Numbers, factor: Numbers) -> Numbers:
        """What an amount brings at a price; also, a price made better by a factor."""
        return value * factor if self is Side.SELL else value / factor

    def average_price(self, amount: Numbers, proceeds: Numbers) -> Numbers:
        return self.gain(proceeds, amount)

    def proceeds(self, amount: Numbers, price: Numbers, fee: Numbers) -> Numbers:
        """What an order brings. The fee is cash on both sides."""
        return amount * price - fee if self is Side.SELL else (amount - fee) / price

    def cash(self, amount: Numbers, price: Numbers) -> Numbers:
        """The cash value of an amount of the budget."""
        return amount * price if self is Side.SELL else amount
