"""Times as users write and read them: ISO 8601, in UTC."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Annotated, Any

import pandas as pd
from pydantic import PlainValidator, WithJsonSchema

_DAY_PATTERNS = ("%d %B %Y", "%d %b %Y", "%B %d %Y", "%b %d %Y", "%Y %m %d", "%d %m %Y", "%m %d %Y")


def _parse(value: Any) -> date:
    if isinstance(value, str):
        text = re.sub(r"^(\d{4})[/.](\d\d)[/.](\d\d)", r"\1-\2-\3", value.strip())
        for spelling in (text, _with_iso_day(text)):
            for parse in (date.fromisoformat, datetime.fromisoformat):
                with suppress(ValueError):
                    return _parse(parse(spelling))
    if isinstance(value, datetime):
        with suppress(OverflowError):  # in UTC, it lies before the year 1 or after 9999
            return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
    elif isinstance(value, date):
        return value
    raise ValueError(f"{value!r} is not a time. Write it as 2024-05-20 or 2024-05-20T14:30:00Z")


def _with_iso_day(text: str) -> str:
    """Rewrite a day such as `7 May 2024`. `07/05/2024` could be two days, so it is left."""
    parts = re.fullmatch(
        r"(\w+)\W+(\w+)\W+(\d+),?( .*)?", re.sub(r"(?<=\d)(st|nd|rd|th)", "", text)
    )
    if parts is None:
        return text
    days = set()
    for pattern in _DAY_PATTERNS:
        with suppress(ValueError):
            days.add(datetime.strptime(" ".join(parts.group(1, 2, 3)), pattern).date())
    return f"{days.pop()}{parts[4] or ''}" if len(days) == 1 else text


# A day, or a datetime in UTC. A day stays a day, so that a range can end with all of it.
Time = Annotated[date, PlainValidator(_parse), WithJsonSchema({"type": "string"})]


def first_instant(time: date) -> pd.Timestamp:
    stamp = pd.Timestamp(time)
    return stamp.tz_convert("UTC") if stamp.tzinfo else stamp.tz_localize("UTC")


def last_instant(time: date) -> pd.Timestamp:
    if isinstance(time, datetime):
        return first_instant(time)
    return first_instant(datetime.combine(time, datetime.max.time()))


def iso(time: datetime) -> str:
    return time.isoformat().replace("+00:00", "Z")


def brief(time: datetime) -> str:
    """For sentences and tables: midnight is shown as its day alone."""
    return iso(time).removesuffix("T00:00:00Z")
