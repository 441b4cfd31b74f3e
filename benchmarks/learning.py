"""What learning costs: the CPU time of `bayes` against that of `profile`, with the same predictor.

    python benchmarks/learning.py

Each timing of `bayes` includes solving its tables afresh.
"""

from collections.abc import Callable
from functools import partial
from time import process_time
from typing import Any

import owt_bt
from owt_bt.extension.by_name import build
from owt_bt.theory import holdings

PRICES = build("feed", {"name": "ecb", "pair": "USD/EUR", "end": "2025-12-31"}).read().to_frame()
ORACLE = {"name": "noisy-oracle", "error": 0.5, "unit": "volatility"}
PREDICTORS = {
    "lookback-max": {"name": "lookback-max", "window": 90},
    "noisy-oracle": ORACLE,
    "noisy-oracle, every 10 bars": ORACLE | {"every": 10},
}


def seconds(job: Callable[[dict[str, Any]], object], strategy: str, predictor: Any) -> float:
    holdings._solved.cache_clear()
    config = {"warmup": 1250, "predictor": predictor, "strategies": [strategy]}
    start = process_time()
    job(config | {"study": {"window": 90, "step": 30}})
    return process_time() - start


def main() -> None:
    study = partial(owt_bt.study, prices=PRICES)
    run = partial(owt_bt.run, prices=PRICES[-1340:], engine="fast")
    seconds(study, "profile", ORACLE)  # imports what both need
    print("| predictor | a study, times as long | one run, seconds more |\n|---|---|---|")
    for label, predictor in PREDICTORS.items():
        times = seconds(study, "bayes", predictor) / seconds(study, "profile", predictor)
        more = seconds(run, "bayes", predictor) - seconds(run, "profile", predictor)
        print(f"| {label} | {times:.1f} | {more:.2f} |")


if __name__ == "__main__":
    main()
