"""The page on the config, from the docstrings of its models."""

import json
from types import NoneType
from typing import get_args

from pydantic.fields import FieldInfo

from owt_bt.base.options import Options
from owt_bt.components.feed import Feed
from owt_bt.components.policy import Policy
from owt_bt.components.predictor import Predictor
from owt_bt.config import yaml_file
from owt_bt.config.model import Config
from owt_bt.extension.catalogue import own_options, summary
from owt_bt.extension.component import Component
from owt_bt.extension.registry import installed_registry

KINDS = {
    "feed": ("Feeds", Feed),
    "bounds": ("Bounds", None),
    "predictor": ("Predictors", Predictor),
    "strategy": ("Strategies", Policy),
    "analyzer": ("Analyzers", None),
}
INTRODUCTION = f"""\
# Config reference

<!-- Written by docs/write_reference.py from the models' docstrings. Do not edit it by hand. -->

A config is YAML 1.2, in UTF-8 or UTF-16. Paths are relative to it. A feed, bounds, a predictor, a
strategy or an analyzer is given as a bare name, or as a mapping of `name` and its options.
`owt-bt init` writes a starter config, and `owt-bt schema` prints this page as a JSON Schema.

A config is read as plain data, but one that names `plugins` runs their code. It may have at most
{yaml_file.MOST_BYTES // 1024} KiB, {yaml_file.MOST_DEPTH} levels of nesting, \
{yaml_file.MOST_ALIASES} aliases, and {yaml_file.MOST_VALUES:,} values with its aliases written out.
"""


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if value in (None, (), {}) or isinstance(value, Options):
        return ""
    return f"`{json.dumps(value, default=str)}`".replace('"', "")


def table(model: type[Options], names: list[str] | None = None) -> str:
    """The options, and then those of any section that one of them holds."""
    fields = {name: model.model_fields[name] for name in names or model.model_fields}
    rows = ["| key | default | meaning |", "|---|---|---|"]
    for name, field in fields.items():
        if not field.description:
            raise SystemExit(f"{model.__name__}.{name} needs a docstring.")
        rows.append(f"| `{name}` | {default(field)} | {' '.join(field.description.split())} |")
    parts = ["\n".join(rows)]
    for name, field in fields.items():
        if section := section_in(field.annotation):
            heading = f"## `{name}`" if model is Config else f"In `{name}`:"
            parts += [heading, table(section)]
    return "\n\n".join(parts)


def section_in(annotation: object) -> type[Options] | None:
    if isinstance(annotation, type) and issubclass(annotation, Options):
        return None if issubclass(annotation, Component) else annotation
    inner = (section_in(part) for part in get_args(annotation) if part is not NoneType)
    return next(filter(None, inner), None)


def options_of(cls: type[Options], others: dict[str, type[Options]]) -> list[str]:
    """Its table, or a link to that of the class from which it has all of its options."""
    names = own_options(cls)
    if not names:
        return []
    for name, other in others.items():
        if other is not cls and issubclass(cls, other) and own_options(other) == names:
            return [f"It takes the options of [`{name}`](#{name})."]
    return [table(cls, names)]


def text() -> str:
    registry = installed_registry()
    parts = [INTRODUCTION.rstrip(), table(Config)]
    for kind, (title, base) in KINDS.items():
        parts.append(f"## {title}")
        if base:
            parts += [f"Every {kind} takes:", table(base)]
        classes = registry.classes[kind].items()
        built_in = {name: cls for name, cls in classes if registry.sources[cls] == "owt-bt"}
        for name, cls in built_in.items():
            parts += [f"### `{name}`", summary(cls), *options_of(cls, built_in)]
    return "\n\n".join(parts) + "\n"
