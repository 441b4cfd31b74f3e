"""`owt_bt.run`: one backtest, from config to result."""

from collections.abc import Iterable
from typing import Any, Literal

import pandas as pd

from owt_bt.config.load import ConfigLike, load_config
from owt_bt.engines import cerebro, fast
from owt_bt.errors import ConfigError, below
from owt_bt.fills import Fills
from owt_bt.forecast import in_force
from owt_bt.notify import fill_listeners, tell
from owt_bt.result import Result
from owt_bt.setup import Setup, prepare, read_bars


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
        if prices is not None and loaded.feed is not None:
            rules = loaded.execution.resolved(loaded.feed)
            loaded = loaded.model_copy(update={"feed": None, "execution": rules})
        result = play(prepare(loaded, bars))
    for listener in fill_listeners(loaded.registry):
        for outcome in result.results:
            for fill in outcome.fills:
                tell(listener, outcome.label, fill)
    return result


def play(setup: Setup) -> Result:
    if setup.config.engine == "fast":
        return Result(setup, list(_fast_fills(setup)))
    strategies = cerebro.trade(setup)
    names = [analyzer.name for analyzer in setup.config.analyzers]
    analyses = [
        {name: strategy.analyzers.getbyname(name).get_analysis() for name in names}
        for strategy in strategies
    ]
    return Result(setup, [Fills.of(strategy.fills) for strategy in strategies], analyses)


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
