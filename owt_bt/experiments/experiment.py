"""What an experiment gives."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Claim:
    """What the paper says, beside what came out here."""

    about: str
    paper: str
    ours: str
    agrees: bool | None = None
    """None where the paper gives nothing to compare with."""


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    method: str
    claims: list[Claim] = field(default_factory=list)
    numbers: dict[str, Any] = field(default_factory=dict)
    data: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """What its figure shows."""
    notes: list[str] = field(default_factory=list)
    skipped: str | None = None
    """If it did not run, the way to run it."""


def gain(po: Any, profile: Any) -> Any:
    """The share by which PROFILE's ratio is below PO's."""
    return 1 - profile / po


def percent_range(shares: "pd.Series[float]") -> str:
    return f"{shares.min():z.0%} to {shares.max():z.0%}" if len(shares) else "never"


def lies_within(shares: "pd.Series[float]", least: float, most: float) -> bool:
    """To the whole percent, which is how the paper gives its ranges."""
    return len(shares) > 0 and bool(shares.round(2).between(least, most).all())
