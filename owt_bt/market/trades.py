"""A user's real trades, as their file lists them."""

from dataclasses import dataclass

import pandas as pd

from owt_bt.errors import DataError
from owt_bt.theory.numbers import Array


@dataclass(frozen=True)
class Trades:
    """Trades in time order. `amount` is in the budget's unit, and `fee` is cash."""

    times: pd.DatetimeIndex
    days: pd.DatetimeIndex
    """The date of each on the clock that it was written by."""
    price: Array
    amount: Array
    fee: Array
    places: tuple[str, ...]
    """The file and the line of each."""
    has_fees: bool = True
    """Whether the file has a column for them."""
    notes: tuple[str, ...] = ()

    def error(self, row: int, message: str) -> DataError:
        return DataError(f"{self.places[row]}: {message}")
