"""How often the conformal interval held the best price of a window, on the ECB's rates.

    python examples/interval_coverage.py

Windows do not overlap, and each interval is made from the bars before its window alone.
"""

from itertools import product
from typing import Any

import pandas as pd

import owt_bt

PAIRS = ("USD/EUR", "GBP/EUR", "JPY/EUR", "CHF/EUR", "CAD/EUR", "NZD/USD")
WARMUP, WINDOW = 500, 30
PREDICTORS = {
    "volatility": "volatility",
    "lookback-max, window 60": {"name": "lookback-max", "window": 60},
    "lookback-max": "lookback-max",
}


def hits(predictor: Any, prices: pd.DataFrame, side: str) -> list[bool]:
    """For each window, whether the first interval held its best price."""
    settings = {"warmup": WARMUP, "side": side, "strategies": ["ada-po"], "engine": "fast"}
    config = owt_bt.load_config(settings | {"predictor": predictor})
    held = []
    for first in range(WARMUP, len(prices) - WINDOW + 1, WINDOW):
        result = owt_bt.run(config, prices=prices.iloc[first - WARMUP : first + WINDOW])
        said = result["ada-po"].predictions.iloc[0]
        held.append(said["low"] <= result.best_price <= said["high"])
    return held


def ecb(pair: str) -> pd.DataFrame:
    config = owt_bt.load_config({"feed": {"name": "ecb", "pair": pair, "end": "2024-12-31"}})
    return config.feed.read().to_frame()


if __name__ == "__main__":
    print("| wraps | asked |", " | ".join(PAIRS), "| windows |")
    for (title, inner), coverage in product(PREDICTORS.items(), (0.5, 0.8, 0.9)):
        conformal = {"name": "conformal", "predictor": inner, "coverage": coverage}
        held = [hits(conformal, ecb(p), "sell") + hits(conformal, ecb(p), "buy") for p in PAIRS]
        shares = " | ".join(f"{sum(each) / len(each):.1%}" for each in held)
        print(f"| {title} | {coverage:.0%} | {shares} | {len(held[0])} |", flush=True)
