"""Backtests for one-way trading: convert one budget over time, with a proven worst case.

The public interface is what this module, `owt_bt.strategies`, `owt_bt.analyzers`,
`owt_bt.theory`, `owt_bt.testing` and `owt_bt.experiments` list in `__all__`. Names load on first
use, so that the command line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from owt_bt.backtest import run
    from owt_bt.bounds import Bounds
    from owt_bt.config.load import load_config
    from owt_bt.config.model import Config
    from owt_bt.errors import (
        ConfigError,
        DataError,
        ExchangeError,
        InputError,
        OwtError,
        PluginError,
    )
    from owt_bt.feed import Feed
    from owt_bt.fills import Fill
    from owt_bt.game import Moment
    from owt_bt.hooks import hookimpl
    from owt_bt.options import ConfigPath
    from owt_bt.planning.api import plan
    from owt_bt.policy import Needs, Policy
    from owt_bt.predictor import Prediction, Predictor
    from owt_bt.result import Result
    from owt_bt.strategy import OneWayStrategy
    from owt_bt.studies.api import study

_HOMES = {
    "backtest": ["run"],
    "bounds": ["Bounds"],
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
    "feed": ["Feed"],
    "fills": ["Fill"],
    "game": ["Moment"],
    "hooks": ["hookimpl"],
    "options": ["ConfigPath"],
    "planning.api": ["plan"],
    "policy": ["Needs", "Policy"],
    "predictor": ["Prediction", "Predictor"],
    "result": ["Result"],
    "strategy": ["OneWayStrategy"],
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
        return import_module("importlib.metadata").version("owt-bt")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"owt_bt.{module}"), name)
    raise AttributeError(f"module 'owt_bt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
