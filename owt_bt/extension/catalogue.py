"""What a registry offers, as data."""

from typing import Any

from owt_bt.extension.component import Component
from owt_bt.extension.registry import Registry


def catalogue(registry: Registry) -> dict[str, Any]:
    plugins = [
        {
            "kind": kind,
            "name": name,
            "summary": summary(cls),
            "options": own_options(cls),
            "source": registry.sources[cls],
        }
        for kind, named in registry.classes.items()
        for name, cls in named.items()
    ]
    failures = [f"The plugin {who} failed to load: {why}" for who, why in registry.broken.items()]
    return {"format": 1, "plugins": plugins, "notes": [*failures, *registry.clashes.values()]}


def summary(cls: type[Component]) -> str:
    """The first paragraph of its docstring."""
    return " ".join((cls.__doc__ or "").split("\n\n")[0].split())


def own_options(cls: type[Component]) -> list[str]:
    """Its options, less those that all of its kind have."""
    base = next(base for base in cls.__mro__ if "kind" in vars(base))
    assert issubclass(base, Component)
    return [name for name in cls.model_fields if name not in base.model_fields]
