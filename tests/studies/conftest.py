import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def walk():
    """Seeded hourly candles."""

    def candles(bars, seed=0):
        rng = np.random.default_rng(seed)
        close = 100 * np.exp(np.cumsum(rng.normal(0, 0.01, bars)))
        open_ = close * np.exp(rng.normal(0, 0.003, bars))
        high, low = np.maximum(open_, close) * 1.002, np.minimum(open_, close) / 1.002
        times = pd.date_range("2020-01-01", periods=bars, freq="h", tz="UTC")
        return pd.DataFrame({"open": open_, "high": high, "low": low, "close": close}, times)

    return candles
