"""A user's real trades, as their file lists them."""

from dataclasses import dataclass
from datetime import timedelta, timezone

import numpy as np
import pandas as pd

from owt_bt.base.times import iso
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

    def to_frame(self) -> pd.DataFrame:
        """As a file that reads back the same. Each time has an offset that keeps its date."""
        hours = (self.times - self.days) // pd.Timedelta(hours=1)
        offsets = (np.clip(hours, 0, 23) - hours).tolist()
        zones = (timezone(timedelta(hours=offset)) for offset in offsets)
        times = [iso(time.tz_convert(zone)) for time, zone in zip(self.times, zones, strict=True)]
        table = pd.DataFrame({"time": times, "price": self.price, "amount": self.amount})
        return table.assign(fee=self.fee) if self.has_fees else table
