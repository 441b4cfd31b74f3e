"""A study's settings and numbers as text, for its tables, its verdict and its charts."""

from math import ceil, log10
from pathlib import Path
from typing import Any

from owt_bt.base.formatting import number
from owt_bt.studies.result import StudyResult


def setting_text(result: StudyResult, row: int) -> str:
    return ", ".join(f"{key} {value_text(value)}" for key, value in result.params(int(row)).items())


def value_text(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(map(value_text, value.values()))
    if isinstance(value, float):
        return number(value, 4)
    if isinstance(value, str):
        return Path(value).name if Path(value).is_absolute() else value
    return "default" if value is None else str(value).lower()


def decimals_of(result: StudyResult) -> tuple[int, int]:
    """For ratios and for basis points: enough to tell the strategies apart."""
    excess = float(result.summary["mean_ratio"].max()) - 1
    decimals = min(max(2 + ceil(-log10(excess)), 4), 8) if excess > 1e-12 else 4
    return decimals, decimals - 4
