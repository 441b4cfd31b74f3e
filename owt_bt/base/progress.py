"""One line on a terminal's stderr that says how far the work is. It leaves nothing behind.

Work names itself with `progress`, which costs next to nothing. Inside `showing`, a thread looks at
that a few times a second, and draws the line whenever nothing else has been written for a while.
"""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stderr, redirect_stdout, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import timedelta
from shutil import get_terminal_size
from threading import Event, RLock, Thread, current_thread, main_thread
from time import monotonic
from typing import Any, TextIO

QUIET_SECONDS = 1.0
_SECONDS_A_FRAME = 0.2
_BAR_WIDTH = 24
_ESCAPE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


@dataclass(eq=False)
class _Task:
    title: str
    total: float = 0
    done: Callable[[], float] = float
    began: float = field(default_factory=monotonic)
    done_at_first: float = 0

    def text(self) -> str:
        seconds = monotonic() - self.began
        if not self.total:
            return f"{self.title}... {_clock(seconds)}"
        done = min(max(self.done(), 0), self.total)
        bar = "=" * int(_BAR_WIDTH * done / self.total)
        text = f"{self.title} [{bar:<{_BAR_WIDTH}}] {int(100 * done / self.total)}%"
        if not self.done_at_first < done < self.total:
            return f"{text}, {_clock(seconds)} so far"
        return f"{text}, {_clock(seconds * (self.total - done) / (done - self.done_at_first))} left"


class _Line:
    def __init__(self, terminal: TextIO | None) -> None:
        self.tasks = [_Task("Working")]
        self._terminal, self._lock = terminal, RLock()
        self._written_at, self._is_mid_line, self._width = monotonic(), False, 0

    def keep_drawing(self, until: Event) -> None:
        while not until.wait(_SECONDS_A_FRAME):
            with self._lock:
                if monotonic() - self._written_at >= QUIET_SECONDS:
                    self.draw()

    def draw(self) -> None:
        """The outermost task that knows its total says most about the wait."""
        with self._lock:
            if self._terminal and not self._is_mid_line:
                tasks = list(self.tasks)
                text = next((task for task in tasks if task.total), tasks[-1]).text()
                text = "".join(filter(str.isprintable, text))[: _columns(self._terminal) - 1]
                self._put(f"\r{text:<{self._width}}")
                self._width = len(text)

    def erase(self) -> None:
        with self._lock:
            if self._width:
                self._put(f"\r{' ' * self._width}\r")
                self._width = 0

    def write_to(self, stream: TextIO, text: str) -> int:
        with self._lock:
            self.erase()
            written, self._written_at = stream.write(text), monotonic()
            if (visible := _ESCAPE.sub("", text)) and (stream is self._terminal or stream.isatty()):
                self._is_mid_line = visible[-1] not in "\r\n"
            return written

    def _put(self, text: str) -> None:
        with suppress(OSError, ValueError):  # a terminal that is gone must not stop the work
            print(text, end="", file=self._terminal, flush=True)


class _Stream:
    """Stands in for stdout or stderr, so that the line makes way for whatever is written."""

    def __init__(self, stream: TextIO, line: _Line) -> None:
        self._stream, self._line = stream, line

    def write(self, text: str) -> int:
        return self._line.write_to(self._stream, text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


_line: ContextVar[_Line | None] = ContextVar("line", default=None)


@contextmanager
def showing(*, is_command: bool = False) -> Iterator[None]:
    """Show the progress of the work inside. A command also gives its advice off a terminal."""
    if _line.get() is not None or current_thread() is not main_thread():
        yield
        return
    terminal = sys.stderr if _is_terminal() else None
    token = _line.set(line := _Line(terminal)) if terminal or is_command else None
    try:
        with _drawn(line) if terminal else nullcontext():
            yield
    finally:
        if token:
            _line.reset(token)


@contextmanager
def progress(
    title: str, total: float = 0, done: Callable[[], float] = float, *, at_once: bool = False
) -> Iterator[None]:
    """Name the work inside. Another thread calls `done` to learn how much of `total` is done.

    With `at_once`, it is shown even if it is over quickly.
    """
    if (line := _line.get()) is None:
        yield
        return
    line.tasks.append(task := _Task(title, total, done, done_at_first=done()))
    try:
        if at_once:
            line.draw()
        yield
        if at_once:
            line.draw()
    finally:
        line.tasks.remove(task)


def advise(text: str) -> None:
    """Tell whoever is waiting, in a line that stays."""
    if _line.get() is not None:
        print(text, file=sys.stderr)


@contextmanager
def _drawn(line: _Line) -> Iterator[None]:
    is_over = Event()
    thread = Thread(target=line.keep_drawing, args=(is_over,), daemon=True)
    out, err = (stream and _Stream(stream, line) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err):
        thread.start()
        try:
            yield
        finally:
            is_over.set()
            thread.join()
            line.erase()


def _is_terminal() -> bool:
    """rich decides, as it does for colours, so `TERM=dumb` and `TTY_INTERACTIVE=0` count."""
    if not (sys.stderr and (sys.stderr.isatty() or os.environ.get("TTY_COMPATIBLE") == "1")):
        return False
    from rich.console import Console

    return Console(stderr=True).is_interactive


def _columns(terminal: TextIO) -> int:
    with suppress(OSError, ValueError):
        if columns := os.get_terminal_size(terminal.fileno()).columns:
            return columns
    return get_terminal_size().columns


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds))).removeprefix("0:")
