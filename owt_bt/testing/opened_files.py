"""Which files a plugin's own code opens. Altered prices cannot reach one that reads the feed's."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from traceback import walk_stack
from typing import Any

from owt_bt.base.options import setting
from owt_bt.extension.attribution import is_library, is_users_frame

Opened = dict[Path, tuple[str, int]]
"""Each file, and the source file and line that first opened it."""

_SYSTEM = ("/dev/", "/etc/", "/proc/", "/sys/", "/usr/")
_watch: ContextVar[tuple[Opened, str] | None] = ContextVar("watch", default=None)


@contextmanager
def watching(module: str) -> Iterator[Opened]:
    """`module` is the plugin's, by which its code is known even if it is installed."""
    _listen()
    opened: Opened = {}
    with setting(_watch, (opened, module.partition(".")[0])):
        yield opened


@cache
def _listen() -> None:
    sys.addaudithook(_on_event)  # which cannot be removed, so it idles outside `watching`


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or (watch := _watch.get()) is None:
        return
    (name, _, flags), (opened, package) = arguments, watch
    if isinstance(name, int) or flags & os.O_WRONLY:
        return
    path = Path(os.fsdecode(name)).resolve()
    if path.suffix in (".py", ".pyc") or is_library(str(path)) or not path.is_file():
        return
    for frame, line in walk_stack(sys._getframe(1)):
        if str(frame.f_globals.get("__name__")).startswith("owt_bt.testing"):
            return
        if is_users_frame(frame, package):
            opened.setdefault(path, (frame.f_code.co_filename, line))
            return


def is_system_file(path: Path) -> bool:
    return str(path).startswith(_SYSTEM)
