"""`owt_bt.run`: one backtest, from config to result."""

from collections.abc import Iterable
from typing import Any, Literal

import pandas as pd

from owt_bt.backtest.preparation import PreparedRun, prepare, read_bars
from owt_bt.backtest.result import Result
from owt_bt.base.progress import advise
from owt_bt.config.load import ConfigLike, load_config
from owt_bt.config.model import Config
from owt_bt.engines import fast
from owt_bt.engines.adapters import is_plain_policy
from owt_bt.engines.cerebro import BarsData, CerebroRun
from owt_bt.errors import ConfigError, at_key
from owt_bt.extension.fill_hooks import fill_listeners, tell
from owt_bt.market.fills import Fills
from owt_bt.trading.forecast import in_force, stated_in_force

LONG_RUN_STEPS = 20_000
"""Bars times strategies. backtrader takes a second or two over that many."""


def run(
    config: ConfigLike | None = None,
    *,
    prices: "pd.Series[Any] | pd.DataFrame | None" = None,
    engine: Literal["backtrader", "fast"] | None = None,
    plugins: Iterable[Any] = (),
) -> Result:
    """Backtest the strategies of a config over one series of prices.

    Args:
        config: The path of a YAML file, a dict or a `Config`.
        prices: A Series or DataFrame to use in place of the feed. It is not copied. You may
            change it through pandas afterwards, but do not write to the array behind it.
        engine: `backtrader` or `fast`, in place of the config's. Both give the same fills.
        plugins: Plugin classes, modules or hook functions, beside those that the config names.
    """
    loaded = load_config({} if config is None else config, engine and {"engine": engine}, plugins)
    with loaded.locating():
        bars = read_bars(loaded, prices)
        prepared = prepare(loaded if prices is None else without_feed(loaded), bars)
        _mention_fast_engine(prepared)
        result = trade(prepared)
    _announce_fills(result)
    return result


def trade(prepared: PreparedRun) -> Result:
    """Trade a prepared run on its config's engine."""
    if prepared.config.engine == "fast":
        return Result(prepared, list(_fast_fills(prepared)))
    data, analyzers = BarsData(dataname=prepared.bars), prepared.config.analyzers
    engine = CerebroRun(
        data, prepared.strategies, analyzers, prepared.sizer, prepared.warmup, len(prepared.traded)
    )
    analyses = engine.run_with_progress(len(prepared.bars))
    return Result(prepared, [Fills.of(strategy.fills) for strategy in engine.strategies], analyses)


def _mention_fast_engine(prepared: PreparedRun) -> None:
    config = prepared.config
    is_long = len(prepared.bars) * len(config.strategies) >= LONG_RUN_STEPS
    could_be_fast = not config.analyzers and all(map(is_plain_policy, map(type, config.strategies)))
    if config.engine == "backtrader" and is_long and could_be_fast:
        advise(
            f"backtrader takes a while over {len(prepared.bars):,} bars. With --engine fast, the "
            "same fills come sooner."
        )


def without_feed(config: Config) -> Config:
    """Given prices replace the feed, but not the rules of its market."""
    rules = config.execution.resolved(config.feed)
    return config.model_copy(update={"feed": None, "execution": rules})


def _announce_fills(result: Result) -> None:
    for listener in fill_listeners(result.config.registry):
        for strategy in result.strategies:
            for fill in strategy.fills:
                tell(listener, strategy.label, fill)


def _fast_fills(prepared: PreparedRun) -> Iterable[Fills]:
    if prepared.config.analyzers:
        raise ConfigError(
            "only the backtrader engine runs analyzers. Use it, or leave them out.", ("analyzers",)
        )
    for index, bound in enumerate(prepared.strategies):
        changes = any(bar > 0 for bar in bound.forecast)
        predictions = in_force(bound.forecast, len(prepared.paths)) if changes else None
        stated = stated_in_force(bound.policy, bound.forecast, prepared.paths)
        with at_key("strategies", index):
            yield fast.trade(bound.policy, prepared.sizer, prepared.paths, predictions, stated)
