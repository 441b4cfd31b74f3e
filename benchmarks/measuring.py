"""What the speed benchmarks share: prices, a clock, and tables in Markdown."""

import time
from collections.abc import Callable, Mapping, Sequence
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


def in_turns(works: Mapping[Any, Callable[[], Any]], rounds: int) -> dict[Any, float]:
    """The best time of each. They take turns, so that a slow spell of the machine meets them all.

    A turn is three runs, as the first finds the caches and the memory as another work left them.
    """
    times = [{key: seconds(work, 3) for key, work in works.items()} for _ in range(rounds)]
    return {key: min(each[key] for each in times) for key in works}


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def table(title: str, columns: Sequence[str] = ("compared", "ratio", "measured", "target")) -> None:
    """Start a table. By default it is one for the rows of `report` and `compare`."""
    print(f"\n### {title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def marked(what: str, ratio: float, least: float = 0, most: float = np.inf) -> str:
    """The ratio as text. One that misses its target is bold, and is noted in `missed`."""
    text = f"{ratio:,.{2 if ratio < 3 else 1 if ratio < 100 else 0}f}"
    if least <= ratio <= most:
        return text
    missed.append(what)
    return f"**{text}**"


def report(what: str, ratio: float, detail: str, least: float = 0, most: float = np.inf) -> None:
    target = f"at least {least:g}" if least else f"at most {most:g}" if most < np.inf else ""
    row(what, marked(what, ratio, least, most), detail, target)


def compare(what: str, slow: float, quick: float, least: float = 0, most: float = np.inf) -> None:
    report(what, slow / quick, f"{slow * 1e3:,.1f} ms / {quick * 1e3:,.1f} ms", least, most)
