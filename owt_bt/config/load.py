"""From what a user has (a file, a dict or a Config, and some changes) to a Config."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from owt_bt.config.feed_spec import file_or_feed
from owt_bt.config.model import DEFAULT_STRATEGIES, Config
from owt_bt.config.validate import explained
from owt_bt.config.yaml_file import Source, parse_yaml, read_yaml
from owt_bt.errors import ConfigError, Key, suggest
from owt_bt.options import Component, Options, relative_to
from owt_bt.registry import Registry, installed_registry, using

ConfigLike = str | PathLike[str] | Mapping[str, Any] | Config


def load_config(
    given: ConfigLike, values: Mapping[str, Any] | None = None, plugins: Iterable[Any] = ()
) -> Config:
    """`values` are set at their dotted keys, and `plugins` are added to the config's own."""
    values, plugins = dict(values or {}), list(plugins)
    if isinstance(given, Config):
        values |= {"plugins": [*given.plugins, *plugins]} if plugins else {}
        return changed(given, values) if values else given
    if isinstance(given, Mapping):
        data, source, folder = dict(given), Source(), Path()
    elif isinstance(given, str | PathLike):
        data, source = read_yaml(Path(given))
        folder = Path(given).parent
    else:
        raise ConfigError(f"a config is a path, a dict or a Config, not a {type(given).__name__}.")
    if not isinstance(data, dict):
        raise ConfigError(
            f"{source.name} is not a config, which has keys such as `feed: prices.csv`. "
            "`owt-bt init` writes one to start from."
        )
    if plugins:
        named = data.get("plugins") or []
        data["plugins"] = [*(named if isinstance(named, list | tuple) else [named]), *plugins]
    with relative_to(folder):
        return _validated(data, values, source)


def registry_of(path: Path | None) -> Registry:
    """The installed plugins, and those that the config at `path` names."""
    return installed_registry() if path is None else load_config(path).registry


def changed(config: Config, values: Mapping[str, Any]) -> Config:
    data = _opened(config)
    keeps_plugins = "plugins" not in values
    if keeps_plugins:
        data.pop("plugins", None)  # they are loaded already, and must not run again
    with using(config.registry):
        result = _validated(data, values, config._source)
    return result.model_copy(update={"plugins": config.plugins}) if keeps_plugins else result


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """The values of `--set KEY=VALUE` flags. Each value is YAML."""
    values = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (key.strip() and equals):
            raise ConfigError(f"--set takes KEY=VALUE, as in bounds.sigmas=2, not {assignment!r}.")
        values[key.strip()] = parse_yaml(text, f"--set {key}")[0]
    return values


def _validated(data: dict[str, Any], values: Mapping[str, Any], source: Source) -> Config:
    try:
        for dotted, value in values.items():
            parts = dotted.replace("[", ".").replace("]", "").split(".")
            if parts[0] == "strategies" and data.get("strategies") is None:
                data["strategies"] = DEFAULT_STRATEGIES
            data, key = _assigned(data, parts, value, ())
            source = replace(source, overridden=(*source.overridden, key))
        with explained():
            config = Config.model_validate(data)
    except ConfigError as error:
        error.place = error.place or source.place(error.key)
        raise
    config._source = source
    return config


def _assigned(section: Any, parts: list[str], value: Any, key: Key) -> tuple[Any, Key]:
    """A copy of `section` with the value set, and the key that it was set at."""
    if not parts:
        return value, key
    if isinstance(section, list | tuple):
        items, index = list(section), _index(section, parts[0], key)
        items[index], key = _assigned(items[index], parts[1:], value, (*key, index))
        return items, key
    opened = _opened(file_or_feed(section) if key == ("feed",) else section)
    # The keys of a sweep are dotted themselves.
    name, rest = (".".join(parts), []) if key[-1:] == ("sweep",) else (parts[0], parts[1:])
    opened[name], key = _assigned(opened.get(name), rest, value, (*key, name))
    return opened, key


def _opened(section: Any) -> dict[str, Any]:
    """A section as the mapping that a user could have written."""
    if isinstance(section, Options):
        given = {key: value for key, value in section if key in section.model_fields_set}
        return given | ({"name": type(section)} if isinstance(section, Component) else {})
    if isinstance(section, Mapping):
        return dict(section)
    return {} if section is None else {"name": section}


def _index(items: list[Any] | tuple[Any, ...], part: str, key: Key) -> int:
    """A list item by its position from 0, its label or its name."""
    titles = []
    for item in map(_opened, items):
        name = item.get("name", "")
        titles.append(str(item.get("label") or getattr(name, "name", name)))
    if part in titles:
        return titles.index(part)
    if part.isdecimal() and int(part) < len(items):
        return int(part)
    choices = [title or str(index) for index, title in enumerate(titles)]
    raise ConfigError(f"has no item {part!r}. {suggest(part, choices)}", key)
