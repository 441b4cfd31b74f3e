"""Every built-in strategy on a million bars, against vectorbt filling one order a bar."""

from collections.abc import Iterable
from functools import partial
from itertools import product
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd
import peers
from measuring import in_turns, marked, row, seconds, table, walk

import owt_bt
from owt_bt.extension.by_name import build

BARS, WARMUP, ROUNDS = 1_000_000, 1_440, 5
STRATEGIES = (
    *("profile", "po", "po-sun", "threat", "ada-po", "ada-profile", "now", "hold"),
    *("peak-tracker", "bayes", "twap", "vwap", "almgren-chriss"),
)
LOTS = {"lot": 1, "min_order": 1, "min_value": 10, "fee": 1e-3, "fixed_fee": 0.01, "slippage": 5e-4}
IMPACT = {"impact": 0.7, "max_participation": 0.1}
COSTS = {"no costs": {}, "lots and fees": LOTS, "impact and cap": IMPACT, "both": LOTS | IMPACT}
RESTING = {
    f"`{fill}`{', lots and fees' * bool(costs)}": {"fill": fill} | costs
    for fill in ("next-open", "limit")
    for costs in ({}, LOTS)
}
SIDES = {"sell": (3, 130), "buy": (300, 90)}
"""The budget for each bar, at which `twap` has an order on nearly every one, and the prediction."""
Case = tuple[str, bool, str, str]
"""A strategy, whether it is guarded, its costs and its side."""


def with_volume(close: "pd.Series[float]") -> pd.DataFrame:
    volume = np.random.default_rng(1).lognormal(6, 1, len(close))
    return pd.DataFrame({"close": close, "volume": volume})


def beside_vectorbt(prices: pd.DataFrame, cases: Iterable[Case]) -> tuple[float, dict[Case, float]]:
    """The time of vectorbt's faster engine, and ours for each case."""
    close, sales = walk(BARS).to_numpy(), np.full((BARS, 1), 1 / BARS)
    fill = partial(peers.vectorbt_proceeds, close, peers.vectorbt_sizes(sales), BARS)
    theirs = {engine: partial(fill, engine) for engine in peers.VECTORBT_ENGINES}
    for run in theirs.values():
        np.testing.assert_allclose(run(), close.mean(), rtol=1e-8)
    times = in_turns(theirs | {case: partial(summary, prices, *case) for case in cases}, ROUNDS)
    return min(times.pop(engine) for engine in theirs), times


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
        "execution": (COSTS | RESTING)[costs],
        "engine": "fast",
    }


def summary(prices: pd.DataFrame, *case: Any) -> pd.DataFrame:
    return owt_bt.run(config_of(*case), prices=prices).summary


def described(name: str, guard: bool, *details: str) -> str:
    return ", ".join([f"{'guarded ' * guard}`{name}`", *details])


def on_a_walk() -> None:
    rows = list(product(STRATEGIES, (False, True)))
    cases = ((*strategy, *rest) for strategy in rows for rest in product(COSTS, SIDES))
    theirs, times = beside_vectorbt(with_volume(walk(WARMUP + BARS)), cases)
    title = f"Times as fast as vectorbt ({theirs * 1e3:.0f} ms), selling / buying"
    table(title, ["strategy", "target", *COSTS])
    for name, guard in rows:
        label, least = described(name, guard), 10 if build("strategy", name).highs_only else 2
        cells = (
            " / ".join(marked(label, theirs / times[name, guard, costs, x], least) for x in SIDES)
            for costs in COSTS
        )
        row(label, str(least), *cells)
    print()
    for word, pick in (("fastest", min), ("slowest", max)):
        case = pick(times, key=times.__getitem__)
        speed = f"{times[case] * 1e3:.1f} ms, or {theirs / times[case]:.2f} times vectorbt's speed"
        print(f"- The {word} is {described(*case)}: {speed}.")


def with_resting_orders() -> None:
    """Each bar opens at the close before it, and reaches a little beyond both. No target is set."""
    close = walk(WARMUP + BARS)
    opens = close.shift().bfill()
    high, low = np.maximum(opens, close) * 1.0002, np.minimum(opens, close) / 1.0002
    prices = with_volume(close).assign(open=opens, high=high, low=low)
    theirs, times = beside_vectorbt(prices, product(STRATEGIES, [True], RESTING, ["sell"]))
    table("Times as fast as vectorbt, guarded and selling", ["strategy", *RESTING])
    for name in STRATEGIES:
        row(f"`{name}`", *(marked(name, theirs / times[name, True, x, "sell"]) for x in RESTING))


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
    kinds = {"no costs": (False, "no costs"), "guarded, with all costs": (True, "both")}
    cases = ((name, *kind, "sell") for name in STRATEGIES for kind in kinds.values())
    theirs, times = beside_vectorbt(with_volume(close), cases)
    table("Times as fast as vectorbt, selling on a rising ramp", ["strategy", *kinds])
    for name in STRATEGIES:
        row(f"`{name}`", *(marked(name, theirs / times[name, *x, "sell"]) for x in kinds.values()))
