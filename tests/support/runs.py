"""Short ways to run strategies on a list of prices, and to make such lists."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import owt_bt

REFERENCE = json.loads((Path(__file__).parents[1] / "reference_values.json").read_text())
EXAMPLE_STEPS = [
    {"up_to": 20, "ratio": 7},
    {"up_to": 35, "ratio": 5},
    {"up_to": 50, "ratio": 3},
    {"up_to": 70, "ratio": 3.5},
    {"ratio": 4},
]
ALGORITHMS = [
    {"name": "threat"},
    {"name": "threat", "label": "retarget", "retarget": True},
    {"name": "po"},
    {"name": "po-sun"},
    {"name": "profile"},
    {"name": "ada-po"},
    {"name": "ada-profile"},
    {"name": "bayes"},
    {"name": "bayes", "label": "skilled", "skill": 0.8},
]
UNGUARDED = ["twap", "now", "hold", "peak-tracker"]
GUARDED = [{"name": name, "label": f"guarded {name}", "guard": True} for name in UNGUARDED]


def timed(prices):
    table = prices if isinstance(prices, pd.DataFrame) else pd.DataFrame({"close": prices})
    return table.astype(float).set_axis(pd.date_range("2024-01-01", periods=len(table), tz="UTC"))


def run(prices, strategies, low=1, high=100, prediction=None, engine="fast", **settings):
    config = {"bounds": {"name": "fixed", "low": low, "high": high}, "strategies": strategies}
    if prediction is not None:
        config["predictor"] = {"name": "fixed", "value": prediction}
    return owt_bt.run(config | settings, prices=timed(prices), engine=engine)


def sales(outcome, bars):
    """The amount traded on each bar."""
    return np.bincount(outcome.trades.bar, outcome.trades.amount, bars)


def ramp(peak, step=0.01):
    return np.append(np.arange(1, peak, step).round(10), [peak, 1])


def hard_rates(rng, M, bars):
    """Rates in [1, M]: a walk, noise or a ramp, with crashes to 1 and spikes to M."""
    kind = rng.integers(3)
    if kind == 0:
        heights = np.abs((rng.random() + np.cumsum(rng.normal(0, 0.08, bars)) + 1) % 2 - 1)
    elif kind == 1:
        heights = rng.random(bars) * rng.random()
    else:
        heights = np.linspace(0, rng.random(), bars)
    heights[rng.random(bars) < 0.05] = 0
    heights[rng.random(bars) < 0.01] = 1
    if rng.random() < 0.6:
        heights[-1] = 0
    return np.clip(M**heights, 1, M)
