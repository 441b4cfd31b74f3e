"""The prices of a check, which change under the plugin's feet."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from owt_bt.market.bars import PRICE_COLUMNS, Bars
from owt_bt.theory.numbers import Array

WARMUP = 400
TRADED = 40


class Prices:
    """One set of arrays, rewritten in place. The true future is then nowhere to be dug up."""

    def __init__(self, bars: Bars, warmup: int) -> None:
        self._true = pickle.dumps(dict(bars.columns))
        self.bars = replace(bars, columns={k: v.copy() for k, v in bars.columns.items()})
        self.warmup = warmup

    @property
    def traded(self) -> int:
        return len(self.bars) - self.warmup

    def restore(self) -> None:
        for name, values in pickle.loads(self._true).items():
            self.bars.columns[name][:] = values

    def alter_after(self, bar: int, factor: float) -> None:
        """Give every column another future: the prices about `factor` times what they were."""
        self.restore()
        first = self.warmup + bar + 1
        self._rewrite(first, factor * np.linspace(1, factor, len(self.bars) - first))

    def mirror(self) -> None:
        """Other prices at the same times: each rise is a fall, and the level is a little off."""
        self.restore()
        self._rewrite(0, 1.01 * (self.bars.close[self.warmup] / self.bars.close) ** 2)

    def _rewrite(self, first: int, factors: Array) -> None:
        for name, values in self.bars.columns.items():
            if name not in PRICE_COLUMNS:
                values[first:] = values[first:][::-1].copy()
            if values.dtype.kind == "f":
                values[first:] *= factors


@cache  # a second copy would hold the true future
def made_up_prices() -> Prices:
    """Daily candles of a random walk."""
    rng, count = np.random.default_rng(0), WARMUP + TRADED
    path = 100 * np.exp(np.cumsum(rng.normal(0, 0.01, count + 1)))
    opens, closes, wick = path[:-1], path[1:], 1 + rng.uniform(0, 0.005, count)
    candles = {
        "open": opens,
        "high": np.maximum(opens, closes) * wick,
        "low": np.minimum(opens, closes) / wick,
        "close": closes,
        "volume": rng.lognormal(10, 0.5, count),
    }
    times = pd.date_range("2020-01-01", periods=count, tz="UTC")
    return Prices(Bars.from_pandas(pd.DataFrame(candles, times)), WARMUP)
