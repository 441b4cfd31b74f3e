"""Changing a config at dotted keys, as `--set` and sweeps do."""

from collections.abc import Iterable, Mapping
from typing import Any

from owt_bt.base.options import Options
from owt_bt.config.feed_spec import file_or_feed
from owt_bt.config.yaml_file import parse_yaml
from owt_bt.errors import ConfigError, Key, suggest, without_url
from owt_bt.extension.component import Component


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """The values of `--set KEY=VALUE` flags. Each value is YAML."""
    values = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (key.strip() and equals) or "://" in key:
            given = without_url(assignment)
            raise ConfigError(f"--set takes KEY=VALUE, as in bounds.sigmas=2, not {given!r}.")
        values[key.strip()] = parse_yaml(text, f"--set {key}")[0]
    return values


def assigned(section: Any, parts: list[str], value: Any, key: Key = ()) -> tuple[Any, Key]:
    """A copy of `section` with the value set, and the key that it was set at."""
    if not parts:
        return value, key
    if isinstance(section, list | tuple):
        items, index = list(section), _index(section, parts[0], key)
        items[index], key = assigned(items[index], parts[1:], value, (*key, index))
        return items, key
    opened = as_written(file_or_feed(section) if key == ("feed",) else section)
    # The keys of a sweep are dotted themselves.
    name, rest = (".".join(parts), []) if key[-1:] == ("sweep",) else (parts[0], parts[1:])
    opened[name], key = assigned(opened.get(name), rest, value, (*key, name))
    return opened, key


def fields_given(section: Options) -> dict[str, Any]:
    return {key: value for key, value in section if key in section.model_fields_set}


def as_written(section: Any) -> dict[str, Any]:
    """A section as the mapping that a user could have written."""
    if isinstance(section, Options):
        name = {"name": type(section)} if isinstance(section, Component) else {}
        return fields_given(section) | name
    if isinstance(section, Mapping):
        return dict(section)
    return {} if section is None else {"name": section}


def _index(items: list[Any] | tuple[Any, ...], part: str, key: Key) -> int:
    """A list item by its position from 0, its label or its name."""
    titles = []
    for item in map(as_written, items):
        name = item.get("name", "")
        titles.append(str(item.get("label") or getattr(name, "name", name)))
    if part in titles:
        return titles.index(part)
    if part.isdecimal() and int(part) < len(items):
        return int(part)
    choices = [title or str(index) for index, title in enumerate(titles)]
    raise ConfigError(f"has no item {part!r}. {suggest(part, choices)}", key)
