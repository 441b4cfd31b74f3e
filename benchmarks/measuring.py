"""What the speed benchmarks share: prices, a clock, and a line for each ratio."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

missed: list[str] = []


def walk(bars: int) -> "pd.Series[float]":
    """Minute bars whose log price moves by about a half over their whole length."""
    returns = np.random.default_rng(0).normal(0, 0.5 / bars**0.5, bars)
    times = pd.date_range("2020-01-01", periods=bars, freq="min", tz="UTC")
    return pd.Series(100 * np.exp(np.cumsum(returns)), times)


def seconds(work: Callable[[], Any], repeats: int = 9) -> float:
    """The best of some runs, so that compiling and first imports are left out."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def report(what: str, ratio: float, detail: str, least: float = 0, most: float = np.inf) -> None:
    met = least <= ratio <= most
    target = f"at least {least:g}" if least else f"at most {most:g}" if most < np.inf else ""
    verdict = f"{target}: {'met' if met else 'MISSED'}" if target else ""
    print(f"{what:<50}{ratio:>11,.2f}x  {detail:<32}{verdict}", flush=True)
    if not met:
        missed.append(what)


def compare(what: str, slow: float, quick: float, least: float = 0, most: float = np.inf) -> None:
    report(what, slow / quick, f"{slow * 1e3:,.1f} ms / {quick * 1e3:,.1f} ms", least, most)
