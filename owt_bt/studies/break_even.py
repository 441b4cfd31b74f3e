"""How good a forecast must be: as a skill, and as an error of the log price in σ√bars."""

from math import inf, nan, sqrt
from typing import Any

import numpy as np

from owt_bt.studies.grid import ORACLE_ERRORS
from owt_bt.studies.measures import WindowResults
from owt_bt.theory.numbers import Array

_NO_SLOPE = 1e-9
_GAINS = ("vs_baseline_bps", "vs_baseline_bps_low", "vs_baseline_bps_high")


Lines = dict[int, dict[str, float]]
"""Lines of the scorecard, by row."""


def curve(measured: dict[str, Array], lines: Lines, rows: range) -> dict[str, Array]:
    """A strategy's results with the noisy oracle, at each of its errors."""
    names = ("mean_ratio", "tail_ratio", *_GAINS)
    return {
        "error": np.array(ORACLE_ERRORS),
        **{name: measured[name][rows[1:]] for name in names},
        "skill": np.array([lines[row]["skill"] for row in rows[1:]]),
    }


def break_even(
    window_results: WindowResults, measured: dict[str, Array], lines: Lines, rows: range
) -> dict[str, Any]:
    """Where the curve and the ends of its interval reach zero, and the user's own predictor."""
    points, own = curve(measured, lines, rows), rows[0]
    read = window_results.read(np.array([own]), "move", "predicted_move")
    known = ~np.isnan(read["predicted_move"])
    rms_error, like_the_oracle = placed(read["predicted_move"][known], read["move"][known])
    errors = {end: crossing(points[f"vs_baseline_bps{end}"]) for end in ("", "_low", "_high")}
    return {
        **{f"error{end}": error for end, error in errors.items()},
        "own_error": like_the_oracle,
        "own_rms_error": rms_error,
        **{f"own_{name}": measured[name][own] for name in _GAINS},
        "skill": skill_at(errors[""], points["skill"]),
        "skill_low": skill_at(errors["_high"], points["skill"]),
        "skill_high": skill_at(errors["_low"], points["skill"]),
        **{f"own_{name}": lines[own][name] for name in ("skill", "skill_low", "skill_high")},
    }


def skill_at(error: float, skills: Array) -> float:
    """The oracle's skill at an error of `crossing`: its least beyond the curve, infinite at 0."""
    if error == 0:
        return inf
    return float(np.interp(error, ORACLE_ERRORS, np.maximum(np.minimum.accumulate(skills), 0)))


def placed(predicted: Array, moves: Array) -> tuple[float, float]:
    """A predictor's root mean square error, and the error of an oracle that knows no more.

    The oracle follows the true move however noisy it is. A forecast that ignores the move can be
    as near and still be worthless, so its noise is counted per unit of the move that it follows.
    """
    if len(moves) < 3 or not np.ptp(moves):
        return nan, nan
    rms_error = sqrt(np.mean((predicted - moves) ** 2))
    (variance, covariance), (_, own_variance) = np.cov(moves, predicted)
    slope = covariance / variance
    noise = sqrt(max(own_variance - slope * covariance, 0))
    return rms_error, max(rms_error, noise / slope) if slope > _NO_SLOPE else inf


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
