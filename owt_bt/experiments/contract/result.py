"""The best contract schedule for a predicted interruption, as a result."""

from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from owt_bt.base.jsonable import jsonable
from owt_bt.errors import InputError
from owt_bt.experiments.saved import Saved
from owt_bt.theory.contract import ROBUSTNESS, Schedule, best_schedule
from owt_bt.theory.numbers import Numbers

_SHORTEST, _LONGEST = 1e-100, 1e100


@dataclass(frozen=True, repr=False)
class ContractResult(Saved):
    report_kind = "contract"
    _job = "owt_bt.experiments.contract"

    tau: float
    slope: float
    schedule: Schedule
    consistency: float

    @property
    def brittle(self) -> Schedule:
        """The 2-consistent schedule, which finishes a contract at the predicted time."""
        return Schedule.finishing_at(self.tau)

    @property
    def contracts(self) -> pd.DataFrame:
        """Those around the prediction: the one that is running then, four before and two after."""
        length = self.schedule.longest_finished(self.tau) * 2.0 ** np.arange(-3, 4)
        return pd.DataFrame({"length": length, "start": length, "finish": 2 * length})

    def promise(self, interruption: Numbers) -> Numbers:
        with np.errstate(over="ignore"):
            asked = self.consistency + self.slope * np.abs(interruption - self.tau)
        return np.minimum(asked, ROBUSTNESS)

    def to_dict(self) -> dict[str, Any]:
        return jsonable(
            {
                "format": 1,
                "tau": self.tau,
                "slope": self.slope,
                "lambda": self.schedule.scale,
                "consistency": self.consistency,
                "contracts": self.contracts,
            }
        )


def schedule_contracts(tau: float, slope: float) -> ContractResult:
    """The best contract schedule for a predicted interruption, from the paper's appendix D.

    Args:
        tau: The predicted time of the interruption.
        slope: How much the ratio may grow for each unit of the prediction's error.
    """
    if not _SHORTEST <= tau <= _LONGEST:
        raise InputError(
            f"tau is {tau:g}, but it is the predicted time of the interruption. Give a positive "
            f"number, from {_SHORTEST:g} to {_LONGEST:g}."
        )
    if not 0 <= slope < inf:
        raise InputError(
            f"slope is {slope:g}, but it is how fast the ratio may grow with the prediction's "
            "error. Give a finite number, 0 or more."
        )
    return ContractResult(tau, slope, *best_schedule(tau, slope))
