"""How the cost of `every: 1` grows with the bars, and what one forecast costs a study.

    python benchmarks/predict_every_bar.py [--bars 10000] [--repeats 3]

Ten times the bars should take ten times as long; were it quadratic, it would be a hundred.
Times are CPU time, and the best of the repeats counts.
"""

import argparse
from functools import partial
from time import process_time
from timeit import repeat
from typing import Any

import pandas as pd

import owt_bt
from owt_bt.components.history import RunInfo
from owt_bt.extension.by_name import build
from owt_bt.market.side import Side
from owt_bt.trading.forecast import forecast

TARGET = 15
WARMUP = 250


class RecentHigh(owt_bt.Predictor):
    name = "recent-high"

    def predict(self, history: pd.DataFrame) -> float:
        return history["close"].tail(30).max()


def run_seconds(predictor: Any, bars: int, repeats: int) -> float:
    config = {
        "feed": {"name": "synthetic", "bars": WARMUP + bars, "volatility": 0.001},
        "warmup": WARMUP,
        "predictor": {"name": predictor, "every": 1},
        "strategies": ["ada-po"],
        "engine": "fast",
    }
    return min(repeat(partial(owt_bt.run, config), timer=process_time, number=1, repeat=repeats))


def window_seconds(repeats: int) -> float:
    bars = build("feed", {"name": "synthetic", "bars": WARMUP + 90}).read()
    start = RunInfo(Side.SELL, 0, 89, float(bars.close[WARMUP]), 0.01)
    once = partial(forecast, build("predictor", "volatility"), bars, WARMUP, start)
    return min(repeat(once, timer=process_time, number=500, repeat=repeats)) / 500


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bars", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=3)
    bars, repeats = vars(parser.parse_args()).values()
    for predictor in ("lookback-max", "volatility", RecentHigh):
        short, long = (run_seconds(predictor, count, repeats) for count in (bars, 10 * bars))
        verdict = "met" if long / short <= TARGET else "MISSED"
        print(
            f"{getattr(predictor, 'name', predictor):13} {bars:,} bars {short:.2f} s, ten times "
            f"as many {long:.2f} s: ratio {long / short:.1f} (at most {TARGET}: {verdict}), "
            f"{1e5 * long / bars:.0f} µs a bar"
        )
    print(f"one forecast for a study's window: {1e6 * window_seconds(repeats):.0f} µs")


if __name__ == "__main__":
    main()
