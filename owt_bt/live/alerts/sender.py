"""A thread for each target, so that a slow one holds up neither the run nor another target."""

import sqlite3
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf
from time import monotonic

from owt_bt.live.alerts.message import TOPICS, URGENT, Message
from owt_bt.live.alerts.targets import Target
from owt_bt.live.journal.events import Event, event_time
from owt_bt.live.journal.outbox import Batch, Outbox, Position, TimedEvent

_SECONDS_A_LOOK = 1.0
_LONGEST_WAIT = 60.0


class Sender(threading.Thread):
    """Sends whatever the journal has beyond its position, and moves on only once that arrived."""

    def __init__(
        self,
        target: Target,
        every: float,
        compose: Callable[[Batch], Message],
        warn: Callable[[str], None],
    ) -> None:
        super().__init__(name="owt-bt alerts", daemon=True)
        self.target, self._every, self._compose, self._warn = target, every, compose, warn
        self.is_done = False
        """Whether it has stopped with nothing left to send."""
        self._outbox: Outbox | None = None
        self._unrecorded: list[TimedEvent] = []
        self._stopping = threading.Event()
        self._sent_at = -inf
        self._is_failing = False

    def follow(self, outbox: Outbox, position: Position) -> None:
        """The outbox is this thread's from now on."""
        self._position = position
        self._outbox = outbox

    def add_unrecorded(self, event: Event) -> None:
        self._unrecorded.append(TimedEvent(event_time(), *event))

    def stop(self) -> None:
        """Ask for one last try, without waiting for it."""
        self._stopping.set()

    def run(self) -> None:
        wait = _SECONDS_A_LOOK
        while not self._stopping.wait(wait):
            arrived = self._send(at_once=monotonic() - self._sent_at >= self._every)
            wait = _SECONDS_A_LOOK if arrived else min(2 * wait, _LONGEST_WAIT)
        self.is_done = self._send(at_once=True)
        if self._outbox:
            self._outbox.close()

    def _send(self, *, at_once: bool) -> bool:
        """False if something is due and did not arrive."""
        unrecorded, outbox = list(self._unrecorded), self._outbox
        batch, position, is_read = Batch(), None, True
        try:
            if outbox and (at_once or unrecorded or outbox.has_event(self._position, URGENT)):
                batch, position = outbox.unsent(self._position, TOPICS)
        except sqlite3.Error:
            is_read = False  # the run's failure may be about just that, and must still be sent
        batch = replace(batch, events=sorted([*unrecorded, *batch.events], key=lambda e: e.time))
        if not batch:
            return is_read
        arrived = self.target.send(self._compose(batch))
        if arrived:
            del self._unrecorded[: len(unrecorded)]
            self._sent_at = monotonic()
            if position:
                self._position = position
        self._record(arrived)
        return arrived and is_read

    def _record(self, arrived: bool) -> None:
        was_failing, self._is_failing = self._is_failing, not arrived
        if self._outbox:
            with suppress(sqlite3.Error):  # then the next process sends this batch again
                self._outbox.save(self.target.digest, self._position, event_time(), arrived=arrived)
        if arrived == was_failing and not self._stopping.is_set():
            news = "arrive again." if arrived else "do not arrive. They are kept, and tried again."
            self._warn(f"Alerts to {self.target.name} {news}")
