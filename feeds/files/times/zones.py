"""From the time on a wall clock to UTC."""

import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ..cells import is_number
from ..table import Table
from .epochs import Instants

# CST, IST and BST are left out: each is the name of several zones.
_HOURS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    **{"EET": 2, "EEST": 3, "MSK": 3, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9},
    **{"AEST": 10, "AEDT": 11, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6},
    **{"PST": -8, "PDT": -7},
}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])([01]?\d):?([0-5]\d)?(?: ?[(\[].*| [A-Z]{3,4})?")


def utc_offset(label: str) -> int | None:
    """In minutes, of a label such as `+02:00`, `GMT-0500` or `EDT`."""
    if match := _OFFSET.fullmatch(label):
        return int(f"{match[1]}1") * (60 * int(match[2]) + int(match[3] or 0))
    hours = _HOURS.get(label.strip("()").upper())
    return None if hours is None else 60 * hours


def named_zone(label: str) -> str | None:
    try:
        return ZoneInfo(label).key if "/" in label else None
    except (KeyError, ValueError, OSError):
        return None


def zone_in(name: str) -> str | None:
    """The zone other than UTC that a header such as `Time (EET)` speaks of."""
    labels = re.findall(r"(?:UTC|GMT) ?[-+][\d:]+|[A-Z][a-z]+/\w+|US/\w+|[A-Z]+|[Ll]ocal", name)
    vague = ("ET", "CT", "CST", "IST", "BST", "Local", "local")
    return next((z for z in labels if utc_offset(z) or named_zone(z) or z in vague), None)


def to_utc(table: Table, name: str, wall: Instants, zone: str) -> Instants:
    """In the hour that comes twice, the order of the rows tells which time is meant."""
    known = wall[~np.isnat(wall)]
    step = -1 if len(known) and known[0] > known[-1] else 1
    times = pd.DatetimeIndex(wall[::step])
    try:
        local = times.tz_localize(zone, ambiguous="infer", nonexistent="NaT")
    except ValueError:
        local = times.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    instants = local.tz_convert(None).to_numpy()[::step]
    problem = (
        f"is skipped or repeated when the clocks change in {zone}. "
        "Check `timezone`; a fixed offset is written as Etc/GMT+5 for UTC-5."
    )
    lost = np.isnat(instants) & ~np.isnat(wall)
    if lost.any():  # a table of hours may keep an empty row for the one that is skipped
        rows = table.keep(lost)
        if any(
            is_number(cell)
            for other in rows.columns
            if other != name
            for cell in rows.sample(other)
        ):
            table.refuse(lost, name, problem)
    return instants
