"""The attributes and globals that a plugin's code mentions, found without running it."""

import inspect
from collections.abc import Iterator
from types import CodeType
from typing import Any

from owt_bt.extension.attribution import is_users_module


def names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def names_in_code_of(cls: type[Any], up_to: type[Any]) -> set[str]:
    """In the methods that `cls` adds to a base, and in the author's functions that they call."""
    package, names, seen = cls.__module__.partition(".")[0], set[str](), set()
    members = [
        getattr(member, "fget", None) or getattr(member, "func", member)
        for base in cls.__mro__
        if base not in up_to.__mro__
        for member in vars(base).values()
    ]
    functions = [
        function for each in members if inspect.isfunction(function := inspect.unwrap(each))
    ]
    while functions:
        seen.add(function := functions.pop())
        names.update(own := set(names_in(function.__code__)))
        functions += [
            called
            for called in map(function.__globals__.get, own)
            if inspect.isfunction(called)
            and called not in seen
            and is_users_module(inspect.getmodule(called), package)
        ]
    return names
