"""What the history before a run showed: its recent volatility, and how good its predictor was."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import isnan, nan
from typing import Any, Self

import numpy as np

from owt_bt.theory.belief import Belief
from owt_bt.theory.numbers import Array, Numbers

STAGES = 4
"""A run is cut into this many parts, and forecasts are judged by the part in which they came."""
CASES = 2 * STAGES


def case_of(of_last: Numbers | bool, bar: Numbers, bars: Numbers) -> Array:
    """Forecasts share a belief if they are of the same price, and came in the same stage."""
    return np.asarray(of_last * STAGES + bar * STAGES // bars).astype(np.intp)


def no_beliefs() -> Array:
    return np.array([Belief()] * CASES).T


@dataclass(frozen=True, eq=False)
class TrackRecord:
    """That of one run, or those of several windows along the last axis."""

    volatility: Numbers
    """The standard deviation of log returns per bar, in the latest bars of the warm-up."""
    summary: str = ""
    """What was learnt, in a sentence."""
    skill: Numbers = nan
    """Over all its rehearsed forecasts, or NaN if none could be rehearsed."""
    beliefs: Array = field(default_factory=no_beliefs)
    """The fields of a `Belief`, by case."""

    @property
    def is_heeded(self) -> bool:
        """Whether any forecast is believed at all."""
        return bool(np.isfinite(Belief(*self.beliefs).noise).any())

    def belief(self, case: Array) -> Belief:
        place = (case, *np.indices(self.beliefs.shape[2:]))
        return Belief(*(values[place] for values in self.beliefs))

    @classmethod
    def stacked(cls, records: Sequence[Self]) -> Self:
        return cls(
            np.array([record.volatility for record in records]),
            skill=np.array([record.skill for record in records]),
            beliefs=np.stack([record.beliefs for record in records], axis=-1),
        )

    def of_window(self, window: int) -> Self:
        volatility, skill = (np.asarray(x)[window] for x in (self.volatility, self.skill))
        return replace(self, volatility=volatility, skill=skill, beliefs=self.beliefs[..., window])

    def to_dict(self) -> dict[str, Any]:
        """As a journal keeps it. JSON has no infinity, so an ignored case is None."""
        return {
            "volatility": float(self.volatility),
            "summary": self.summary,
            "skill": None if isnan(self.skill) else float(self.skill),
            "beliefs": [row if np.isfinite(row).all() else None for row in self.beliefs.T.tolist()],
        }

    @classmethod
    def from_dict(cls, kept: dict[str, Any]) -> Self:
        beliefs = np.array([Belief(*row or ()) for row in kept["beliefs"]]).T
        skill = nan if kept["skill"] is None else kept["skill"]
        return cls(kept["volatility"], kept["summary"], skill, beliefs)
