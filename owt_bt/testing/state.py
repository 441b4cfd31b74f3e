"""What a plugin's code can carry from run to run, and putting that back as it was."""

import inspect
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from owt_bt.extension.attribution import is_users_module, written_class
from owt_bt.extension.code_names import names_in
from owt_bt.extension.component import Component

_MISSING = object()


class PluginState:
    """A snapshot of its classes, and of the globals, closures and defaults that they use.

    A fresh process would forget more, but could not be given a class from a notebook.
    """

    def __init__(self, component: Component) -> None:
        self._package = written_class(type(component)).__module__.partition(".")[0]
        self._seen: dict[int, Any] = {}
        self._undo: list[Callable[[], object]] = []
        self._keep(component)

    def reset(self) -> None:
        for undo in self._undo:
            undo()

    def _keep(self, value: Any) -> None:
        if isinstance(value, str | float | int | None) or id(value) in self._seen:
            return
        self._seen[id(value)] = value
        for part in self._snapshot(value):
            self._keep(part)

    def _snapshot(self, value: Any) -> Iterator[Any]:
        """Note how to restore this one object, and give those that it holds."""
        if isinstance(value, dict | list | set | deque):
            self._undo.append(partial(_refill, value, value.copy()))
        if isinstance(value, dict):
            yield from list(value.values())
        elif isinstance(value, list | tuple | set | deque):
            yield from list(value)
        elif isinstance(value, np.ndarray) and value.flags.writeable:
            self._undo.append(partial(np.copyto, value, value.copy()))
        elif isinstance(value, Component):
            yield from (written_class(type(value)), *vars(value).values())
        elif isinstance(value, type | ModuleType):
            yield from self._namespace(value)
        elif isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, property):
            yield value.fget
        elif hasattr(type(value), "cache_clear"):
            self._undo.append(value.cache_clear)
        elif isinstance(value, staticmethod | classmethod):
            yield value.__func__
        elif is_users_module(inspect.getmodule(type(value)), self._package):
            yield from (type(value), getattr(value, "__dict__", None))

    def _namespace(self, owner: Any) -> Iterator[Any]:
        if is_users_module(inspect.getmodule(owner), self._package):
            before = _own_names(owner)
            self._undo.append(partial(_rebind, owner, before))
            yield from (*before.values(), *getattr(owner, "__bases__", ()))

    def _function(self, function: FunctionType) -> Iterator[Any]:
        if not is_users_module(inspect.getmodule(function), self._package):
            return
        scope = function.__globals__
        for name in names_in(function.__code__):
            if name in scope:
                self._undo.append(partial(scope.__setitem__, name, scope[name]))
                yield scope[name]
        for cell in function.__closure__ or ():
            try:
                held = cell.cell_contents
            except ValueError:  # not yet assigned
                continue
            self._undo.append(partial(setattr, cell, "cell_contents", held))
            yield held
        yield from (function.__defaults__, function.__kwdefaults__, vars(function))


def _own_names(owner: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(owner).items() if not name.startswith("__")}


def _rebind(owner: Any, before: dict[str, Any]) -> None:
    now = _own_names(owner)
    for name in now.keys() - before.keys():
        if not inspect.ismodule(now[name]):  # a package's submodule is imported only once
            delattr(owner, name)
    for name, value in before.items():
        if now.get(name, _MISSING) is not value:
            setattr(owner, name, value)


def _refill(container: Any, contents: Any) -> None:
    container.clear()
    (container.update if isinstance(container, dict | set) else container.extend)(contents)
