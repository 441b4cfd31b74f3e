"""From what a user asks to have checked, to components and the prices to check them on."""

from collections.abc import Iterator, Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from owt_bt.backtest.horizon import length_of
from owt_bt.backtest.preparation import history_readers, read_bars, resolve, resolve_before
from owt_bt.components.feed import Feed
from owt_bt.components.predictor import Predictor
from owt_bt.config.load import load_config
from owt_bt.config.model import Config
from owt_bt.errors import ConfigError, PluginError
from owt_bt.extension.attribution import is_built_in, source_line, written_class
from owt_bt.extension.by_name import build
from owt_bt.extension.component import Component
from owt_bt.extension.registry import Registry, installed_registry, using
from owt_bt.market.side import Side
from owt_bt.testing.checks import Problem, Verdict, examine
from owt_bt.testing.opened_files import Opened, is_system_file, watching
from owt_bt.testing.prices import Prices, made_up_prices

_EVERY = 10  # so that a predictor is seen on later bars too


def check_plugin(plugin: Any = None) -> list[Verdict]:
    """A verdict on each component of `plugin`, or on all that are installed.

    Args:
        plugin: A class, an instance, a name, a module or a `.py` file is checked on made-up
            prices, selling and buying. A config (a YAML file, a dict or a `Config`) is checked
            on its own feed.
    """
    plugin = fspath(plugin) if isinstance(plugin, PathLike) else plugin
    is_file = isinstance(plugin, str) and plugin.lower().endswith((".yaml", ".yml", ".json"))
    if is_file or isinstance(plugin, Mapping | Config):
        with watching("") as opened:
            config = load_config(plugin)
        with config.locating():
            return list(_check_config(config, opened))
    with watching(plugin if isinstance(plugin, str) else "") as opened:
        registry, found = _components(plugin)
    with using(registry):
        verdicts = [_check_alone(each, opened) for each in found]
    if plugin is None:
        faults = registry.broken | {name: why for (_, name), why in registry.clashes.items()}
        verdicts += [
            Verdict("plugin", who, [Problem("output", why)]) for who, why in faults.items()
        ]
    return verdicts


def _components(plugin: Any) -> tuple[Registry, list[Any]]:
    registry = installed_registry()
    if isinstance(plugin, Component):
        return registry, [plugin]
    installed = [cls for named in registry.classes.values() for cls in named.values()]
    if plugin is None:
        return registry, installed
    if named := [cls for cls in installed if plugin in (cls.name, registry.sources[cls])]:
        return registry, named
    registry = Registry([plugin])
    if not registry.named:
        raise PluginError(f"{plugin} loads, but registers no class, so there is nothing to check.")
    return registry, list(registry.named)


def _check_alone(given: Any, on_loading: Opened) -> Verdict:
    verdict = Verdict(given.kind, given.name)
    try:
        component = given if isinstance(given, Component) else build(given.kind, given)
    except ConfigError as error:
        verdict.skipped = True
        needed = f"`{error.key[0]}`" if error.key else "options"
        verdict.notes.append(f"it needs {needed}. Check a config that names it.")
        return verdict
    except PluginError as error:
        verdict.problems.append(Problem("output", str(error)))
        return verdict
    if isinstance(component, Predictor) and not component.every:
        component = component.model_copy(update={"every": _EVERY})
    sides = [Side.SELL] if isinstance(component, Feed) else list(Side)
    configs = [load_config({"side": side, "predictor": "volatility"}) for side in sides]
    return _check(component, configs, made_up_prices(), on_loading)


def _check_config(config: Config, on_loading: Opened) -> Iterator[Verdict]:
    """In the order of a run, and no further than a run would get."""
    prices = made_up_prices()
    if config.feed is not None:
        yield (verdict := _check(config.feed, [config], prices, on_loading))
        if _stops_a_run(verdict):
            return
        config, prices = _on_its_prices(config)
    config = config.model_copy(update={"horizon": None, "fills": None})  # the prices are cut
    for stage in (history_readers(config), [*config.strategies, *config.analyzers]):
        verdicts = [_check(component, [config], prices, on_loading) for component in stage]
        yield from verdicts
        if any(map(_stops_a_run, verdicts)):
            return


def _stops_a_run(verdict: Verdict) -> bool:
    return any(problem.check == "output" for problem in verdict.problems)


def _on_its_prices(config: Config) -> tuple[Config, Prices]:
    """The feed's bars, or its first window if the config is for a study.

    With a horizon they are the feed's last of that length, as the horizon may not be over.
    """
    bars = read_bars(config)
    if length := length_of(config.horizon, bars):
        first = max(len(bars) - max(length, 2), 0)
        config = config.model_copy(update={"warmup": resolve_before(config, first, length).warmup})
        bars = bars[first - (config.warmup or 0) :]
    warmup = resolve(config, len(bars)).warmup or 0
    if warmup + 2 > len(bars):
        raise ConfigError(
            f"a check needs two bars after the warm-up, but the feed has only {len(bars):,} in "
            "all. Shorten it, or widen the date range.",
            ("warmup",),
        )
    window = config.study and config.study.window
    return config, Prices(bars[: warmup + window] if window else bars, warmup)


def _check(
    component: Component, configs: list[Config], prices: Prices, on_loading: Opened
) -> Verdict:
    verdict = Verdict(component.kind, getattr(component, "title", component.name))
    cls = written_class(type(component))
    with watching(cls.__module__) as opened:
        for config in configs:
            if verdict.status == "passed":
                examine(component, config, prices, verdict)
                if verdict.problems and config is not configs[0]:
                    verdict.notes.append(f"that was with `side: {config.side}`.")
    if not isinstance(component, Feed) and not getattr(component, "uses_hindsight", False):
        own = {} if is_built_in(cls) else on_loading
        _judge_files(own | opened, configs[0].feed, verdict)
    verdict.notes = list(dict.fromkeys(verdict.notes))
    return verdict


def _judge_files(opened: Opened, feed: Feed | None, verdict: Verdict) -> None:
    feeds_files = [value.resolve() for _, value in feed or () if isinstance(value, Path)]
    for path, place in opened.items():
        if path in feeds_files:
            message = f"it opens the feed's file {path.name}, later prices and all. Use `history`."
            verdict.problems.append(Problem("look-ahead", message + source_line(*place)))
        elif not is_system_file(path):
            verdict.notes.append(
                f"it reads {path}. No check can tell whether that holds anything from the future."
            )
