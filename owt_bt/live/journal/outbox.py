"""The journal as an outbox. It keeps how far each target was told, so a kill loses no alert."""

import json
import sqlite3
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from owt_bt.live.journal.events import Kind
from owt_bt.live.journal.reader import PATIENCE
from owt_bt.trading.guarantee import ROUNDING

_FILL_COLUMNS = ("bar", "label", "number", "price", "amount", "fee", "time")


class Position(NamedTuple):
    """The latest event and the latest bar with fills that a target was told of."""

    event: int
    bar: int
    told: str
    """That bar's fills as JSON, since finishing a run can add to them."""


class TimedEvent(NamedTuple):
    time: str
    kind: str
    message: str


@dataclass(frozen=True)
class Batch:
    """What one alert tells."""

    events: Sequence[TimedEvent] = ()
    fills: pd.DataFrame = field(default_factory=pd.DataFrame)
    all_fills: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Those of the whole run, if it ends in this batch."""

    def __bool__(self) -> bool:
        return bool(self.events) or not self.fills.empty


class Outbox:
    """A connection for one thread at a time. Its methods raise `sqlite3.Error`."""

    def __init__(self, journal: Path) -> None:
        self._db = sqlite3.connect(
            f"{journal.as_uri()}?mode=rw",
            timeout=PATIENCE,
            isolation_level=None,
            check_same_thread=False,
            uri=True,
        )
        # The run must not wait for this to reach the disk. At worst, an alert is sent twice.
        self._db.execute("PRAGMA synchronous = NORMAL")
        self._db.execute("PRAGMA cache_size = 32")

    def close(self) -> None:
        self._db.close()

    def enrol(self, targets: Collection[str]) -> dict[str, Position]:
        """A new target takes over what a removed one was owed, or else starts from now."""
        with self._transaction("IMMEDIATE") as db:
            rows = db.execute("SELECT target, event, bar, told FROM alerts")
            known = {target: Position(*position) for target, *position in rows}
            removed = [known[target] for target in known if target not in targets]
            start = min(removed) if removed else self._now()
            db.executemany(
                "DELETE FROM alerts WHERE target = ?", [(k,) for k in known if k not in targets]
            )
            db.executemany(
                "INSERT OR IGNORE INTO alerts VALUES (?, ?, ?, ?, NULL)",
                [(target, *start) for target in targets],
            )
        return {target: known.get(target, start) for target in targets}

    def has_event(self, after: Position, kinds: Collection[str]) -> bool:
        found = self._db.execute("SELECT DISTINCT kind FROM events WHERE id > ?", (after.event,))
        return any(kind in kinds for (kind,) in found.fetchall())

    def unsent(self, after: Position, kinds: Collection[str]) -> tuple[Batch, Position]:
        """The fills and the events of these kinds, and the position that follows them."""
        with self._transaction("DEFERRED") as db:
            now = self._now()
            if now == after:
                return Batch(), now
            rows = db.execute(
                "SELECT time, kind, message FROM events WHERE id > ? ORDER BY id", (after.event,)
            )
            events = [event for event in map(TimedEvent._make, rows) if event.kind in kinds]
            fills = _untold(self._fills_from(after.bar), after)
            if any(event.kind == Kind.FINISHED for event in events):
                return Batch(events, fills, self._fills_from(0)), now
            return Batch(events, fills), now

    def save(self, target: str, position: Position, now: str, *, arrived: bool) -> None:
        self._db.execute(
            "UPDATE alerts SET event = ?, bar = ?, told = ?,"
            " failing_since = CASE WHEN ? THEN NULL ELSE ifnull(failing_since, ?) END"
            " WHERE target = ?",
            (*position, arrived, now, target),
        )

    @contextmanager
    def _transaction(self, mode: str) -> Iterator[sqlite3.Connection]:
        with self._db:
            self._db.execute(f"BEGIN {mode}")
            yield self._db

    def _now(self) -> Position:
        [(event, bar)] = self._db.execute(
            "SELECT ifnull((SELECT max(id) FROM events), 0),"
            " ifnull((SELECT max(bar) FROM fills), 0)"
        )
        told = self._db.execute("SELECT label, number, amount FROM fills WHERE bar = ?", (bar,))
        return Position(event, bar, json.dumps(told.fetchall()))

    def _fills_from(self, bar: int) -> pd.DataFrame:
        rows = self._db.execute(
            f"SELECT {', '.join(_FILL_COLUMNS)} FROM fills JOIN candles USING (bar) WHERE bar >= ?"
            " ORDER BY bar, label, number",
            (bar,),
        )
        return pd.DataFrame(rows.fetchall(), columns=list(_FILL_COLUMNS))


def _untold(fills: pd.DataFrame, after: Position) -> pd.DataFrame:
    """What the fills add to those that were told, so that all told amounts make the budget."""
    left = fills["amount"].astype(float)
    for label, number, amount in json.loads(after.told):
        same = (fills["bar"] == after.bar) & (fills["label"] == label) & (fills["number"] == number)
        left[same] -= amount
    # A fill that another machine made again may differ from the told one in its last digits.
    return fills.assign(amount=left)[left > ROUNDING * fills["amount"]]
