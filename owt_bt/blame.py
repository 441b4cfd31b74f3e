"""When a plugin raises, say which one, on which bar, and on which line of its own code."""

import inspect
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from traceback import FrameSummary, extract_tb

from owt_bt.errors import OwtError, PluginError
from owt_bt.options import Component

_LIBRARIES = tuple({sysconfig.get_path(place) for place in ("stdlib", "purelib", "platlib")})


@contextmanager
def blame(component: Component, bar: int | None = None) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        explained = blamed(component, error, bar)
        if explained is error:
            raise
        raise explained from error


def blamed(component: Component, error: Exception, bar: int | None = None) -> OwtError:
    """The error to raise in place of `error`. One that explains itself is left as it is."""
    if isinstance(error, OwtError) and not isinstance(error, PluginError):
        return error
    where = "" if bar is None else f" on bar {bar}"
    try:
        own_file = inspect.getfile(type(component))
    except (OSError, TypeError):
        own_file = ""
    return PluginError(
        f"the {component.kind} {component.name!r} failed{where}: {describe(error, own_file)}"
    )


def describe(error: BaseException, own_file: str = "") -> str:
    """The error, and the last line of the plugin's own code that led to it."""
    if isinstance(error, OwtError):
        return str(error)
    if isinstance(error, SyntaxError):
        said = f"SyntaxError: {error.msg}"
        return f"{said}\n  {error.filename}, line {error.lineno}: {(error.text or '').strip()}"
    said = f"{type(error).__name__}: {error}"
    frame = _own_frame(extract_tb(error.__traceback__), own_file)
    return f"{said}\n  {frame.filename}, line {frame.lineno}: {frame.line}" if frame else said


def _own_frame(frames: list[FrameSummary], own_file: str) -> FrameSummary | None:
    own = [frame for frame in frames if frame.filename == own_file]
    core = __file__.removesuffix("blame.py")
    outside = [
        frame for frame in frames if not frame.filename.startswith((*_LIBRARIES, core, "<frozen"))
    ]
    return next(reversed(own or outside), None)
