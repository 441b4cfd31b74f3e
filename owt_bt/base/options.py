"""Typed, frozen options: the base of the config and of every plugin."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    model_validator,
)
from pydantic_core import PydanticCustomError, to_jsonable_python

from owt_bt.errors import Key, suggest

_folder: ContextVar[Path] = ContextVar("folder", default=Path())


@contextmanager
def setting(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


relative_to = partial(setting, _folder)
"""Take the paths of all options that are validated inside from this folder."""


def locate(path: Path) -> Path:
    return (_folder.get() / path.expanduser()).resolve()


ConfigPath = Annotated[Path, AfterValidator(locate)]
"""The type of an option that is a path. A relative one starts from the config's folder."""
Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1)]


def option_error(message: str, *key: str | int) -> PydanticCustomError:
    """What a validator raises to point at `key`, below the thing that it validates."""
    context: dict[str, str | Key] = {"key": key, "message": message}
    return PydanticCustomError("option_error", "{message}", context)


class Options(BaseModel):
    """A section of the config. Fields are its keys, and their docstrings are its manual."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        hide_input_in_errors=True,  # it may hold a secret
    )

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, given: Any, handler: ModelWrapValidatorHandler[Any]) -> Any:
        return cls._build(given, handler)

    @classmethod
    def _build(cls, given: Any, handler: ModelWrapValidatorHandler[Any]) -> Any:
        if isinstance(given, dict):
            fields = cls.model_fields
            for key, value in given.items():
                if key not in fields:
                    message = f"unknown key {key!r}{cls._owner()}. {suggest(str(key), fields)}"
                    raise option_error(message, str(key))
                if isinstance(value, bool) and _is_number(fields[key].annotation):
                    raise option_error(f"must be a number, not {str(value).lower()}", key)
        return handler(given)

    @classmethod
    def _owner(cls) -> str:
        return ""

    def to_dict(self) -> dict[str, Any]:
        """Plain data that validates back to the same options."""
        fields = type(self).model_fields
        return {
            key: _plain(getattr(self, key))
            for key, field in fields.items()
            if getattr(self, key) is not None or field.default is not None
        }


def _is_number(annotation: Any) -> bool:
    if annotation is bool or bool in get_args(annotation):
        return False
    return annotation in (int, float) or any(map(_is_number, get_args(annotation)))


def _plain(value: Any) -> Any:
    if isinstance(value, Options):
        return value.to_dict()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, date | datetime):
        return value.isoformat().replace("+00:00", "Z")
    return to_jsonable_python(value, fallback=repr)
