"""Anything that a result holds, as strict JSON."""

from collections.abc import Mapping
from datetime import datetime
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

from owt_bt.base.times import first_instant, iso


def jsonable(value: Any) -> Any:
    """NaN and infinity become null, times become ISO 8601 in UTC, and a table its rows."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return value if isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, datetime):
        return iso(value if value.tzinfo else first_instant(value))
    if isinstance(value, pd.DataFrame):
        return jsonable(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {str(jsonable(key)): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return str(value)
