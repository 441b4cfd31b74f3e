"""How accurate a forecast must be. Errors are of the log price, in multiples of σ√bars."""

from math import inf, nan, sqrt
from typing import Any

import numpy as np

from owt_bt.studies.grid import ORACLE_ERRORS
from owt_bt.studies.measures import Evidence
from owt_bt.theory.numbers import Array

_GAINS = ("vs_baseline_bps", "vs_baseline_bps_low", "vs_baseline_bps_high")


def curve(measured: dict[str, Array], rows: range) -> dict[str, Array]:
    """A strategy's results with the noisy oracle, at each of its errors."""
    names = ("mean_ratio", "tail_ratio", *_GAINS)
    return {"error": np.array(ORACLE_ERRORS), **{name: measured[name][rows[1:]] for name in names}}


def break_even(evidence: Evidence, measured: dict[str, Array], rows: range) -> dict[str, Any]:
    """Where the curve and the ends of its interval reach zero, and the user's own predictor."""
    points, own = curve(measured, rows), rows[0]
    errors = evidence.read(np.array([own]), "scaled_error")["scaled_error"]
    known = errors[~np.isnan(errors)]
    return {
        **{
            f"error{end}": crossing(points[f"vs_baseline_bps{end}"])
            for end in ("", "_low", "_high")
        },
        "own_error": sqrt(np.mean(known**2)) if len(known) else nan,
        **{f"own_{name}": measured[name][own] for name in _GAINS},
    }


def crossing(gains: Array) -> float:
    """The error at which the gain is first gone: 0 if there never is one, infinite if it stays."""
    if np.isnan(gains).any():
        return nan
    if (gains > 0).all():
        return inf
    after = int(np.argmax(gains <= 0))
    if after == 0:
        return 0.0
    share = gains[after - 1] / (gains[after - 1] - gains[after])
    return float(np.interp(after - 1 + share, range(len(gains)), ORACLE_ERRORS))
