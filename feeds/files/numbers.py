"""From a column to floats, each the double nearest to what the file says."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .cells import NUMBER, SCALES, tidy
from .table import Column, Mask, Table, cast, distinct, is_missing, is_text, matches

Floats = NDArray[np.float64]

_OTHER = {".": ",", ",": "."}


def _grammar(decimal: str) -> str:
    """Digits with one kind of thousands mark. Groups of two are Indian lakhs and crores."""
    marks = (f"[{_OTHER[decimal]}]", "['’]", " ")
    grouped = "|".join(rf"({mark}\d{{2,3}})*{mark}\d{{3}}" for mark in marks)
    return rf"^(\d*|[1-9]\d{{0,2}}({grouped}))([{decimal}]\d*)?$"


_GRAMMAR = {mark: _grammar(mark) for mark in _OTHER}
_NUMBER = re.compile(NUMBER)


def read_numbers(
    table: Table, name: str, *, decimal: str | None = None, strict: bool = True
) -> Floats:
    """NaN where a value is missing. What is no number is refused, or NaN if not `strict`."""
    values = table.columns[name]
    if pa.types.is_timestamp(values.type):
        raise table.error(f"column {name!r} holds times, not numbers. Choose another column.")
    if not is_text(values):
        return _floats(values)
    if mark := decimal or _proven_mark(table, name):
        for plain in _plain_forms(values, mark):
            with suppress(pa.ArrowInvalid):  # it has more than plain numbers
                return _floats(plain)
    numbers = _parse(table, name, decimal)
    if strict:
        table.refuse(unreadable(table, name, numbers), name, "is not a number. Mend that row.")
    return numbers


def unreadable(table: Table, name: str, numbers: Floats) -> Mask:
    """The rows that hold something, yet gave no number. A repeated header holds nothing."""
    rows = np.isnan(numbers) & is_text(table.columns[name])
    if rows.any():
        cells = pc.utf8_trim_whitespace(table.columns[name].filter(rows))
        rows[rows] = ~is_missing(cells) & pc.not_equal(cells, name).fill_null(False).to_numpy()
    return rows


def tidy_column(text: Column) -> Column:
    """`cells.tidy`, for a whole column."""
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pc.utf8_normalize(text, "NFKC")
        text = pc.replace_substring_regex(text, r"[\x{200b}-\x{200f}\x{202a}-\x{202e}]", "")
    return pc.utf8_trim(text, " \t\r\n=\"'")


def _floats(values: Column) -> Floats:
    return cast(values, pa.float64(), safe=False).to_numpy()


def _plain_forms(values: Column, mark: str) -> Iterator[Column]:
    """Forms of a column that Arrow may be able to convert whole, the cheapest first."""
    if mark == ".":
        yield values
    values = pc.if_else(is_missing(values), None, values)
    if mark == ".":
        yield values
    elif not pc.any(pc.match_substring(values, ".")).as_py():
        yield pc.replace_substring(values, ",", ".")


def _parse(table: Table, name: str, decimal: str | None) -> Floats:
    text = tidy_column(table.columns[name])
    parts = pc.extract_regex(text, NUMBER)
    digits, exponent, scale = (pc.struct_field(parts, p) for p in ("digits", "exponent", "scale"))
    fits = {mark: matches(digits, grammar) for mark, grammar in _GRAMMAR.items()}
    mark = decimal or _find_mark(table, name, fits, matches(digits, "[.,]"))
    _check_one_unit(table, name, parts, fits[mark])

    digits = pc.replace_substring_regex(digits, f"[{_OTHER[mark]}'’ ]", "")
    # A suffix becomes an exponent, as multiplying would round twice.
    powers = pa.array([f"e{power}" for power in SCALES.values()])
    power = pc.take(powers, pc.index_in(scale, pa.array(list(SCALES))))
    plain = pc.binary_join_element_wise(
        pc.replace_substring(digits, ",", "."), pc.coalesce(power, exponent), ""
    )
    readable = fits[mark] & ~(matches(exponent, ".") & matches(scale, "."))
    numbers = _floats(pc.if_else(readable, plain, None))
    numbers = np.where(matches(text, r"(?i)^[-+]?inf(inity)?$"), np.inf, numbers)
    return np.where(matches(text, r"^\D*[-−(]"), -numbers, numbers)


def _check_one_unit(table: Table, name: str, parts: Column, readable: Mask) -> None:
    signs = (pc.struct_field(parts, side) for side in ("before", "after"))
    units, which = distinct(pc.binary_join_element_wise(*signs, ""))
    used = [at for at, unit in enumerate(units) if unit]
    if len(used) > 1:
        problem = f"is not in {units[used[0]]}, as earlier rows are. Keep to one currency."
        table.refuse(readable & (which == used[1]), name, problem)


def _find_mark(table: Table, name: str, fits: dict[str, Mask], marked: Mask) -> str:
    point, comma = (np.count_nonzero(fits[mark]) for mark in ".,")
    either = marked & fits["."] & fits[","]
    if point != comma or not either.any():
        return "." if point >= comma else ","
    row = int(either.argmax())
    written = "," if "," in table.columns[name][row].as_py() else "."
    others = [table.sample(other) for other, values in table.columns.items() if is_text(values)]
    proven = set().union(*map(_proofs, others))
    if len(proven) == 1:
        return proven.pop()
    if not proven and written == "." and not _may_group_by_points(table, others):
        return "."
    raise table.cell_error(
        name,
        row,
        f"is ambiguous: {written!r} may be a decimal mark or a thousands mark. "
        "Set `decimal` to '.' or ','.",
    )


def _may_group_by_points(table: Table, samples: list[list[str]]) -> bool:
    """Semicolons and dotted dates come with decimal commas. Bare thousands rule grouping out."""
    cells = [cell for sample in samples for cell in sample]
    separator = table.about.get("separator")
    if separator == "comma" or any(re.fullmatch(r"\d{4,5}", cell) for cell in cells):
        return False
    return separator == "semicolon" or any(re.match(r"\d\d?\.\d\d?\.", cell) for cell in cells)


def _proven_mark(table: Table, name: str) -> str | None:
    """The mark that the first cells prove. Whole numbers read the same with either."""
    proven = _proofs(table.sample(name)[:20])
    if len(proven) == 1:
        return proven.pop()
    values = table.columns[name]
    return "." if not proven and pc.all(pc.ascii_is_decimal(values)).as_py() else None


def _proofs(cells: Iterable[str]) -> set[str]:
    """The marks that some cell can be read with, and with no other."""
    proven = set()
    for match in filter(None, (_NUMBER.match(tidy(cell)) for cell in cells)):
        marks = [mark for mark, grammar in _GRAMMAR.items() if re.match(grammar, match["digits"])]
        if len(marks) == 1:
            proven.add(marks[0])
    return proven
