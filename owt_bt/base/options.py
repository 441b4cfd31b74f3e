"""Typed, frozen options: the base of the config and of every plugin."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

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
    try:
        return (_folder.get() / path.expanduser()).resolve()
    except (OSError, RuntimeError) as error:  # an unknown user's ~, or links in a circle
        raise ValueError(f"{str(path)!r} cannot be found ({error}). Give the full path") from None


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
            given = {key: _in_any_case(fields[key].annotation, given[key]) for key in given}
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


def _in_any_case(annotation: Any, value: Any) -> Any:
    """The choice that a word stands for, as `SELL` does for `sell`."""
    choices = _choices(annotation) if isinstance(value, str) else []
    alike = [choice for choice in choices if choice.lower() == value.strip().lower()]
    return alike[0] if len(alike) == 1 else value


def _choices(annotation: Any) -> list[str]:
    if isinstance(annotation, type) and issubclass(annotation, StrEnum):
        return [*annotation]
    parts = get_args(annotation)
    if get_origin(annotation) is Literal:
        return [part for part in parts if isinstance(part, str)]
    return [] if str in parts else [choice for part in parts for choice in _choices(part)]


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
