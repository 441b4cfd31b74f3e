"""owt-bt against its peers, as ratios in one run. Exits with 1 if a target is missed.

    pip install -e ".[bench]" && python benchmarks/speed.py

It takes about five minutes, most of them in backtrader; --quick leaves out the peers
that go bar by bar.
"""

import argparse
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import peers
from measuring import compare, missed, report, seconds, walk
from resume_speed import resuming
from study_speed import many_windows

import owt_bt

CONFIG: dict[str, Any] = {
    "warmup": 0,
    "bounds": {"name": "fixed", "low": 20, "high": 500},
    "predictor": {"name": "fixed", "value": 130},
    "strategies": ["profile"],
    "engine": "fast",
}
SWEEP = {"trust": np.linspace(0, 0.5, 40).tolist(), "band": np.linspace(0.01, 0.25, 25).tolist()}


def peak_bytes(work: Callable[[], Any]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def summary(prices: "pd.Series[float]", **changes: Any) -> pd.DataFrame:
    return owt_bt.run(CONFIG | changes, prices=prices).summary


def sales_of(prices: "pd.Series[float]", **changes: Any) -> Any:
    trades = owt_bt.run(CONFIG | changes, prices=prices).results[0].trades
    return np.bincount(trades.bar, trades.amount, len(prices))


def fastest_vectorbt(close: Any, sales: Any, proceeds: Any) -> tuple[float, Callable[[], Any]]:
    """The time of its faster engine, and its numba run, whose memory tracemalloc can see."""
    sizes, orders = peers.vectorbt_sizes(sales), int(np.count_nonzero(sales))
    runs = {
        engine: partial(peers.vectorbt_proceeds, close, sizes, orders, engine)
        for engine in peers.VECTORBT_ENGINES
    }
    for run in runs.values():
        np.testing.assert_allclose(run(), proceeds, rtol=1e-8)
    return min(seconds(run, 3) for run in runs.values()), runs["numba"]


def one_long_run(quick: bool) -> None:
    prices = walk(1_000_000)
    close, sales, proceeds = prices.to_numpy(), sales_of(prices), summary(prices)["proceeds"]
    ours = seconds(lambda: summary(prices), 30)
    vectorbt, _ = fastest_vectorbt(close, sales[:, None], proceeds)
    print("One million bars")
    compare("  vectorbt / profile", vectorbt, ours, least=10)
    compare(
        "  profile / np.maximum.accumulate", ours, seconds(lambda: np.maximum.accumulate(close))
    )
    for name, strategy in (
        ("ada-po", "ada-po"),
        ("guarded peak-tracker", {"name": "peak-tracker", "guard": True}),
    ):
        other = seconds(partial(summary, prices, strategies=[strategy], warmup=250), 5)
        compare(f"  vectorbt / {name}", vectorbt, other)
    longer = walk(10_000_000)
    compare("  ten times the bars", seconds(lambda: summary(longer)), ours, most=12)
    if quick:
        return
    start = time.perf_counter()
    theirs = peers.backtesting_py_proceeds(prices, sales)
    compare("  backtesting.py / profile", time.perf_counter() - start, ours)
    np.testing.assert_allclose(theirs, proceeds, rtol=1e-6)
    default = seconds(lambda: peers.idle_cerebro(prices), 1)
    compare("  default Cerebro / profile", default, ours, least=1000)
    backtrader = seconds(lambda: summary(prices, engine="backtrader"), 1)
    compare("  default Cerebro / our backtrader engine", default, backtrader, least=1.5)


def many_settings() -> None:
    prices = walk(10_000)
    config = CONFIG | {"study": {"window": len(prices), "sweep": SWEEP}}

    def ours() -> pd.DataFrame:
        return owt_bt.study(config, prices=prices).summary

    rows = [
        row for row in owt_bt.study(config, prices=prices).to_dict()["results"] if row["params"]
    ]
    sales = [sales_of(prices, strategies=[{"name": "profile", **row["params"]}]) for row in rows]
    proceeds = [prices.max() / row["mean_ratio"] for row in rows]
    vectorbt, numba_run = fastest_vectorbt(prices.to_numpy(), np.transpose(sales), proceeds)
    print(f"{len(rows):,} settings on 10,000 bars")
    compare("  vectorbt / owt_bt.study", vectorbt, seconds(ours, 15), least=25)
    mine, theirs = peak_bytes(ours), peak_bytes(numba_run)
    detail = f"{mine / 1e6:,.1f} MB / {theirs / 1e6:,.1f} MB"
    report("  peak memory, owt_bt.study / vectorbt", mine / theirs, detail, most=0.25)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    one_long_run(parser.parse_args().quick)
    many_settings()
    many_windows()
    resuming()
    sys.exit(f"Missed: {'; '.join(name.strip() for name in missed)}" if missed else 0)
