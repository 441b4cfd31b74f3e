"""The slips in a plugin that would otherwise pass unnoticed, or surface far from their cause."""

import inspect
from typing import Any

import pluggy

from owt_bt import hooks
from owt_bt.errors import PluginError, suggest
from owt_bt.extension.attribution import definition
from owt_bt.extension.component import Component

_SPECS = {name: spec for name, spec in vars(hooks).items() if name.startswith("owt_")}


def checked_class(manager: pluggy.PluginManager, kind: str | None, given: Any) -> type[Component]:
    """The component for a class that a plugin offers as this kind, or as any."""
    if not isinstance(given, type):
        raise PluginError(f"register the class {type(given).__name__} itself, not an instance.")
    title = given.__name__
    cls = given if issubclass(given, Component) else manager.hook.owt_adapt_class(cls=given)
    if cls is None:
        raise PluginError(
            f"{title} is not a plugin class. Derive it from Predictor, Policy, Bounds or Feed, "
            "or from backtrader's Strategy or Analyzer."
        )
    if kind not in (None, cls.kind):
        raise PluginError(
            f"{title} is a {cls.kind}, not a {kind}. Register it in {hooks.HOOKS[cls.kind]}."
        )
    if "name" in cls.model_fields or not isinstance(getattr(cls, "name", None), str):
        raise PluginError(f'{title} has no name. Add `name = "..."`, with no type, to the class.')
    if inspect.isabstract(cls):
        raise PluginError(f"{title} needs a `{min(cls.__abstractmethods__)}` method.")
    if cls.__init__ is not Component.__init__:
        raise PluginError(
            f"{title} has an `__init__`, which would hide its options. Declare them in the class, "
            "as in `window: int = 30`, and state as in `_seen: int = 0`." + definition(cls.__init__)
        )
    return cls


def check_hooks(manager: pluggy.PluginManager, plugin: Any) -> None:
    """pluggy would accept a misspelt or unmarked hook, and never call it."""
    found = False
    for name in dir(plugin):
        options = manager.parse_hookimpl_opts(plugin, name)
        function = inspect.getattr_static(plugin, name, None)
        if options is None and not (name.startswith("owt_") and inspect.isroutine(function)):
            continue
        function, found = getattr(plugin, name), True
        if problem := _problem((options and options.get("specname")) or name, function, options):
            raise PluginError(problem + definition(function))
    if not found:
        raise PluginError(
            "it has no hook. Add a function such as owt_register_predictors, with @hookimpl."
        )


def _problem(name: str, function: Any, options: object) -> str | None:
    if name not in _SPECS:
        return f"there is no hook {name!r}. {suggest(name, _SPECS)}"
    if options is None:
        return f"its function {name} needs the decorator @hookimpl."
    if inspect.isgeneratorfunction(function) or inspect.iscoroutinefunction(function):
        return f"{name} must be a plain function, without `yield` or `async`."
    offered = inspect.signature(_SPECS[name]).parameters
    for argument in inspect.signature(function).parameters.values():
        if argument.name not in offered and argument.default is argument.empty:
            return f"{name} has no argument {argument.name!r}. {suggest(argument.name, offered)}"
    return None
