"""Writing a journal. Each bar is one transaction, so any death leaves only whole bars."""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from owt_bt.base.jsonable import jsonable
from owt_bt.base.times import iso
from owt_bt.components.predictor import Prediction
from owt_bt.errors import OwtError
from owt_bt.live.journal.events import Event, event_time
from owt_bt.live.journal.reader import PATIENCE
from owt_bt.live.journal.schema import CANDLE_COLUMNS, FIRST_TABLES, MIGRATIONS, VERSION
from owt_bt.live.journal.settings import PaperSettings
from owt_bt.market.bars import Bars
from owt_bt.market.fills import Fill
from owt_bt.market.terms import RunTerms
from owt_bt.trading.trigger import NextTrigger


@dataclass
class BarRecord:
    """One traded bar: its candle, which is `bars` at `row`, and all that came of it."""

    bars: Bars
    row: int
    caught_up: bool = False
    """Whether it was missed when it closed."""
    more_are_ready: bool = False
    bar: int = 0
    predictions: dict[str, Prediction] = field(default_factory=dict)
    fills: dict[str, list[Fill]] = field(default_factory=dict)
    triggers: dict[str, NextTrigger] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    start: tuple[RunTerms, Mapping[str, Any]] | None = None
    """On the first bar: the bounds, and each strategy's traits."""


class Journal:
    """An existing journal that `read_journal` has accepted."""

    def __init__(self, path: Path, *, durable: bool = True) -> None:
        """A `durable` journal waits for the disk, so that even a power cut undoes no bar."""
        self.path = path
        with _explained(path):
            self._db = sqlite3.connect(path, timeout=PATIENCE, isolation_level=None)
            self._db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            self._db.execute("PRAGMA cache_size = 32")  # pages; it only appends

    @classmethod
    def create(cls, path: Path, settings: PaperSettings, warmup: Bars) -> None:
        """The file appears whole or not at all."""
        draft = Path(f"{path}.draft")
        with _explained(path):
            remove(draft)
            remove(path)  # the log of a deleted journal must not be taken for this one's
            with closing(cls(draft)) as journal:
                journal._db.executescript(
                    f"PRAGMA journal_mode = WAL; BEGIN; {FIRST_TABLES} COMMIT;"
                )
                journal.migrate()
                with journal._transaction() as db:
                    db.execute("INSERT INTO run (terms) VALUES (?)", (settings.model_dump_json(),))
                    for row in range(len(warmup)):
                        journal._add_candle(BarRecord(warmup, row, bar=row - len(warmup)))
            draft.rename(path)

    def migrate(self) -> None:
        """Bring it to today's version, wholly or not at all. Only the lock's holder may."""
        with self._transaction() as db:
            [(found,)] = db.execute("SELECT version FROM format")
            for version in range(found + 1, VERSION + 1):
                for statement in MIGRATIONS[version]:
                    db.execute(statement)
                db.execute("UPDATE format SET version = ?", (version,))

    def close(self) -> None:
        self._db.close()

    def add(self, record: BarRecord) -> None:
        with self._transaction() as db:
            if record.start:
                terms, traits = record.start
                numbers = (float(terms.low), float(terms.high), float(terms.volatility))
                db.execute("UPDATE run SET low = ?, high = ?, volatility = ?", numbers)
                db.executemany(
                    "INSERT INTO strategies (label, traits) VALUES (?, ?)",
                    [(label, _json(known)) for label, known in traits.items()],
                )
            self._add_candle(record)
            predictions = [
                (record.bar, who, *_columns_of(p)) for who, p in record.predictions.items()
            ]
            self._insert("predictions", predictions)
            self._add_results(record)

    def finish(self, last: BarRecord, analyses: Mapping[str, Any]) -> None:
        """End the run on its latest bar, with the fills that this has as the last one."""
        with self._transaction() as db:
            replaced = db.execute("DELETE FROM fills WHERE bar = ?", (last.bar,)).rowcount
            db.execute("UPDATE totals SET fills = fills - ?", (replaced,))
            self._add_results(last)
            db.executemany(
                "UPDATE strategies SET analysis = ?, acts = NULL, acts_at = NULL WHERE label = ?",
                [(_json(analysis), label) for label, analysis in analyses.items()],
            )
            db.execute("UPDATE run SET finished = 1")

    def log(self, event: Event) -> None:
        with self._transaction():
            self._add_event(event)

    def ask_to_finish(self) -> None:
        """The one write that needs no lock. Whichever process has the run carries it out."""
        with self._transaction() as db:
            db.execute("UPDATE run SET finish_asked = 1")

    def finish_is_asked(self) -> bool:
        with _explained(self.path):
            [(asked,)] = self._db.execute("SELECT finish_asked FROM run")
        return bool(asked)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with _explained(self.path), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield self._db

    def _add_candle(self, record: BarRecord) -> None:
        values = {name: _plain(column, record.row) for name, column in record.bars.columns.items()}
        prices = [values.pop(name, None) for name in CANDLE_COLUMNS]
        time, extra = iso(record.bars.times[record.row]), _json(values) if values else None
        self._insert("candles", [(record.bar, time, *prices, extra, record.caught_up)])

    def _add_results(self, record: BarRecord) -> None:
        fills = [
            (record.bar, label, number, fill.price, fill.amount, fill.fee)
            for label, own in record.fills.items()
            for number, fill in enumerate(own)
        ]
        self._insert("fills", fills)
        self._db.executemany(
            "UPDATE strategies SET promise = ?, acts = ?, acts_at = ? WHERE label = ?",
            [(*trigger, label) for label, trigger in record.triggers.items()],
        )
        for event in record.events:
            self._add_event(event)

    def _add_event(self, event: Event) -> None:
        message = event.message.encode(errors="replace").decode()
        self._db.execute(
            "INSERT INTO events VALUES (NULL, ?, ?, ?)", (event_time(), event.kind, message)
        )

    def _insert(self, table: str, rows: Sequence[tuple[Any, ...]]) -> None:
        """Rows are counted, so that a reader can tell if any were lost."""
        if rows:
            marks = ", ".join("?" * len(rows[0]))
            self._db.executemany(f"INSERT INTO {table} VALUES ({marks})", rows)
            self._db.execute(f"UPDATE totals SET {table} = {table} + ?", (len(rows),))


def remove(path: Path) -> None:
    for ending in ("", "-wal", "-shm", "-journal"):
        Path(f"{path}{ending}").unlink(missing_ok=True)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise OwtError(
            f"cannot write to the journal {path}: {error}. The bars in it are kept. Check the "
            "disk, and run the same command again."
        ) from None


def _columns_of(best: Prediction) -> tuple[float | None, ...]:
    stated = best.stated
    last = (stated.value, stated.low, stated.high) if stated.of == "last" else (None, None, None)
    return best.value, best.low, best.high, *last


def _plain(column: np.ndarray[Any, Any], row: int) -> Any:
    return str(column[row]) if column.dtype.kind == "M" else column.item(row)


def _json(value: Any) -> str:
    return json.dumps(jsonable(value))
