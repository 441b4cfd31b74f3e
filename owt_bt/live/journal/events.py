"""What happens in a paper run besides its bars. The journal keeps each event by its kind."""

from datetime import UTC, datetime
from enum import StrEnum
from typing import NamedTuple

from owt_bt.base.times import iso
from owt_bt.errors import OwtError
from owt_bt.extension.attribution import describe


class Kind(StrEnum):
    STARTED = "started"
    PAUSED = "paused"
    FAILED = "failed"
    FINISHED = "finished"
    STALE = "stale"
    RECOVERED = "recovered"
    BREACH = "breach"
    GAP = "gap"
    REVISED = "revised"
    PREDICTOR = "predictor"
    HOOK = "hook"
    NOTE = "note"


class Event(NamedTuple):
    kind: str
    message: str


def event_time() -> str:
    """The time now, as events and alerts are stamped with it."""
    return iso(datetime.now(UTC).replace(microsecond=0))


def failure_event(error: Exception) -> Event:
    return Event(Kind.FAILED, str(error) if isinstance(error, OwtError) else describe(error))
