"""`owt_bt.run`: one backtest, from config to result."""

from collections.abc import Iterable
from typing import Any, Literal

import pandas as pd

from owt_bt.backtest.preparation import Setup, prepare, read_bars
from owt_bt.backtest.result import Result
from owt_bt.config.load import ConfigLike, load_config
from owt_bt.config.model import Config
from owt_bt.engines import fast
from owt_bt.engines.cerebro import BarsData, CerebroRun
from owt_bt.errors import ConfigError, below
from owt_bt.extension.fill_hooks import fill_listeners, tell
from owt_bt.market.fills import Fills
from owt_bt.trading.forecast import in_force


def run(
    config: ConfigLike | None = None,
    *,
    prices: "pd.Series[Any] | pd.DataFrame | None" = None,
    engine: Literal["backtrader", "fast"] | None = None,
    plugins: Iterable[Any] = (),
) -> Result:
    """Backtest the strategies of a config: a YAML file's path, a dict or a `Config`.

    `prices` replaces the feed, `engine` replaces the config's, and `plugins` adds plugin classes
    or modules to those that it names.
    """
    loaded = load_config({} if config is None else config, engine and {"engine": engine}, plugins)
    with loaded.locating():
        bars = read_bars(loaded, prices)
        prepared = prepare(loaded if prices is None else _without_feed(loaded), bars)
        result = trade(prepared)
    _announce_fills(result)
    return result


def trade(setup: Setup) -> Result:
    """Trade a prepared run on its config's engine."""
    if setup.config.engine == "fast":
        return Result(setup, list(_fast_fills(setup)))
    data, analyzers = BarsData(dataname=setup.bars), setup.config.analyzers
    engine = CerebroRun(data, setup.entries, analyzers, setup.desk, setup.warmup, len(setup.traded))
    analyses = engine.run()
    return Result(setup, [Fills.of(strategy.fills) for strategy in engine.strategies], analyses)


def _without_feed(config: Config) -> Config:
    """Given prices replace the feed, but not the rules of its market."""
    rules = config.execution.resolved(config.feed)
    return config.model_copy(update={"feed": None, "execution": rules})


def _announce_fills(result: Result) -> None:
    for listener in fill_listeners(result.config.registry):
        for outcome in result.results:
            for fill in outcome.fills:
                tell(listener, outcome.label, fill)


def _fast_fills(setup: Setup) -> Iterable[Fills]:
    if setup.config.analyzers:
        raise ConfigError(
            "only the backtrader engine runs analyzers. Use it, or leave them out.", ("analyzers",)
        )
    for index, entry in enumerate(setup.entries):
        changes = any(bar > 0 for bar in entry.forecast)
        predictions = in_force(entry.forecast, len(setup.tape)) if changes else None
        with below("strategies", index):
            yield fast.trade(entry.policy, setup.desk, setup.tape, predictions)
