"""The config's JSON Schema, with the options of every plugin in a registry."""

from typing import Any

from pydantic.json_schema import models_json_schema

from owt_bt.base.options import Options
from owt_bt.config.model import Config
from owt_bt.extension.registry import DEFAULT_NAMES, Registry

_BASES = {
    "feed": "Feed",
    "bounds": "Bounds",
    "predictor": "Predictor",
    "strategy": "Policy",
    "analyzer": "AnalyzerOptions",
}


def config_schema(registry: Registry) -> dict[str, Any]:
    classes = [cls for named in registry.classes.values() for cls in named.values()]
    models: list[type[Options]] = [Config, *classes]
    references, schema = models_json_schema([(cls, "validation") for cls in models])
    definitions = schema["$defs"]
    for kind, base in _BASES.items():
        choices, bare_names = [], []
        for name, cls in registry.classes[kind].items():
            reference = references[cls, "validation"]
            options = definitions[reference["$ref"].rpartition("/")[2]]
            if not options.get("required"):
                bare_names.append(name)
            options["properties"] = {"name": {"const": name}, **options["properties"]}
            if DEFAULT_NAMES.get(kind) != name:
                options["required"] = ["name", *options.get("required", [])]
            choices.append(reference)
        bare = {"type": "string"} if kind == "feed" else {"enum": bare_names}
        definitions[base] = {"anyOf": [bare, *choices]}
    config = definitions.pop("Config")
    config["properties"]["plugins"]["items"] = {"type": "string"}
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, **config, "title": "owt-bt config", "$defs": definitions}
