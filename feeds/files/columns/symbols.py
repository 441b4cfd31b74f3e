"""Files that hold several instruments, one under the other."""

import pyarrow.compute as pc

from owt_bt.base.formatting import counted
from owt_bt.errors import suggest

from ..cells import MISSING, is_number, is_time
from ..table import Table, as_text, distinct, is_text, listed
from ..vocabulary import meaning


def keep_symbol(table: Table, wanted: str | None) -> Table:
    """The rows of one instrument. Those of several are never spliced into one series."""
    if wanted == "*":
        return table
    named = [name for name in table.columns if _is_symbol_column(table, name)]
    if wanted is None:
        for name in named:
            if len(symbols := _symbols(table, name)) > 1:
                raise table.error(
                    f"column {name!r} has several instruments: {listed(symbols)}. "
                    "Choose one with `symbol`, or set it to * if they are one series."
                )
        return table
    names = list(dict.fromkeys([*named, *label_columns(table)]))
    for name in names:
        text = pc.utf8_lower(pc.utf8_trim_whitespace(as_text(table.columns[name])))
        rows = pc.equal(text, wanted.lower()).fill_null(False).to_numpy()
        if rows.any():
            table.about["symbol"] = f"{wanted}, in {name!r}"
            if others := len(table) - int(rows.sum()):
                table.notes.append(f"Left out {counted(others, 'row')} of other instruments.")
            return table.keep(rows)
    known = _symbols(table, names[0]) if names else []
    raise table.error(f"`symbol`: no row is of {wanted!r}. {suggest(wanted, known)}")


def label_columns(table: Table) -> list[str]:
    """The columns that hold words."""
    return [
        name
        for name, values in table.columns.items()
        if is_text(values)
        and any(not is_number(cell) and not is_time(cell) for cell in table.sample(name)[:1])
    ]


def _is_symbol_column(table: Table, name: str) -> bool:
    """`Stock` may also head prices, but those change from row to row and have decimals."""
    found = meaning(name)
    if found.role != "symbol" or {*found.rest} - {"name", "ts", "证券", "股票"}:
        return False
    sample = table.sample(name)
    if not all(map(is_number, sample)):
        return True
    return all(map(str.isdecimal, sample)) and 2 * len({*sample}) <= len(sample)


def _symbols(table: Table, name: str) -> list[str]:
    cells = dict.fromkeys(cell.strip() for cell in distinct(as_text(table.columns[name]))[0])
    return [cell for cell in cells if cell.lower() not in MISSING and cell != name]
