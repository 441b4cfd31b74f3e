"""When a plugin fails, say which one, on which bar, and on which line of its own code."""

import inspect
import linecache
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_tb
from types import FrameType, ModuleType
from typing import Any

from pydantic import PydanticUserError, ValidationError

from owt_bt.errors import DataError, OwtError, PluginError
from owt_bt.extension.component import Component

_LIBRARIES = tuple({sysconfig.get_path(place) for place in ("stdlib", "purelib", "platlib")})
_METHODS = {"predictor": "predict", "strategy": "target", "bounds": "bounds", "feed": "load"}


@contextmanager
def attribute_errors(component: Component, bar: int | None = None) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        explained = attributed(component, error, bar)
        if explained is error:
            raise
        raise explained from error


def attributed(component: Component, error: BaseException, bar: int | None = None) -> OwtError:
    """The error to raise in place of `error`. One that explains itself is left as it is."""
    cls = written_class(type(component))
    is_bad_prices = isinstance(error, DataError) and not is_built_in(cls)
    if isinstance(error, OwtError) and not (isinstance(error, PluginError) or is_bad_prices):
        return error
    where = "" if bar is None else f" on bar {bar}"
    line = _failing_line(error, cls.__module__)
    if not line and not is_built_in(cls):  # it did not raise, so it returned something wrong
        line = definition(getattr(cls, _METHODS.get(component.kind, ""), None))
    what = _message(error) + _hint_on_arrays(component, error)
    message = f"the {component.kind} {component.name!r} failed{where}: {what}{line}"
    return DataError(message) if is_bad_prices else PluginError(message)


def describe(error: BaseException, module: str = "") -> str:
    """The error, and the last line of a user's code, or of that module, that led to it."""
    return _message(error) + _failing_line(error, module)


def written_class(cls: type[Component]) -> type[Any]:
    """The class as its author wrote it, and not the adapter of a backtrader class."""
    return getattr(cls, "written", cls)


def is_built_in(cls: type[Any]) -> bool:
    return cls.__module__.startswith("owt_bt.")


def is_library(filename: str) -> bool:
    """Packages may also be installed for the user or the system, outside this environment."""
    installed = "site-packages" in filename or "dist-packages" in filename
    return installed or filename.startswith((*_LIBRARIES, "<frozen"))


def is_users_frame(frame: FrameType, package: str) -> bool:
    """An installed plugin lies among the libraries, so it is known by its `package`."""
    file = frame.f_globals.get("__file__") or frame.f_code.co_filename  # Cython's is relative
    return _is_users(str(frame.f_globals.get("__name__")), file, package)


def is_users_module(module: ModuleType | None, package: str) -> bool:
    if module is None:
        return False
    file = getattr(module, "__file__", None) or ("" if module.__name__ == "__main__" else "<frozen")
    return _is_users(module.__name__, file, package)


def sets_an_option(error: ValidationError) -> bool:
    return error.errors()[0]["type"] == "frozen_instance"


def definition(function: Any) -> str:
    """The line on which a function begins, to follow a message."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    if code is None or function.__module__.startswith("pydantic."):
        return ""
    number = code.co_firstlineno
    while linecache.getline(code.co_filename, number).lstrip().startswith("@"):
        number += 1
    return source_line(code.co_filename, number)


def source_line(filename: str, number: int) -> str:
    linecache.checkcache(filename)
    text = linecache.getline(filename, number).strip()
    return f"\n  {filename}, line {number}{': ' if text else ''}{text}"


def _message(error: BaseException) -> str:
    if isinstance(error, OwtError):
        return str(error)
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return f"{type(error).__name__}: {error.msg}{source_line(error.filename, error.lineno)}"
    if isinstance(error, ValidationError) and sets_an_option(error):
        name = error.errors()[0]["loc"][-1]
        return (
            f"it sets `self.{name}`, but options are read-only. Keep state in `self._{name}`, and "
            f"give that its first value in the class, as in `_{name}: float = 0`."
        )
    if isinstance(error, PydanticUserError) and error.code == "model-field-missing-annotation":
        return (
            f"{error.message.partition('. All model fields')[0]}. An option needs a type, as in "
            "`window: int = 30`. If that name is a method of the base class, write it with `def`."
        )
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _hint_on_arrays(component: Component, error: BaseException) -> str:
    """A subclass of a built-in gets arrays without having asked for them."""
    gets_arrays = any(getattr(component, flag, None) is True for flag in ("batched", "memoryless"))
    if not (gets_arrays and isinstance(error, ValueError) and "truth value of an" in str(error)):
        return ""
    return (
        ". Its class, or one that it inherits from, says that it takes arrays. To use `if` on "
        "single numbers, set `batched = memoryless = False` in the class."
    )


def _failing_line(error: BaseException, module: str) -> str:
    package = module.partition(".")[0]
    if isinstance(error, SyntaxError):
        return ""
    for frame, number in reversed(list(walk_tb(error.__traceback__))):
        if is_users_frame(frame, package):
            return source_line(frame.f_code.co_filename, number)
    return ""


def _is_users(module: str, file: str, package: str) -> bool:
    home = module.partition(".")[0]
    return home != "owt_bt" and (home == package or not is_library(file))
