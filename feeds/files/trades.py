"""A file of real trades, read through the same stages as a price file."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from owt_bt.base.validation import explained
from owt_bt.errors import DataError, at_key
from owt_bt.market.side import Side
from owt_bt.market.trades import Trades

from .cells import NUMBER, tidy
from .formats.source import read_table
from .numbers import Floats, read_numbers
from .options import FileOptions
from .table import SKIP_HINT, Mask, Table, as_text, listed, matches
from .times.column import find_time
from .times.conversion import read_times
from .times.local import wall_clock
from .trade_columns import HEADER_HINT, refuse_other_rows, refuse_skipped_trades, trade_columns

_HAS_NO_ROWS = re.compile(r"no rows of prices\.($| It begins with '\D*'\.)|file is empty")


def read_trades(settings: Mapping[str, Any], side: Side) -> Trades:
    with at_key("fills"), explained():
        options = FileOptions.model_validate(settings)
    table = _table(options)
    if table is None:
        never, none = pd.DatetimeIndex([], dtype="datetime64[ns, UTC]"), np.zeros(0)
        return Trades(never, never, none, none, none, ())
    time = find_time(table)
    if time is None:
        raise table.error(f"no column holds the times of the trades. {HEADER_HINT}")
    instants = read_times(table, time, time_format=options.time_format, timezone=options.timezone)
    times = pd.DatetimeIndex(instants, tz="UTC")
    days = pd.DatetimeIndex(wall_clock(table.columns[time], times, options.timezone), tz="UTC")
    columns = trade_columns(table, time)
    price, amount, fee = _numbers(table, columns, side, options.decimal)
    rows = np.argsort(instants, kind="stable")
    rows = rows[amount[rows] > 0]
    places = tuple(f"{table.source}, {table.place(row)}" for row in rows)
    notes = tuple(f"{table.source}: {note}" for note in table.notes)
    numbers = price[rows], amount[rows], fee[rows]
    return Trades(times[rows], days[rows].normalize(), *numbers, places, "fee" in columns, notes)


def _table(options: FileOptions) -> Table | None:
    """None if the file lists no trades yet."""
    layout = options.model_dump(include={"part", "encoding", "separator", "header"})
    if not options.path.exists():
        raise DataError(
            f"there is no {options.path}. Before the first trade, write the one line "
            "`time,price,amount,fee` in it."
        )
    try:
        return read_table(options.path, **layout)
    except DataError as error:
        is_tiny = options.path.is_file() and options.path.stat().st_size < 10
        if _HAS_NO_ROWS.search(str(error)) or (is_tiny and b"[]" in options.path.read_bytes()):
            return None
        # No trade may be skipped, so `fills` has no such option.
        raise DataError(str(error).replace(SKIP_HINT, "Mend the row.")) from None


def _numbers(
    table: Table, columns: dict[str, list[str]], side: Side, decimal: str | None
) -> tuple[Floats, Floats, Floats]:
    """The prices, the amounts in the budget's unit, and the fees."""
    price = read_numbers(table, columns["price"][0], decimal=decimal)
    is_price = (price > 0) & (price < np.inf)
    roles: list[str] = [role for role in ("units", "amount", "cash") if role in columns]
    names = {role: columns[role][0] for role in roles}
    sizes = {
        role: np.abs(read_numbers(table, name, decimal=decimal, strict=False))
        for role, name in names.items()
    }
    units, cash = _units_and_cash(sizes, price, side)
    role = side.pick(units or cash, cash or units)
    assert role is not None
    size = _sizes(table, names[role], decimal)
    problem = "is no price: it must be positive. Mend that row."
    table.refuse(~is_price & (size > 0), columns["price"][0], problem)
    refuse_other_rows(table, names[role])
    refuse_skipped_trades(table, columns["price"][0], names[role])
    price, fee = np.where(is_price, price, 1.0), _fees(table, columns, decimal)
    if role != side.pick(units, cash):
        size = side.pick(size / price, size * price + fee * (size > 0))
        table.notes.append(
            f"The amounts were worked out from the prices and column {names[role]!r}."
        )
    elif units and side is Side.BUY:
        # A broker's total may leave out the fee, which a buyer pays from the budget.
        charged = (size > 0) & (fee > 0)
        if np.all(np.abs(size - sizes[units] * price) < fee / 2, where=charged):
            size = size + fee * charged
    if "fee" in columns:
        too_large = (size > 0) & (fee >= side.cash(size, price))
        table.refuse(too_large, columns["fee"][0], "is a fee above the trade's value. Mend it.")
    return price, size, fee


def _units_and_cash(
    sizes: dict[str, Floats], price: Floats, side: Side
) -> tuple[str | None, str | None]:
    """The role that holds each. An `amount` may be either, and alone it is the budget's."""
    units, cash = (role if role in sizes else None for role in ("units", "cash"))
    if "amount" not in sizes:
        return units, cash
    if units:
        return units, "amount"
    if cash:
        amount, total = sizes["amount"], sizes["cash"]
        off = [np.nansum(np.abs(total - value)) for value in (amount * price, amount)]
        if 2 * off[0] < min(off[1], 0.2 * np.nansum(total)):
            return "amount", cash
    return side.pick(("amount", None), (None, "amount"))


def _sizes(table: Table, name: str, decimal: str | None) -> Floats:
    """Brokers often write sales as negative numbers, so only a mix of signs is wrong."""
    size = read_numbers(table, name, decimal=decimal)
    table.refuse(~np.isfinite(size) | _is_percent(table, name), name, "is no amount. Mend it.")
    if size.any():
        against = np.sign(size) == -np.sign(size[size != 0][0])
        table.refuse(against, name, "has the other sign than the first. List trades one way only.")
    return np.abs(size)


def _fees(table: Table, columns: dict[str, list[str]], decimal: str | None) -> Floats:
    """A column without a positive number has them as debits. In any other, those are rebates."""
    total, names = np.zeros(len(table)), columns.get("fee", [])
    for name in names:
        fee = read_numbers(table, name, decimal=decimal)
        table.refuse(np.isinf(fee) | _is_percent(table, name), name, "is no fee in cash. Mend it.")
        total += np.nan_to_num(fee if (fee > 0).any() else np.abs(fee))
    if len(names) > 1:
        table.notes.append(f"The fees are the sum of {listed(names)}.")
    named = {cell for name in columns.get("fee currency", ()) for cell in table.sample(name)}
    of_cash = (name for role in ("price", "amount", "cash") for name in columns.get(role, ()))
    if others := (named | _currencies(table, names)) - _currencies(table, of_cash):
        table.notes.append(
            f"The fees are in {listed(sorted(others))}, and count as the currency of the prices. "
            "If that is another, convert them."
        )
    return total


def _is_percent(table: Table, name: str) -> Mask:
    return matches(as_text(table.columns[name]), "%")


def _currencies(table: Table, names: Iterable[str]) -> set[str]:
    """Those that are written beside the numbers of these columns."""
    cells = (re.match(NUMBER, tidy(cell)) for name in names for cell in table.sample(name))
    return {unit for cell in cells if cell and (unit := cell["before"] or cell["after"])}
