"""What a program can rely on, as a flat set of lines that two releases can be compared by."""

import dataclasses
import inspect
import json
from importlib import import_module

import typer.main
from pydantic import BaseModel

from owt_bt.cli import app

MODULES = ["", ".strategies", ".analyzers", ".theory", ".testing", ".experiments", ".feeds.files"]
CONFIG = {
    "feed": {"name": "synthetic", "bars": 300},
    "warmup": 100,
    "study": {"window": 10, "sweep": {"trust": [0.1, 0.3]}, "select": True, "break_even": True},
    "paper": {"bars": 5},
}
JSON_COMMANDS = {
    "demo": ["demo"],
    "run": ["run", "c.yaml", "--engine", "fast"],
    "plan": ["plan", "c.yaml"],
    "study": ["study", "c.yaml"],
    "paper": ["paper", "c.yaml", "--replay", "--speed", "inf"],
    "status": ["status", "c.replay.sqlite"],
    "data inspect": ["data", "inspect", "prices.csv"],
    "plugins list": ["plugins", "list"],
    "plugins check": ["plugins", "check", "twap"],
    "reproduce": ["reproduce"],
    "contract": ["contract", "--tau", "10", "--slope", "1"],
}


def python_names():
    for module in (import_module(f"owt_bt{name}") for name in MODULES):
        for name in module.__all__:
            yield from _described(f"{module.__name__}.{name}", getattr(module, name))


def _described(path, value):
    yield path
    if inspect.isfunction(value):
        yield from _parameters(path, value)
    if not isinstance(value, type):
        return
    if issubclass(value, BaseModel):
        yield from (f"{path}.{name}" for name in value.model_fields)
    if dataclasses.is_dataclass(value):
        yield from _parameters(path, value)
    if hasattr(value, "params") and hasattr(value.params, "_getitems"):
        yield from (f"{path}({key}={default!r})" for key, default in value.params._getitems())
    own = (base for base in value.__mro__ if base.__module__.startswith("owt_bt"))
    for name in {name for base in own for name in vars(base)} - {"model_config", "model_post_init"}:
        if not name.startswith("_"):
            yield f"{path}.{name}"
            if inspect.isfunction(member := inspect.getattr_static(value, name)):
                yield from _parameters(f"{path}.{name}", member)


def _parameters(path, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = f"{place}: " if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else ""
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        if parameter.name != "self":
            yield f"{path}({where}{parameter.name}{default})"


def commands(command=None, path="owt-bt"):
    command = command or typer.main.get_command(app)
    yield path
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    yield from (f"{path} <argument {place}>" for place in range(len(arguments)))
    for option in command.params:
        yield from (f"{path} {flag}" for flag in option.opts if flag.startswith("-"))
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{path} {name}")


def config_keys(cli):
    """With their defaults, which are part of what was released."""
    schema = cli("schema").json
    yield from _options("config", schema, schema["$defs"])


def _options(path, schema, definitions, seen=()):
    if (name := schema.get("$ref", "").rpartition("/")[2]) and name not in seen:
        yield from _options(path, definitions[name], definitions, (*seen, name))
    for inner in (*schema.get("anyOf", ()), *filter(None, [schema.get("items")])):
        yield from _options(path, inner, definitions, seen)
    options = dict(schema.get("properties", {}))
    path += f"<{options.pop('name')['const']}>" if "name" in options else ""
    for key, option in options.items():
        default = option.get("default")
        shown = "" if default is None or isinstance(default, dict) else f" = {json.dumps(default)}"
        yield f"{path}.{key}{shown}"
        if key != "predictor" or path == "config":  # each would list all predictors again
            yield from _options(f"{path}.{key}", option, definitions, seen)


def json_keys(cli, folder):
    (folder / "c.yaml").write_text(json.dumps(CONFIG))
    (folder / "prices.csv").write_text("date,close\n2024-01-01,5\n2024-01-02,6\n")
    for name, words in JSON_COMMANDS.items():
        yield from _keys(f"{name}:", cli(*words, "--json").json)


def _keys(path, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path} {key}"
            yield from _keys(f"{path} {key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(path, inner)
