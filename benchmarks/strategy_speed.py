"""Every built-in strategy on a million bars, against vectorbt filling one order a bar."""

from collections.abc import Callable
from functools import cache, partial
from itertools import product
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd
import peers
from measuring import marked, row, seconds, table, walk

import owt_bt
from owt_bt.extension.by_name import build

BARS, WARMUP, REPEATS = 1_000_000, 1_440, 6
STRATEGIES = (
    *("profile", "po", "po-sun", "threat", "ada-po", "ada-profile", "now", "hold"),
    *("peak-tracker", "bayes", "twap", "vwap", "almgren-chriss"),
)
LOTS = {"lot": 1, "min_order": 1, "min_value": 10, "fee": 1e-3, "fixed_fee": 0.01, "slippage": 5e-4}
IMPACT = {"impact": 0.7, "max_participation": 0.1}
COSTS = {"no costs": {}, "lots and fees": LOTS, "impact and cap": IMPACT, "both": LOTS | IMPACT}
SIDES = {"sell": (3, 130), "buy": (300, 90)}
"""The budget for each bar, at which `twap` has an order on nearly every one, and the prediction."""


def with_volume(close: "pd.Series[float]") -> pd.DataFrame:
    volume = np.random.default_rng(1).lognormal(6, 1, len(close))
    return pd.DataFrame({"close": close, "volume": volume})


@cache
def vectorbt_runs() -> list[Callable[[], Any]]:
    close, sales = walk(BARS).to_numpy(), np.full((BARS, 1), 1 / BARS)
    fill = partial(peers.vectorbt_proceeds, close, peers.vectorbt_sizes(sales), BARS)
    for engine in peers.VECTORBT_ENGINES:
        np.testing.assert_allclose(fill(engine), close.mean(), rtol=1e-8)
    return [partial(fill, engine) for engine in peers.VECTORBT_ENGINES]


def vectorbt_seconds() -> float:
    """Timed anew for each row, as a machine's speed drifts during a run."""
    return min(seconds(run, REPEATS) for run in vectorbt_runs())


def config_of(name: str, guard: bool, costs: str, side: str) -> dict[str, Any]:
    budget, prediction = SIDES[side]
    skill = {"skill": 0.5} if name == "bayes" else {}  # so that it heeds the prediction
    return {
        "side": side,
        "budget": budget * BARS,
        "warmup": WARMUP,
        "bounds": {"name": "fixed", "low": 20, "high": 500},
        "predictor": {"name": "fixed", "value": prediction},
        "strategies": [{"name": name, "guard": guard} | skill],
        "execution": COSTS[costs],
        "engine": "fast",
    }


def summary(prices: pd.DataFrame, *case: Any) -> pd.DataFrame:
    return owt_bt.run(config_of(*case), prices=prices).summary


def described(name: str, guard: bool, *details: str) -> str:
    return ", ".join([f"{'guarded ' * guard}`{name}`", *details])


def on_a_walk() -> None:
    prices, times, ratios = with_volume(walk(WARMUP + BARS)), {}, {}
    table("Times as fast as vectorbt, selling / buying", ["strategy", "target", *COSTS, "vectorbt"])
    for name, guard in product(STRATEGIES, (False, True)):
        label, theirs = described(name, guard), vectorbt_seconds()
        least = 10 if build("strategy", name).highs_only else 2
        cells: dict[str, list[str]] = {costs: [] for costs in COSTS}
        for costs, side in product(COSTS, SIDES):
            what = described(name, guard, costs, side)
            times[what] = seconds(partial(summary, prices, name, guard, costs, side), REPEATS)
            ratios[what] = theirs / times[what]
            cells[costs].append(marked(what, ratios[what], least))
        row(label, str(least), *map(" / ".join, cells.values()), f"{theirs * 1e3:.0f} ms")
    print()
    for word, pick in (("fastest", max), ("slowest", min)):
        what = pick(ratios, key=ratios.__getitem__)
        speed = f"{times[what] * 1e3:.1f} ms, or {ratios[what]:.2f} times vectorbt's speed"
        print(f"- The {word} is {what}: {speed}.")


def compiling() -> None:
    """The first call in a new process, as on the command line, against the second."""
    table("What compiling costs", ["case", "first call", "second call"])
    for case in (("profile", False, "both", "sell"), ("almgren-chriss", True, "both", "buy")):
        with get_context("spawn").Pool(1) as process:
            times = process.apply(first_two_calls, case)
        row(described(*case), *(f"{each * 1e3:,.0f} ms" for each in times))


def first_two_calls(*case: Any) -> list[float]:
    prices = with_volume(walk(WARMUP + BARS))
    summary(prices[: 2 * WARMUP], *case)  # too short to compile, but it loads the built-ins
    return [seconds(partial(summary, prices, *case), 1) for _ in range(2)]


def on_a_ramp() -> None:
    """Every bar is a new high, so no strategy can skip any. There is no target."""
    close = walk(WARMUP + BARS)
    close.iloc[WARMUP:] = np.linspace(30, 490, BARS)
    prices = with_volume(close)
    cases = {"no costs": (False, "no costs"), "guarded, with all costs": (True, "both")}
    table("Times as fast as vectorbt, selling on a rising ramp", ["strategy", *cases])
    for name in STRATEGIES:
        theirs = vectorbt_seconds()
        runs = (partial(summary, prices, name, *case, "sell") for case in cases.values())
        row(f"`{name}`", *(marked(name, theirs / seconds(run, REPEATS)) for run in runs))
