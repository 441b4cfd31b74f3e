"""The base of everything that a plugin can register."""

from typing import TYPE_CHECKING, Any, ClassVar

from owt_bt.base.options import Options

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(Options)


class ComponentType(ModelMetaclass):
    """A type of their own lets pickle be taught where the classes of plugins come from."""


class Component(Options, metaclass=ComponentType):
    """Something that a config names: a feed, bounds, a predictor, a strategy or an analyzer."""

    kind: ClassVar[str]
    name: ClassVar[str]

    @classmethod
    def _owner(cls) -> str:
        return f" for the {cls.kind} {getattr(cls, 'name', cls.__name__)!r}"

    def _check_start(self) -> None:
        """Call whatever is later asked in places where a failure would not name the plugin."""

    def to_dict(self) -> dict[str, Any]:
        """Its name and options, as plain data that validates back to the same."""
        return {"name": self.name, **super().to_dict()}
