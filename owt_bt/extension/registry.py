"""Which plugins there are, and the component that a name in a config stands for."""

import copyreg
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from types import FunctionType
from typing import Any

import pluggy
from pydantic import ValidationError

from owt_bt import hooks
from owt_bt.base.options import option_error, setting
from owt_bt.errors import OwtError, PluginError, suggest
from owt_bt.extension.attribution import definition, describe, sets_an_option
from owt_bt.extension.component import Component, ComponentType
from owt_bt.extension.loading import PluginCode, load_plugin, resolved_plugin
from owt_bt.extension.pickling import portable, reduce_class
from owt_bt.extension.vetting import check_hooks, checked_class
from owt_bt.hooks import HOOKS

DEFAULT_NAMES = {"feed": "csv", "bounds": "volatility", "predictor": "volatility"}


class Registry:
    """The installed plugins, and any that one config names: files, modules or classes."""

    def __init__(self, plugins: Iterable[Any] = ()) -> None:
        self.manager = pluggy.PluginManager(hooks.PROJECT)
        self.manager.add_hookspecs(hooks)
        self.classes: dict[str, dict[str, type[Component]]] = {kind: {} for kind in HOOKS}
        self.sources: dict[type[Component], str] = {}
        self.broken: dict[str, str] = {}
        """Why each installed plugin that failed to load did. Runs that do not use it go on."""
        self.clashes: dict[tuple[str, str], str] = {}
        for entry in _entry_points():
            source = entry.dist.name if entry.dist else entry.name
            try:
                self._add(entry.load(), source)
            except (Exception, SystemExit) as error:
                self.broken[f"{source} ({entry.value})"] = describe(error, entry.module)
        self._given: list[Any] = []
        self.named = [cls for plugin in plugins for cls in self._add_named(plugin)]
        """The classes that come from `plugins`."""

    def __reduce__(self) -> tuple[Any, ...]:
        given = tuple(map(portable, self._given))
        return (Registry, (given,)) if given else (installed_registry, ())

    def __deepcopy__(self, memo: dict[int, Any]) -> "Registry":
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Registry) and self._given == other._given

    def __hash__(self) -> int:
        return len(self._given)

    def build(self, kind: str, given: Any) -> Component:
        """The component for a name, a class, or a mapping of `name` and options."""
        options = dict(given) if isinstance(given, dict) else {"name": given}
        name = options.pop("name", DEFAULT_NAMES.get(kind))
        if isinstance(name, type):
            return _built(checked_class(self.manager, kind, name), options)
        if not isinstance(name, str):
            raise option_error(
                f"give the {kind} as a name, or as a mapping with `name` and its options. "
                + suggest("", self.classes[kind])
            )
        if (kind, name) in self.clashes:
            raise PluginError(self.clashes[kind, name])
        if name not in self.classes[kind]:
            message = f"unknown {kind} {name!r}. {suggest(name, self.classes[kind])}"
            failed = (
                f"\nThe plugin {who} failed to load: {why}" for who, why in self.broken.items()
            )
            key = ["name"] if isinstance(given, dict) else []
            raise option_error(message + "".join(failed), *key)
        return _built(self.classes[kind][name], options)

    def _add_named(self, plugin: Any) -> list[type[Component]]:
        source = plugin if isinstance(plugin, str) else _python_name(plugin)
        clashes_before = dict(self.clashes)
        try:
            loaded = self._loaded(plugin) if isinstance(plugin, str) else plugin
            self._given.append(loaded)
            found = self._add(loaded.module if isinstance(loaded, PluginCode) else loaded, source)
        except (Exception, SystemExit) as error:
            message = f"the plugin {source} failed to load: {describe(error, source)}"
            raise PluginError(message) from error
        if self.clashes != clashes_before:
            raise PluginError(next(iter(self.clashes.items() - clashes_before.items()))[1])
        return found

    def _loaded(self, name: str) -> Any:
        """The file of an editable install is that plugin, and not a rival for its names."""
        files = {getattr(plugin, "__file__", None): plugin for plugin in self.manager.get_plugins()}
        return files.get(resolved_plugin(name)) or load_plugin(name)

    def _add(self, plugin: Any, source: str) -> list[type[Component]]:
        if isinstance(plugin, type | Component):
            found = [checked_class(self.manager, None, plugin)]
        elif isinstance(plugin, FunctionType):
            found = self._add_hooks(
                type("Hook", (), {plugin.__name__: staticmethod(plugin)}), source
            )
        else:
            found = self._add_hooks(plugin, source)
        for cls in found:
            self._register(cls, source)
        return found

    def _add_hooks(self, plugin: Any, source: str) -> list[type[Component]]:
        name = f"{source}#{id(plugin)}"
        if not self.manager.is_registered(plugin):
            check_hooks(self.manager, plugin)
            self.manager.register(plugin, name)
        try:
            return list(self._classes_of(plugin))
        except BaseException:
            self.manager.unregister(name=name)
            raise

    def _classes_of(self, plugin: Any) -> Iterator[type[Component]]:
        """Call one plugin's hooks alone, so that its faults are known to be its own."""
        others = [other for other in self.manager.get_plugins() if other is not plugin]
        for kind, hook in HOOKS.items():
            offered: list[Any] = []
            self.manager.subset_hook_caller(hook, others)(register=offered.append)
            yield from (checked_class(self.manager, kind, cls) for cls in offered)

    def _register(self, cls: type[Component], source: str) -> None:
        earlier = self.classes[cls.kind].setdefault(cls.name, cls)
        self.sources.setdefault(cls, source)
        if earlier is not cls:
            self.clashes[cls.kind, cls.name] = (
                f"the {cls.kind} name {cls.name!r} is taken by both {self.sources[earlier]} and "
                f"{source}. Rename one, or remove its plugin."
            )


def _python_name(plugin: Any) -> str:
    return getattr(plugin, "__name__", type(plugin).__name__)


def _built(cls: type[Component], options: dict[str, Any]) -> Component:
    try:
        component = cls.model_validate(options)
        component._check_start()
        return component
    except Exception as error:
        why = describe(error, cls.__module__)
        if isinstance(error, ValidationError) and sets_an_option(error):
            why += definition(cls.model_post_init)  # pydantic has dropped the traceback
        elif isinstance(error, OwtError | ValidationError):
            raise
        raise PluginError(f"the {cls.kind} {cls.name!r} failed to start: {why}") from error


@cache
def _entry_points() -> list[EntryPoint]:
    """The built-ins first, then the rest by name."""
    found = entry_points(group=hooks.PROJECT)
    return sorted(found, key=lambda entry: (not entry.module.startswith("owt_bt."), entry.name))


@cache
def installed_registry() -> Registry:
    return Registry()


def _adapted(written: type[Any]) -> type[Component]:
    return checked_class(installed_registry().manager, None, written)


copyreg.pickle(ComponentType, partial(reduce_class, adapt=_adapted))

_active: ContextVar[Registry | None] = ContextVar("registry", default=None)


def active_registry() -> Registry:
    return _active.get() or installed_registry()


using = partial(setting, _active)
"""Look up the names in all options that are validated inside in this registry."""
