"""Executed orders: one at a time for people, and as arrays for engines."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

import numpy as np

from owt_bt.theory.numbers import Array, Numbers


@dataclass(frozen=True, slots=True)
class Fill:
    """One executed order.

    Attributes:
        bar: The traded bar on which it filled, from 0.
        time: The time of that bar, in UTC.
        price: Its price, slippage included.
        amount: How much of the budget it took: units if selling, cash if buying.
        fee: The cash paid in fees.
    """

    bar: int
    time: datetime
    price: float
    amount: float
    fee: float


@dataclass(frozen=True)
class Fills:
    """Fills in order along the first axis, and runs along any others. Zero amounts are padding."""

    bar: Array
    price: Array
    amount: Array
    fee: Array

    @classmethod
    def of(cls, fills: Sequence[Fill]) -> Self:
        return cls.of_rows((f.bar, f.price, f.amount, f.fee) for f in fills)

    @classmethod
    def of_rows(cls, rows: Iterable[Sequence[Numbers]]) -> Self:
        """One run's fills, from the bar, the price, the amount and the fee of each."""
        bar, *numbers = np.fromiter(rows, dtype=np.dtype((float, 4))).T.copy()
        return cls(bar.astype(np.intp), *numbers)

    @classmethod
    def stacked(cls, runs: Sequence["Fills"], shape: tuple[int, ...]) -> Self:
        """The fills of single runs as a batch of that shape."""
        size = (max(len(run.bar) for run in runs), len(runs))
        batch = (np.zeros(size, np.intp), np.ones(size), np.zeros(size), np.zeros(size))
        for column, run in enumerate(runs):
            for padded, values in zip(batch, vars(run).values(), strict=True):
                padded[: len(values), column] = values
        return cls(*(padded.reshape(size[0], *shape) for padded in batch))

    def without_padding(self) -> Self:
        real = self.amount > 0
        if real.all():
            return self
        return type(self)(self.bar[real], self.price[real], self.amount[real], self.fee[real])
