"""A Cerebro as a user would set it up, and the ways in which it can run."""

import backtrader as bt
import pandas as pd
import pytest

BOUNDS = {"low": 30, "high": 70}

sides = pytest.mark.parametrize("side", ["sell", "buy"])
modes = pytest.mark.parametrize(
    "mode",
    [{}, {"runonce": False, "quicknotify": True}, {"preload": False}, {"exactbars": 1}],
    ids=str,
)


def cerebro_on(prices, start="2024-01-01", **options):
    """On daily bars with no range."""
    closes = pd.Series(list(prices), pd.date_range(start, periods=len(prices)), dtype=float)
    table = pd.DataFrame(dict.fromkeys(["open", "high", "low", "close"], closes))
    cerebro = bt.Cerebro(**options)
    cerebro.adddata(bt.feeds.PandasData(dataname=table))
    return cerebro
