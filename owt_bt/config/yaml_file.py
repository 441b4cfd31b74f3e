"""Reading and writing YAML: plain data only, within limits, and with the line of each key."""

import codecs
import hashlib
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events, nodes
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from owt_bt.errors import ConfigError, Key, at_key

MOST_BYTES = 256 * 1024
MOST_DEPTH = 20
MOST_ALIASES = 100
MOST_VALUES = 200_000


@dataclass(frozen=True)
class Source:
    """Where a config came from."""

    name: str = ""
    lines: dict[Key, int] = field(default_factory=dict)
    overridden: tuple[Key, ...] = ()
    digest: str = ""
    """Of the file as it was read."""

    @contextmanager
    def locating(self) -> Iterator[None]:
        try:
            yield
        except ConfigError as error:
            error.place = error.place or self.place(error.key)
            raise

    def place(self, key: Key) -> str:
        """The file and line of a key, or of the nearest section that is written out."""
        if any(key[: len(changed)] == changed for changed in self.overridden):
            return "--set"
        while key and key not in self.lines:
            key = key[:-1]
        return f"{self.name}, line {self.lines[key]}" if key else self.name


class _Constructor(SafeConstructor):
    """Leaves times as text, so that the option which takes one can explain a wrong one."""


_Constructor.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)


def read_yaml(path: Path) -> tuple[Any, Source]:
    with at_key(place=str(path)):
        text = _read_text(path)
    data, root = parse_yaml(text, str(path))
    lines: dict[Key, int] = {}
    _collect_lines(root, (), lines)
    return data, Source(str(path), lines, digest=hashlib.sha256(text.encode()).hexdigest())


def parse_yaml(text: str, name: str) -> tuple[Any, nodes.Node | None]:
    try:
        with at_key(place=name), warnings.catch_warnings(action="ignore"):
            _check_limits(text)
            yaml = _yaml()
            root = yaml.compose(text)
            return None if root is None else yaml.constructor.construct_document(root), root
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = str(error.problem).replace("'\\t' that cannot start any token", "tab; use spaces")
        problem = problem.split(" with value")[0]
        advice = "Mend that line or the one above"
        if re.search(r"(?<![\"'])(\$\{|\b\w+://)", "".join(text.split("\n")[line - 1 : line])):
            advice += ", and put each URL or ${NAME} in quotes"
        failure = ConfigError(f"this is not valid YAML: {problem}. {advice}.")
        failure.place = f"{name}, line {line}"
        raise failure from None
    except LookupError:
        raise ConfigError(
            f"{name} is not valid YAML: a value does not fit its tag, such as !!bool or !!int. "
            "Leave the tag out."
        ) from None
    except (YAMLError, ValueError, TypeError, AssertionError) as error:
        raise ConfigError(f"{name} is not valid YAML: {str(error).splitlines()[0]}") from None


def dump_yaml(data: Any) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style = False
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.width = 4096
    yaml.dump(data, text)
    return text.getvalue()


def _yaml() -> YAML:
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = _Constructor
    return yaml


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ConfigError(
            f"cannot read this config: {error.strerror}. `owt-bt init` writes one to start from."
        ) from None
    if len(raw) > MOST_BYTES:
        raise ConfigError(
            f"a config may have at most {MOST_BYTES // 1024} KiB. If this is a price file, name it "
            "in a config as `feed`."
        )
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise ConfigError(f"line {line} is not UTF-8 text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise ConfigError("this is not UTF-8 text. Save the file as UTF-8.")
    # Pasted from a web page, the space after a key or in an indent is often a no-break one.
    return re.sub(r"(?m)(^[ \xa0]+|[:,-]\xa0+)", lambda gap: gap[0].replace("\xa0", " "), text)


def _check_limits(text: str) -> None:
    """Count as the parser goes, before aliases can multiply anything."""
    sizes: dict[str, int] = {}
    opened: list[tuple[str | None, int]] = []
    values = aliases = 0
    for event in _yaml().parse(text):
        if isinstance(event, events.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise ConfigError(f"the alias *{event.anchor} is inside itself. Write it out.")
            values, aliases = values + sizes.get(event.anchor, 1), aliases + 1
        elif isinstance(event, events.CollectionStartEvent):
            opened.append((event.anchor, values))
            values += 1
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor or ""] = values - before
        else:
            values += 1
        for count, most, what in (
            (len(opened), MOST_DEPTH, "levels of nesting"),
            (aliases, MOST_ALIASES, "aliases"),
            (values, MOST_VALUES, "values once its aliases are written out"),
        ):
            if count > most:
                raise ConfigError(f"a config may have at most {most:,} {what}. Simplify it.")


def _collect_lines(node: nodes.Node | None, key: Key, lines: dict[Key, int]) -> None:
    children: list[tuple[str | int, nodes.Node, nodes.Node]] = []
    if isinstance(node, nodes.MappingNode):
        children = [(str(name.value), name, value) for name, value in node.value]
    elif isinstance(node, nodes.SequenceNode):
        children = [(index, item, item) for index, item in enumerate(node.value)]
    for part, written, child in children:
        lines[*key, part] = written.start_mark.line + 1
        _collect_lines(child, (*key, part), lines)
