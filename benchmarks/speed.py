"""owt-bt against its peers, as ratios in one run. Exits with 1 if a target is missed.

    pip install -e ".[bench]" && python benchmarks/speed.py [SECTION ...]

It prints Markdown, in which a ratio that misses its target is bold.
"""

import argparse
import json
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import peers
from measuring import compare, in_turns, missed, report, seconds, table, walk
from resume_speed import RELEASE, resuming, unpack_release
from strategy_speed import compiling, on_a_ramp, on_a_walk, with_resting_orders
from study_speed import many_windows, other_studies

import owt_bt

CONFIG: dict[str, Any] = {
    "warmup": 0,
    "bounds": {"name": "fixed", "low": 20, "high": 500},
    "predictor": {"name": "fixed", "value": 130},
    "strategies": ["profile"],
    "engine": "fast",
}
SWEEP = {"trust": np.linspace(0, 0.5, 40).tolist(), "band": np.linspace(0.01, 0.25, 25).tolist()}
SWEEP_CONFIG = CONFIG | {"study": {"window": 10_000, "sweep": SWEEP}}
# Given the benchmarks' folder, a job, a config and a number of bars, it times the job for each line
# that it is sent, and prints the seconds.
TIMER = """
import json, sys
sys.path.append(sys.argv[1])
from measuring import seconds, walk
import owt_bt

job, config, prices = getattr(owt_bt, sys.argv[2]), json.loads(sys.argv[3]), walk(int(sys.argv[4]))
for _ in sys.stdin:
    print(seconds(lambda: job(config, prices=prices).summary), flush=True)
"""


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


def one_long_run() -> None:
    prices = walk(1_000_000)
    close, sales, proceeds = prices.to_numpy(), sales_of(prices), summary(prices)["proceeds"]
    ours = seconds(lambda: summary(prices), 30)
    vectorbt, _ = fastest_vectorbt(close, sales[:, None], proceeds)
    table("One million bars of `profile`")
    compare("vectorbt, with only its orders / `profile`", vectorbt, ours, least=10)
    running_best = seconds(lambda: np.maximum.accumulate(close))
    compare("`profile` / `np.maximum.accumulate`", ours, running_best)
    longer = walk(10_000_000)
    compare("ten times the bars", seconds(lambda: summary(longer)), ours, most=12)


def bar_by_bar(bars: int = 50_000) -> None:
    """The slow ones get fewer bars, so the fast engine's time is that for as many of a million."""
    prices, million = walk(bars), walk(1_000_000)
    sales, ours = sales_of(prices), seconds(lambda: summary(million), 30) * bars / len(million)
    table(f"Peers that go bar by bar, for {bars:,} bars of `profile`")
    start = time.perf_counter()
    theirs = peers.backtesting_py_proceeds(prices, sales)
    compare("backtesting.py / our fast engine, a bar", time.perf_counter() - start, ours)
    np.testing.assert_allclose(theirs, summary(prices)["proceeds"], rtol=1e-6)
    runs = partial(peers.idle_cerebro, prices), partial(summary, prices, engine="backtrader")
    default, backtrader = in_turns(dict(enumerate(runs)), rounds=2).values()
    compare("a default Cerebro / our fast engine, a bar", default, ours, least=1000)
    compare("a default Cerebro / our backtrader engine", default, backtrader, least=1.5)


def in_processes(folders: list[str], job: str, config: dict[str, Any], bars: int) -> list[float]:
    """The best time of the version in each folder. They take many short turns, as times drift."""
    arguments = [str(Path(__file__).resolve().parent), job, json.dumps(config), str(bars)]
    start = partial(subprocess.Popen, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)

    def turn(timer: Any) -> float:
        timer.stdin.write(b"\n")
        return float(timer.stdout.readline())

    with ExitStack() as stack:
        command = [sys.executable, "-c", TIMER, *arguments]
        timers = [stack.enter_context(start(command, cwd=folder)) for folder in folders]
        return list(np.min([list(map(turn, timers)) for _ in range(40)], axis=0))


def against_the_release() -> None:
    """Each version runs in three processes of its own."""
    jobs = {
        "a million bars of `profile`": ("run", CONFIG, 1_000_000),
        "the sweep": ("study", SWEEP_CONFIG, 10_000),
    }
    table("Against the first release")
    with TemporaryDirectory() as release, TemporaryDirectory() as elsewhere:
        try:
            unpack_release(Path(release))
        except (OSError, subprocess.CalledProcessError):
            print(f"Not measured, as git cannot give the release, {RELEASE}.")
            return
        for name, job in jobs.items():
            times = in_processes([release, elsewhere] * 3, *job)
            compare(f"the release / now, {name}", min(times[::2]), min(times[1::2]), least=1)


def many_settings() -> None:
    prices, config = walk(10_000), SWEEP_CONFIG

    def ours() -> pd.DataFrame:
        return owt_bt.study(config, prices=prices).summary

    rows = [
        row for row in owt_bt.study(config, prices=prices).to_dict()["results"] if row["params"]
    ]
    sales = [sales_of(prices, strategies=[{"name": "profile", **row["params"]}]) for row in rows]
    proceeds = [prices.max() / row["mean_ratio"] for row in rows]
    vectorbt, numba_run = fastest_vectorbt(prices.to_numpy(), np.transpose(sales), proceeds)
    table(f"{len(rows):,} settings on 10,000 bars")
    compare("vectorbt / owt_bt.study", vectorbt, seconds(ours, 15), least=25)
    mine, theirs = peak_bytes(ours), peak_bytes(numba_run)
    detail = f"{mine / 1e6:,.1f} MB / {theirs / 1e6:,.1f} MB"
    report("peak memory, owt_bt.study / vectorbt", mine / theirs, detail, most=0.25)


SECTIONS: dict[str, Callable[[], None]] = {
    "strategies": on_a_walk,
    "ramp": on_a_ramp,
    "resting": with_resting_orders,
    "compiling": compiling,
    "profile": one_long_run,
    "backtrader": bar_by_bar,
    "sweep": many_settings,
    "release": against_the_release,
    "windows": many_windows,
    "studies": other_studies,
    "resume": resuming,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default all")
    chosen = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)}. Choose from {', '.join(SECTIONS)}.")
    for section in chosen:
        SECTIONS[section]()
    sys.exit(f"\n{len(missed)} ratios, those in bold, missed their targets." if missed else 0)
