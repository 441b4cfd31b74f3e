"""Pickling what cannot be imported by name: plugin files, their classes, and modules."""

import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from importlib import import_module
from types import ModuleType
from typing import Any

from owt_bt.extension.loading import PluginCode, origins_of


@dataclass(frozen=True)
class _Recipe:
    """Unpickles as what the function returns."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def portable(plugin: Any) -> Any:
    """What to pickle in place of a plugin that may be a module."""
    return _Recipe(import_module, (plugin.__name__,)) if isinstance(plugin, ModuleType) else plugin


def reduce_class(cls: type[Any], adapt: Callable[[type[Any]], Any]) -> Any:
    """How pickle finds a component's class again. `adapt` makes that of a backtrader class."""
    if written := vars(cls).get("written"):
        found = _in_a_plugin(written)
        return adapt, (_Recipe(*found) if found else written,)
    if found := _in_a_plugin(cls):
        return found
    if _named(sys.modules.get(cls.__module__), cls.__qualname__) is cls:
        return cls.__qualname__
    import cloudpickle

    return pickle.loads, (cloudpickle.dumps(cls),)  # it was made inside a function


def _in_a_plugin(cls: type[Any]) -> tuple[Any, tuple[Any, ...]] | None:
    for code in origins_of(cls.__module__):
        if _class_of(code, cls.__module__, cls.__qualname__) is cls:
            return _class_of, (code, cls.__module__, cls.__qualname__)
    return None


def _class_of(code: PluginCode, module: str, name: str) -> Any:
    return _named(code.module if code.module.__name__ == module else sys.modules.get(module), name)


def _named(module: ModuleType | None, dotted: str) -> Any:
    found: Any = module
    return reduce(lambda owner, name: getattr(owner, name, None), dotted.split("."), found)
