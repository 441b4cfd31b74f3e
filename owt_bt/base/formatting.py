"""Numbers and text as people and spreadsheets should see them."""

import csv
from decimal import Decimal
from math import ceil, floor, isfinite, log10
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    import pandas as pd

MISSING = "–"


def number(value: float | None, digits: int = 6) -> str:
    """About that many significant digits, with thousands marks and no exponent."""
    if value is None or not isfinite(value):
        return MISSING
    if not 1e-12 < abs(value) < 1e15:
        return f"{value:.{digits}g}"
    text = f"{value:,.{decimals_for(value, digits)}f}"
    return text.rstrip("0").removesuffix(".") if "." in text else text


def decimals_for(value: float, digits: int = 6) -> int:
    return max(digits - 1 - floor(log10(abs(value))), 0) if value and isfinite(value) else 0


def exact_decimals(unit: float) -> int:
    """How many decimals the multiples of a tick or a lot have."""
    return max(-int(Decimal(repr(float(unit))).normalize().as_tuple().exponent), 0)


def fixed(value: float | None, decimals: int, sign: str = "") -> str:
    """For a column, whose decimal points should line up."""
    if value is None or not isfinite(value):
        return MISSING
    return f"{value:{sign}z,.{decimals}f}"


def counted(count: int, noun: str) -> str:
    """As in `1 row` and `1,200 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def write_csv(table: "pd.DataFrame", path: Path | TextIO) -> None:
    """Times in ISO 8601, and text that a spreadsheet will not run as a formula."""
    from owt_bt.base.times import iso

    safe = table.rename(columns=_inert)
    for name, values in safe.items():
        if values.dtype.kind == "M":
            safe[name] = values.map(iso)
        elif values.dtype.kind == "O":
            safe[name] = values.map(_inert)
    # The csv module does not quote a carriage return, at which a spreadsheet starts a new row.
    texts = [safe.columns, *(values for _, values in safe.items() if values.dtype.kind == "O")]
    has_return = any("\r" in str(cell) for cells in texts for cell in cells)
    quoting: Any = csv.QUOTE_NONNUMERIC if has_return else csv.QUOTE_MINIMAL
    safe.to_csv(path, index=False, lineterminator="\n", quoting=quoting)


def _inert(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def ratio_decimals_for(M: float) -> int:
    """Enough to tell ratios apart, which all lie between 1 and M."""
    return max(4, 2 + ceil(-log10(M - 1)))
