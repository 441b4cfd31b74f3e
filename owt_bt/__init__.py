"""Backtests for one-way trading: convert one budget over time, with a proven worst case.

The public interface is what this module, `owt_bt.strategies`, `owt_bt.analyzers`,
`owt_bt.theory`, `owt_bt.testing` and `owt_bt.experiments` list in `__all__`. Names load on first
use, so that the command line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from owt_bt.backtest.api import run
    from owt_bt.backtest.result import Result
    from owt_bt.base.options import ConfigPath
    from owt_bt.components.bounds import Bounds
    from owt_bt.components.feed import Feed
    from owt_bt.components.policy import Needs, Policy
    from owt_bt.components.predictor import Prediction, Predictor
    from owt_bt.config.load import load_config
    from owt_bt.config.model import Config
    from owt_bt.engines.strategy import OneWayStrategy
    from owt_bt.errors import (
        ConfigError,
        DataError,
        ExchangeError,
        InputError,
        OwtError,
        PluginError,
    )
    from owt_bt.hooks import hookimpl
    from owt_bt.market.fills import Fill
    from owt_bt.market.terms import Moment
    from owt_bt.planning.api import plan
    from owt_bt.studies.api import study

_HOMES = {
    "backtest.api": ["run"],
    "components.bounds": ["Bounds"],
    "config.load": ["load_config"],
    "config.model": ["Config"],
    "errors": [
        "ConfigError",
        "DataError",
        "ExchangeError",
        "InputError",
        "OwtError",
        "PluginError",
    ],
    "components.feed": ["Feed"],
    "market.fills": ["Fill"],
    "market.terms": ["Moment"],
    "hooks": ["hookimpl"],
    "base.options": ["ConfigPath"],
    "planning.api": ["plan"],
    "components.policy": ["Needs", "Policy"],
    "components.predictor": ["Prediction", "Predictor"],
    "backtest.result": ["Result"],
    "engines.strategy": ["OneWayStrategy"],
    "studies.api": ["study"],
}

__all__ = [
    "Bounds",
    "Config",
    "ConfigError",
    "ConfigPath",
    "DataError",
    "ExchangeError",
    "Feed",
    "Fill",
    "InputError",
    "Moment",
    "Needs",
    "OneWayStrategy",
    "OwtError",
    "PluginError",
    "Policy",
    "Prediction",
    "Predictor",
    "Result",
    "hookimpl",
    "load_config",
    "plan",
    "run",
    "study",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("owt_bt.base.version").VERSION
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"owt_bt.{module}"), name)
    raise AttributeError(f"module 'owt_bt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
