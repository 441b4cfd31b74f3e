"""Running one component on its own, so that a fault is known to be its own."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from owt_bt.backtest.api import trade
from owt_bt.backtest.preparation import (
    choose_bounds,
    prepare,
    read_bars,
    run_start,
)
from owt_bt.backtest.strategy_result import StrategyResult
from owt_bt.base.jsonable import jsonable
from owt_bt.components.bounds import Bounds
from owt_bt.components.feed import Feed
from owt_bt.components.history import RunInfo
from owt_bt.components.policy import Policy
from owt_bt.components.predictor import Predictor
from owt_bt.config.model import Config
from owt_bt.engines.adapters import AnalyzerOptions, is_plain_policy
from owt_bt.errors import DataError
from owt_bt.extension.by_name import build
from owt_bt.extension.component import Component
from owt_bt.market.bars import Bars
from owt_bt.market.terms import RunTerms
from owt_bt.testing.opened_files import watching
from owt_bt.testing.prices import Prices
from owt_bt.trading.forecast import forecast

Output = dict[int, Any]
"""What a component did, by bar."""
Trial = Callable[[], Output]
"""Runs it on the prices as they are now."""


def trial_of(component: Component, config: Config, prices: Prices, engine: str = "fast") -> Trial:
    config = config.model_copy(update={"warmup": prices.warmup, "analyzers": ()})
    bars, warmup = prices.bars, prices.warmup

    def start() -> RunInfo:
        return run_start(config, bars, warmup, prices.traded - 1)

    if isinstance(component, Predictor):
        return lambda: dict(forecast(component, bars, warmup, start()))
    if isinstance(component, Bounds):
        config = config.model_copy(update={"bounds": component})
        return lambda: {0: _ends(choose_bounds(config, bars, warmup, start()))}
    if isinstance(component, Policy):
        engine = engine if is_plain_policy(type(component)) else "backtrader"
        traded = _backtest(config, prices, strategies=(component,), engine=engine)
        return lambda: _amounts(traded())
    assert isinstance(component, AnalyzerOptions)
    threat = build("strategy", "threat")
    watch = _backtest(
        config, prices, strategies=(threat,), engine="backtrader", analyzers=(component,)
    )
    return lambda: {prices.traded - 1: jsonable(watch().analysis[component.name])}


def feed_trial(feed: Feed, config: Config) -> Trial:
    def read() -> Output:
        bars = read_bars(config.model_copy(update={"feed": feed}))
        _refuse_missing_prices(feed, bars)
        frame = bars.to_frame()
        objects = [name for name, dtype in frame.dtypes.items() if dtype.kind == "O"]
        rows = pd.util.hash_pandas_object(frame.astype(dict.fromkeys(objects, str)))
        digest = hashlib.sha256(rows.to_numpy().tobytes()).hexdigest()[:8]
        return {0: f"{len(frame):,} bars with checksum {digest}"}

    return read


def _refuse_missing_prices(feed: Feed, bars: Bars) -> None:
    """A run drops such rows with a note, but only a file reader should come across them."""
    for note in bars.notes:
        if re.match(r"Dropped .* without a price", note) and not isinstance(feed.load(), Bars):
            raise DataError(f"it gives NaN for a price. {note} Leave such rows out in `load`.")


def _backtest(config: Config, prices: Prices, **settings: Any) -> Callable[[], StrategyResult]:
    """The bounds and the predictions stay those of the true prices, as they are not on trial."""
    with watching(""):  # nor are the files that they open
        prepared = prepare(config.model_copy(update=settings), prices.bars)

    def traded() -> StrategyResult:
        fresh = (replace(s, policy=s.policy.bind(s.policy.game)) for s in prepared.strategies)
        return trade(replace(prepared, strategies=tuple(fresh))).results[0]

    return traded


def _ends(terms: RunTerms) -> tuple[float, float]:
    return float(terms.low), float(terms.high)


def _amounts(strategy: StrategyResult) -> Output:
    amounts: Output = {}
    for fill in strategy.fills:
        amounts[fill.bar] = amounts.get(fill.bar, 0.0) + fill.amount
    return amounts
