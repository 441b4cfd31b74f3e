"""The alerts of one process, from its start to a last try before it exits."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from time import monotonic

from owt_bt.config.paper_options import PaperOptions
from owt_bt.live.alerts.message import message_of
from owt_bt.live.alerts.sender import Sender
from owt_bt.live.alerts.targets import targets_of
from owt_bt.live.journal.events import Event, failure_event
from owt_bt.live.journal.outbox import Outbox
from owt_bt.market.side import Side

_LAST_TRY = 5.0  # seconds


class Alerts:
    """With no URLs it does nothing, and Apprise is not loaded."""

    def __init__(
        self, options: PaperOptions, side: Side, journal: Path, warn: Callable[[str], None]
    ) -> None:
        """Refuses a URL that cannot be used. `warn` is called from other threads too."""
        self._journal, self._warn = journal, warn
        self.failure_is_recorded = self._follows_journal = False
        compose = partial(message_of, run=journal.stem, side=side)
        self._senders = [
            Sender(target, options.notify_every, compose, warn)
            for target in targets_of(options.notify)
        ]

    @contextmanager
    def sending(self) -> Iterator[None]:
        for sender in self._senders:
            sender.start()
        try:
            yield
        except Exception as error:
            if not (self.failure_is_recorded and self._follows_journal):
                self.add_unrecorded(failure_event(error))
            raise
        finally:
            self._try_once_more()

    def follow_journal(self) -> None:
        """Send what the journal records from now on, and what earlier processes left unsent."""
        if not self._senders:
            return
        try:
            with closing(Outbox(self._journal)) as outbox:
                positions = outbox.enrol({sender.target.digest for sender in self._senders})
            for sender in self._senders:
                sender.follow(Outbox(self._journal), positions[sender.target.digest])
            self._follows_journal = True
        except sqlite3.Error as error:
            self._warn(f"Only a failure will be sent, as the journal cannot keep alerts: {error}.")

    def add_unrecorded(self, event: Event) -> None:
        """Send an event that no journal could take. It lasts only as long as this process."""
        for sender in self._senders:
            sender.add_unrecorded(event)

    def _try_once_more(self) -> None:
        deadline = monotonic() + _LAST_TRY
        for sender in self._senders:
            sender.stop()
        for sender in self._senders:
            sender.join(max(deadline - monotonic(), 0))
            if not sender.is_done:
                self._warn(
                    f"Some alerts have not reached {sender.target.name}. The same command sends "
                    "those that the journal holds, even if the run is over."
                )
