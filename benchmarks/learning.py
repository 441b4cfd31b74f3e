"""What learning costs: the CPU time of `bayes` against that of `profile`, with the same predictor.

    python benchmarks/learning.py

A process solves the tables of `bayes` once, so the first study is timed apart from a later one.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from time import process_time
from typing import Any

import numpy as np
import pandas as pd

import owt_bt
from owt_bt.extension.by_name import build
from owt_bt.theory import holdings
from owt_bt.theory.numbers import Array

PRICES = build("feed", {"name": "ecb", "pair": "USD/EUR", "end": "2025-12-31"}).read().to_frame()
ORACLE = {"name": "noisy-oracle", "error": 0.5, "unit": "volatility"}
STEPS = (5, 30, 90)
REPEATS = 3


class OwnHigh(owt_bt.Predictor):
    """Like any user's predictor, it is asked window by window."""

    name = "own-high"

    def predict(self, history: pd.DataFrame) -> float:
        return float(history["close"].iloc[-90:].max())


PREDICTORS = {
    "`lookback-max`": {"name": "lookback-max", "window": 90},
    "`noisy-oracle`": ORACLE,
    "`noisy-oracle`, every 10 bars": ORACLE | {"every": 10},
    "a predictor of your own": {"name": OwnHigh},
}


def seconds(job: Callable[[dict[str, Any]], object], predictor: Any, step: int = 30) -> Array:
    """For `profile`, `bayes` with its tables to solve, and `bayes` again; the least of a few."""
    config = {"warmup": 1250, "predictor": predictor, "study": {"window": 90, "step": step}}
    taken = []
    for _ in range(REPEATS):
        holdings._solved.cache_clear()
        for strategy in ("profile", "bayes", "bayes"):
            start = process_time()
            job(config | {"strategies": [strategy]})
            taken.append(process_time() - start)
    return np.reshape(taken, (REPEATS, 3)).min(axis=0)


def main() -> None:
    study = partial(owt_bt.study, prices=PRICES)
    run = partial(owt_bt.run, prices=PRICES[-1340:], engine="fast")
    print("| predictor | step | `profile`, seconds | `bayes`, times as long | with its tables |")
    print("|---|---|---|---|---|")
    for (label, predictor), step in product(PREDICTORS.items(), STEPS):
        profile, first, later = seconds(study, predictor, step)
        print(
            f"| {label} | {step} | {profile:.3f} | {later / profile:.1f} | {first / profile:.1f} |"
        )
    timings = (seconds(run, predictor) for predictor in PREDICTORS.values())
    print(f"\nA single run takes at most {max(t[1] - t[0] for t in timings):.2f} seconds more.")


if __name__ == "__main__":
    main()
