"""The `csv` feed against a hand-tuned pandas.read_csv, and how its cost grows with the rows.

    python benchmarks/read_csv.py [--rows 1000000] [--repeats 5]

The file is clean OHLCV by the minute, with ISO times. Every read runs in a fresh process, after
its imports and a small warm-up read; the readers take turns, and the best time of each counts.
Memory is the growth of the peak resident set, so this runs on Linux and macOS.
"""

import argparse
import os
import platform
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from owt_bt.feeds.files import FileFeed

TARGET = 1.5
NUMBERS = dict.fromkeys(("open", "high", "low", "close", "volume"), "float64")


def feed(path: Path) -> Any:
    return FileFeed(path=path).read().close


def pandas_c(path: Path) -> Any:
    frame = pd.read_csv(path, dtype=NUMBERS, na_filter=False)
    frame["time"] = pd.to_datetime(frame["time"], format="ISO8601", utc=True, cache=False)
    return frame["close"].to_numpy()


def pandas_pyarrow(path: Path) -> Any:
    frame = pd.read_csv(path, engine="pyarrow")
    frame["time"] = frame["time"].dt.tz_localize("UTC")
    return frame["close"].to_numpy()


def write_prices(path: Path, rows: int) -> None:
    rng = np.random.default_rng(0)
    close = 30_000 * np.exp(rng.normal(scale=1e-4, size=rows).cumsum())
    opening, reach = np.r_[close[0], close[:-1]], rng.uniform(0, 20, rows)
    columns = {
        "time": (946_684_800 + 60 * np.arange(rows)).astype("datetime64[s]"),
        "open": opening.round(2),
        "high": (np.maximum(opening, close) + reach).round(2),
        "low": (np.minimum(opening, close) - reach).round(2),
        "close": close.round(2),
        "volume": rng.exponential(50, rows).round(5),
    }
    pyarrow.csv.write_csv(pa.table(columns), path)


def peak_bytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def measure(read: Callable[[Path], Any], path: Path, warm_up: Path) -> tuple[float, ...]:
    """Seconds, bytes, the sum of the closes, and CPU seconds outside the kernel."""
    read(warm_up)
    before, cpu, start = peak_bytes(), os.times().user, time.perf_counter()
    closes = read(path)
    seconds, cpu = time.perf_counter() - start, os.times().user - cpu
    return seconds, peak_bytes() - before, float(closes.sum()), cpu


def apart(function: Callable[..., Any], *args: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(function, *args).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        tiny, small, large = (Path(folder, f"{name}.csv") for name in ("tiny", "small", "large"))
        for path, rows in ((tiny, 100), (small, args.rows), (large, 10 * args.rows)):
            apart(write_prices, path, rows)
        print(f"{platform.machine()}, {os.cpu_count()} cores, pandas {pd.__version__}")
        print(f"{args.rows:,} rows, {small.stat().st_size / 1e6:.0f} MB, best of {args.repeats}")
        cases = {
            "csv feed": partial(apart, measure, feed, small, tiny),
            "pandas, C engine": partial(apart, measure, pandas_c, small, tiny),
            "pandas, pyarrow engine": partial(apart, measure, pandas_pyarrow, small, tiny),
            "csv feed, 10x the rows": partial(apart, measure, feed, large, tiny),
            "pyarrow engine, 10x": partial(apart, measure, pandas_pyarrow, large, tiny),
        }
        rounds = [[case() for case in cases.values()] for _ in range(args.repeats)]
    best = np.min(rounds, axis=0)
    np.testing.assert_allclose(best[1:3, 2], best[0, 2], rtol=1e-12)
    for label, (seconds, memory, *_) in zip(cases, best, strict=True):
        print(f"{label:24}{seconds:8.3f} s{memory / 1e6:8.0f} MB")
    ours, c_engine, pyarrow_engine, tenfold, their_tenfold = best
    for label, theirs in (("C", c_engine), ("pyarrow", pyarrow_engine)):
        ratio = ours[0] / theirs[0]
        verdict = "met" if ratio <= TARGET else "MISSED"
        print(f"time against the {label} engine: {ratio:.2f}x (at most {TARGET}x: {verdict})")
    for label, growth in (
        ("csv feed", tenfold / ours),
        ("pyarrow", their_tenfold / pyarrow_engine),
    ):
        wall, memory, _, cpu = growth
        print(f"10x the rows, {label}: {wall:.1f}x time, {cpu:.1f}x user CPU, {memory:.1f}x memory")


if __name__ == "__main__":
    main()
