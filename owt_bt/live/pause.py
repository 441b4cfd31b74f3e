"""Ctrl-C and SIGTERM pause a run at once, but never between a bar's record and its hooks."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Pause:
    """While it is entered, both signals raise KeyboardInterrupt."""

    def __init__(self) -> None:
        self._deferring = self._due = False

    def __enter__(self) -> Self:
        self._before = [signal.signal(number, self._interrupt) for number in _SIGNALS]
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in zip(_SIGNALS, self._before, strict=True):
            signal.signal(number, handler)

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """The first signal inside takes effect at the end. A second does not wait."""
        self._deferring = True
        try:
            yield
        finally:
            self._deferring = False
        if self._due:
            self._due = False
            raise KeyboardInterrupt

    def _interrupt(self, *_: object) -> None:
        if self._due or not self._deferring:
            raise KeyboardInterrupt
        self._due = True
