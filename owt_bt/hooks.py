"""Every extension point. A plugin is a module that has some of these functions.

Mark each with `@hookimpl`. The built-in strategies, feeds, predictors, bounds and analyzers
come in through the same hooks.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from owt_bt.market.bars import Bars
    from owt_bt.market.fills import Fill
    from owt_bt.market.side import Side
    from owt_bt.market.trades import Trades

PROJECT = "owt_bt"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)
"""Marks a function as a plugin's hook, such as `owt_register_predictors`."""

Register = Callable[[type[Any]], None]

HOOKS = {
    "strategy": "owt_register_strategies",
    "predictor": "owt_register_predictors",
    "bounds": "owt_register_bounds",
    "feed": "owt_register_feeds",
    "analyzer": "owt_register_analyzers",
}
"""The hook that registers each kind of component."""


@hookspec
def owt_register_predictors(register: Register) -> None:
    """Call `register` with each `Predictor` subclass."""


@hookspec
def owt_register_strategies(register: Register) -> None:
    """Call `register` with each `Policy` subclass or `backtrader.Strategy` subclass."""


@hookspec
def owt_register_feeds(register: Register) -> None:
    """Call `register` with each `Feed` subclass."""


@hookspec
def owt_register_bounds(register: Register) -> None:
    """Call `register` with each `Bounds` subclass."""


@hookspec
def owt_register_analyzers(register: Register) -> None:
    """Call `register` with each `backtrader.Analyzer` subclass."""


@hookspec(firstresult=True)
def owt_adapt_class(cls: type[Any]) -> type[Any] | None:
    """The component that stands for a class of backtrader's. For owt-bt's own use."""


@hookspec(firstresult=True)
def owt_read_prices(prices: object, cut: Callable[["Bars"], "Bars"]) -> "Bars | None":
    """The bars of a Series or a frame, `cut` to their date range. For owt-bt's own use."""


@hookspec(firstresult=True)
def owt_read_trades(settings: Mapping[str, Any], side: "Side") -> "Trades | None":
    """The trades in the file that a config's `fills` describes. For owt-bt's own use."""


@hookspec
def owt_on_fill(label: str, fill: "Fill") -> None:
    """Be told of each fill of the strategy with this `label`, in a backtest or on paper."""
