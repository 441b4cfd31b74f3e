"""The date that a daily bar has at its own market, which need not be its date in UTC."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from owt_bt.market.bars import Days, are_daily, local_days

from ..numbers import tidy_column
from ..table import Column, distinct, is_text
from .written import time_parts
from .zones import named_zone, utc_offset


def days_of(written: Column, times: pd.DatetimeIndex, timezone: str | None) -> Days | None:
    return local_days(times, wall_clock(written, times, timezone)) if are_daily(times) else None


def wall_clock(written: Column, times: pd.DatetimeIndex, timezone: str | None) -> Days:
    """By the zone or the offset that each time was `written` with, or else by `timezone`."""
    if pa.types.is_timestamp(written.type) and written.type.tz not in (None, "UTC"):
        timezone = written.type.tz
    wall = np.array((times.tz_convert(timezone) if timezone else times).tz_localize(None))
    if is_text(written):
        labels, which = distinct(pc.struct_field(time_parts(tidy_column(written)), "zone"))
        for at, label in enumerate(labels):
            rows = which == at
            if minutes := utc_offset(label):
                wall[rows] = times[rows].tz_localize(None) + pd.Timedelta(minutes=minutes)
            elif zone := named_zone(label):
                wall[rows] = times[rows].tz_convert(zone).tz_localize(None)
    return wall
