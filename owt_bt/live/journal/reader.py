"""Reading a journal: all of it, as of one moment, checked, and without changing it."""

import json
import os
import sqlite3
from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass
from math import nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from owt_bt.components.prediction import ExpectedBest, Prediction
from owt_bt.errors import InputError, PluginError
from owt_bt.live.journal.events import Event
from owt_bt.live.journal.schema import CANDLE_COLUMNS, VERSION
from owt_bt.live.journal.settings import PaperSettings
from owt_bt.market.bars import Bars
from owt_bt.market.fills import Fills
from owt_bt.market.side import Side
from owt_bt.market.terms import RunTerms
from owt_bt.theory.numbers import Array
from owt_bt.trading.forecast import Forecast
from owt_bt.trading.trigger import NextTrigger

PATIENCE = 30.0
"""The seconds to wait for another connection's lock."""


class StrategyRecord(NamedTuple):
    traits: dict[str, Any]
    trigger: NextTrigger
    analysis: dict[str, Any]
    fills: Fills


@dataclass(frozen=True)
class JournalContents:
    settings: PaperSettings
    bars: Bars
    """The warm-up, and then the traded bars."""
    caught_up: Array
    """A flag for each traded bar."""
    terms: RunTerms | None
    """The bounds, once a bar was traded."""
    forecasts: dict[str, Forecast]
    """By owner."""
    strategies: dict[str, StrategyRecord]
    """By label, once a bar was traded."""
    events: list[Event]
    finished: bool
    failing_since: list[str | None]
    """For each target of alerts, since when they have not arrived, or None if they do."""

    @property
    def traded(self) -> int:
        return len(self.caught_up)

    @property
    def has_targets(self) -> bool:
        return bool(self.failing_since)

    @property
    def alerts_failing_since(self) -> str | None:
        return min(filter(None, self.failing_since), default=None)

    @property
    def warmup(self) -> int:
        return len(self.bars) - self.traded


def read_journal(path: Path) -> JournalContents:
    if not path.is_file():
        raise InputError(f"there is no journal at {path}. `owt-bt paper CONFIG` starts one.")
    try:
        with closing(_open_for_reading(path)) as db:
            db.execute("BEGIN")
            _check_version(db, path)
            _check_whole(db)
            return _read(db)
    except (sqlite3.Error, ValueError, TypeError, LookupError, PluginError) as error:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_CANTOPEN")):
            raise InputError(
                f"cannot read the journal {path}: {error}. Check its permissions, and close any "
                "other program that has it open."
            ) from None
        reason = " ".join(str(error).split())[:200]
        raise InputError(
            f"{path} is damaged, or is not a journal ({reason}). It was left as it is. Restore it "
            "from a copy, or name another `paper.journal` to start a new run."
        ) from None


def _open_for_reading(path: Path) -> sqlite3.Connection:
    # The last writable connection to close tidies up, and so would merge a log into the file.
    if Path(f"{path}-wal").exists():
        mode = "mode=ro"
    else:
        mode = "mode=rw" if os.access(path.parent, os.W_OK) else "immutable=1"
    return sqlite3.connect(
        f"{path.as_uri()}?{mode}", timeout=PATIENCE, isolation_level=None, uri=True
    )


def _check_version(db: sqlite3.Connection, path: Path) -> None:
    [(version,)] = db.execute("SELECT version FROM format")
    if version > VERSION:
        raise InputError(
            f"{path} is a journal of version {version}, and this owt-bt reads up to version "
            f"{VERSION}. It was left as it is. Upgrade owt-bt."
        )


def _check_whole(db: sqlite3.Connection) -> None:
    [(verdict,)] = db.execute("PRAGMA integrity_check(1)")
    if verdict != "ok":
        raise ValueError(verdict)
    for table in ("candles", "predictions", "fills"):
        [(written, found)] = db.execute(
            f"SELECT {table}, (SELECT count(*) FROM {table}) FROM totals"
        )
        if written != found:
            raise ValueError(f"it has {found} {table}, but {written} were written")


def _check_on_traded_bars(db: sqlite3.Connection, traded: int) -> None:
    for row in ("fill", "prediction"):
        if db.execute(f"SELECT 1 FROM {row}s WHERE bar < 0 OR bar >= ?", (traded,)).fetchone():
            raise ValueError(f"a {row} has no candle")


def _read(db: sqlite3.Connection) -> JournalContents:
    [(text, low, high, volatility, finished)] = db.execute(
        "SELECT terms, low, high, volatility, finished FROM run"
    )
    settings = PaperSettings.model_validate_json(text)
    flags = db.execute("SELECT caught_up FROM candles WHERE bar >= 0 ORDER BY bar")
    caught_up = np.fromiter((flag for (flag,) in flags), dtype=bool)
    forecasts: dict[str, Forecast] = defaultdict(dict)
    for bar, owner, *prediction in db.execute("SELECT * FROM predictions ORDER BY bar"):
        forecasts[owner][bar] = _prediction(*prediction)
    strategies = {
        label: StrategyRecord(
            json.loads(traits),
            NextTrigger(*trigger),
            json.loads(analysis or "{}"),
            _fills(db, label),
        )
        for label, traits, *trigger, analysis in db.execute("SELECT * FROM strategies")
    }
    terms = None
    if len(caught_up):
        sigma = nan if volatility is None else volatility
        terms = RunTerms(Side(settings.config["side"]), float(low), float(high), sigma)
        labels = {given.get("label", given["name"]) for given in settings.config["strategies"]}
        if labels != set(strategies):
            raise ValueError("its strategies are not those of its config")
        _check_on_traded_bars(db, len(caught_up))
    events = list(map(Event._make, db.execute("SELECT kind, message FROM events ORDER BY id")))
    bars = _bars(db, settings)
    return JournalContents(
        settings,
        bars,
        caught_up,
        terms,
        forecasts,
        strategies,
        events,
        bool(finished),
        _failing_since(db),
    )


def _failing_since(db: sqlite3.Connection) -> list[str | None]:
    if not db.execute("SELECT 1 FROM sqlite_master WHERE name = 'alerts'").fetchall():
        return []  # version 1
    return [since for (since,) in db.execute("SELECT failing_since FROM alerts")]


def _prediction(value: float, low: float | None, high: float | None, *last: Any) -> Prediction:
    """Version 1 has no columns for a forecast of the last price."""
    if not last or last[0] is None:
        return Prediction(value, low, high)
    return ExpectedBest(value, low, high, last=Prediction(last[0], last[1], last[2], "last"))


def _bars(db: sqlite3.Connection, settings: PaperSettings) -> Bars:
    def column(name: str) -> list[Any]:
        return [value for (value,) in db.execute(f"SELECT {name} FROM candles ORDER BY bar")]

    times = pd.to_datetime(column("time"), utc=True, format="ISO8601")
    if not (times.is_monotonic_increasing and times.is_unique):
        raise ValueError("its candles are out of order")
    extras = [json.loads(text) for text in column("extra") if text]
    columns = {
        name: np.array(
            column(name) if name in CANDLE_COLUMNS else [extra[name] for extra in extras], dtype
        )
        for name, dtype in settings.columns.items()
    }
    return Bars(times.as_unit(settings.time_unit), columns, settings.notes)


def _fills(db: sqlite3.Connection, label: str) -> Fills:
    rows = db.execute(
        "SELECT bar, price, amount, fee FROM fills WHERE label = ? ORDER BY bar, number", (label,)
    )
    return Fills.of_rows(rows)
