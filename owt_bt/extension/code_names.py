"""The attributes and globals that a plugin's code mentions, found without running it."""

import dis
import inspect
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import pairwise
from types import CodeType, FunctionType
from typing import Any

_ATTRIBUTE_READS = ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR")
_PADDING = ("COPY", "EXTENDED_ARG")


def names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def may_read(cls: type[Any], attributes: Collection[str], up_to: type[Any]) -> bool:
    """Whether a method that `cls` adds to a base reads one of these, or hands `self` to others."""
    members = [each for base in cls.__mro__ if base not in up_to.__mro__ for each in _own(base)]
    return any(
        _uses_self(code, code.co_varnames[0], attributes)
        for code in (function.__code__ for member in members for function in _functions(member, []))
        if code.co_argcount
    )


def _own(cls: type[Any]) -> Iterator[Any]:
    return (each for each in vars(cls).values() if not isinstance(each, staticmethod | classmethod))


def _functions(member: Any, seen: list[FunctionType]) -> Iterator[FunctionType]:
    """A method's function, and those that its decorators hide."""
    function = inspect.unwrap(getattr(member, "fget", None) or getattr(member, "func", member))
    if not inspect.isfunction(function) or function in seen:
        return
    seen.append(function)
    if not str(function.__module__).startswith("pydantic."):
        yield function
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # an empty cell
            if inspect.isfunction(cell.cell_contents):
                yield from _functions(cell.cell_contents, seen)


def _uses_self(code: CodeType, name: str, attributes: Collection[str]) -> bool:
    steps = (step for step in dis.get_instructions(code) if step.opname not in _PADDING)
    for step, following in pairwise(steps):
        if "LOAD_FAST" not in step.opname and step.opname != "LOAD_DEREF":
            continue
        *earlier, last = step.argval if isinstance(step.argval, tuple) else (step.argval,)
        if name in earlier:  # newer Pythons load two names in one step
            return True
        if last == name and following.opname in _ATTRIBUTE_READS:
            if following.argval in attributes:
                return True
        elif last == name and following.opname not in ("STORE_ATTR", "RETURN_VALUE"):
            return True
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return any(_uses_self(each, name, attributes) for each in inner if name in each.co_freevars)
