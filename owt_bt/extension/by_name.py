"""Building a component from its name, in a config or outside one."""

from typing import Any

from pydantic import ModelWrapValidatorHandler

from owt_bt.base.validation import explained
from owt_bt.extension.component import Component
from owt_bt.extension.registry import active_registry


class NamedComponent(Component):
    """A field of such a type takes a name, a mapping with `name`, a class or an instance."""

    @classmethod
    def _build(cls, given: Any, handler: ModelWrapValidatorHandler[Any]) -> Any:
        if "kind" not in vars(cls) or isinstance(given, cls):
            return super()._build(given, handler)
        return active_registry().build(cls.kind, given)


def build(kind: str, given: Any) -> Component:
    """One component outside a config, as in `build("feed", {"name": "csv", "path": ...})`."""
    with explained():
        return active_registry().build(kind, given)
