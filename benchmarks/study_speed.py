"""The default study against vectorbt, which is handed its orders. speed.py runs this too."""

import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import peers
from measuring import compare, in_turns, marked, missed, row, table, walk
from numpy.lib.stride_tricks import sliding_window_view
from strategy_speed import IMPACT, LOTS, with_volume

import owt_bt
from owt_bt.engines import fast
from owt_bt.theory.numbers import Array

WINDOWS, WARMUP, LENGTH, STEP, STRATEGIES = 10_000, 250, 90, 30, 5
NEXT_OPEN = {"fill": "next-open"}


def prices_for(windows: int) -> "pd.Series[float]":
    return walk(WARMUP + LENGTH + STEP * (windows - 1))


def study(prices: "pd.Series[float] | pd.DataFrame", **config: Any) -> pd.DataFrame:
    return owt_bt.study(config, prices=prices).summary


def sales_and_ratios(prices: "pd.Series[float]") -> tuple[Array, Array]:
    """A column for each strategy and window. A study keeps no fills, so they are noted here."""
    sales: dict[str, list[Array]] = {}

    def trade_and_note(policy: Any, *arguments: Any, trade: Any = fast.trade) -> Any:
        fills = trade(policy, *arguments)
        table = np.zeros((LENGTH, fills.amount.shape[-1]))
        np.add.at(table, (fills.bar[:, 0], np.arange(table.shape[1])), fills.amount[:, 0])
        sales.setdefault(policy.title, []).append(table)
        return fills

    with patch.object(fast, "trade", trade_and_note):
        result = owt_bt.study({}, prices=prices)
    tables = [table for label in result.summary.index for table in sales[label]]
    return np.hstack(tables), result.runs()["ratio"].to_numpy()


def many_windows() -> None:
    prices = prices_for(WINDOWS)
    sales, ratios = sales_and_ratios(prices)
    windows = sliding_window_view(prices.to_numpy()[WARMUP:], LENGTH)[::STEP]
    close, sizes = np.tile(windows, (STRATEGIES, 1)).T, peers.vectorbt_sizes(sales)
    runs = [
        partial(peers.vectorbt_proceeds, close, sizes, int(np.count_nonzero(sales)), engine)
        for engine in peers.VECTORBT_ENGINES
    ]
    for run in runs:
        np.testing.assert_allclose(close.max(axis=0) / run(), ratios, rtol=1e-8)
    studies = [partial(study, each) for each in (prices, prices_for(10 * WINDOWS))]
    ours, longer, *theirs = in_turns(dict(enumerate(studies + runs)), rounds=3).values()
    table(f"The default study of {WINDOWS:,} windows")
    compare("vectorbt / owt_bt.study", min(theirs), ours, least=2)
    compare("ten times the windows", longer, ours, most=12)


def other_studies(windows: int = 2_000, warmup: int = 1_440) -> None:
    """Against the default study on the same windows, whose warm-up is enough for them all."""
    prices = with_volume(walk(warmup + LENGTH + STEP * (windows - 1)))
    with TemporaryDirectory() as folder:
        file = {"name": "file", "path": Path(folder, "forecasts.csv")}
        (1.002 * prices["close"]).to_csv(file["path"], header=["value"], index_label="time")
        changes = {
            "nothing": {},
            "lots and fees": {"budget": 1000, "execution": LOTS},
            "impact and cap": {"execution": IMPACT},
            "`fill: limit`": {"execution": {"fill": "limit"}},
            "`file`, with a row on every bar": {"predictor": file},
            "`conformal`": {"predictor": "conformal"},
            "only `bayes`": {"strategies": ["bayes"]},
            "only `bayes`, `next-open`": {"strategies": ["bayes"], "execution": NEXT_OPEN},
            "only `bayes`, that `file`": {"strategies": ["bayes"], "predictor": file},
            "only `vwap`": {"strategies": ["vwap"]},
        }
        studies = {k: partial(study, prices, warmup=warmup, **its) for k, its in changes.items()}
        times = in_turns(studies, rounds=2)
    table(f"Other studies, of {windows:,} windows", ["changed", "times as long", "measured"])
    for name, time in times.items():
        row(name, marked(name, time / times["nothing"]), f"{time * 1e3:,.0f} ms")


if __name__ == "__main__":
    many_windows()
    sys.exit(bool(missed))
