"""A file of real trades, read through the same stages as a price file."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from owt_bt.base.validation import explained
from owt_bt.errors import DataError, at_key
from owt_bt.market.side import Side
from owt_bt.market.trades import Trades

from .formats.source import read_table
from .numbers import Floats, read_numbers
from .options import FileOptions
from .table import Table, listed
from .times.column import find_time
from .times.conversion import read_times
from .times.local import wall_clock
from .vocabulary import meaning, words

_FEE = {"fee", "fees", "commission", "commissions", "comm", "charges", "gebuhr", "gebuhren"}
_FEE |= {"provision", "frais", "comision", "comissao", "commissione", "手续费", "手数料"}
_AMOUNT = {"amount", "amt", "betrag", "montant", "importe", "importo", "bedrag", "сумма"}
_UNITS = {"units", "shares", "filled", "executed", "sold", "menge", "anzahl", "quantite"}
_UNITS |= {"cantidad", "quantidade", "quantita", "aantal", "количество", "数量"}
_CASH = {"total", "cost", "cash", "notional", "value", "spent", "proceeds"}
_NOT_NUMBERS = {"currency", "ccy", "asset", "coin", "type", "rate"}
_HEADER = "A header such as `time,price,amount,fee` names them."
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
        raise table.error(f"no column holds the times of the trades. {_HEADER}")
    instants = read_times(table, time, time_format=options.time_format, timezone=options.timezone)
    times = pd.DatetimeIndex(instants, tz="UTC")
    days = pd.DatetimeIndex(wall_clock(table.columns[time], times, options.timezone), tz="UTC")
    columns = _columns(table, time)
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
        raise


def _columns(table: Table, time: str) -> dict[str, str]:
    """The first column of each role. Without a header they are the price, amount and fee."""
    names = [name for name in table.columns if name != time]
    if table.named:
        columns = {role: name for name in reversed(names) if (role := _role(name))}
    else:
        columns = dict(zip(("price", "amount", "fee"), names, strict=False))
    if "price" not in columns or not columns.keys() & {"amount", "units", "cash"}:
        missing = "amounts" if "price" in columns else "prices"
        raise table.error(f"none of {listed(table.columns)} holds the {missing}. {_HEADER}")
    return columns


def _role(name: str) -> str | None:
    found, role = set(words(name)), meaning(name).role
    if found & _FEE:
        return None if found & _NOT_NUMBERS else "fee"
    if role in ("price", "close", "last"):
        return None if found & {"limit", "stop", "order"} else "price"
    if role == "volume" or (found & _UNITS and role is None):
        return "units"
    return "amount" if found & _AMOUNT else "cash" if found & _CASH else None


def _numbers(
    table: Table, columns: dict[str, str], side: Side, decimal: str | None
) -> tuple[Floats, Floats, Floats]:
    """Brokers often write sales and fees as negative numbers, so only a mix of signs is wrong."""
    price = read_numbers(table, columns["price"], decimal=decimal)
    is_price = (price > 0) & (price < np.inf)
    table.refuse(~is_price, columns["price"], "is no price: it must be positive. Mend that row.")
    fee = np.zeros(len(table))
    if "fee" in columns:
        fee = read_numbers(table, columns["fee"], decimal=decimal)
        table.refuse(np.isinf(fee), columns["fee"], "is no fee. Mend that row.")
        fee = np.nan_to_num(fee if (fee > 0).any() else np.abs(fee))
    # Beside a quantity, an `amount` is its cash value.
    preferred = side.pick(("units", "amount", "cash"), ("amount", "cash", "units"))
    role = next(role for role in preferred if role in columns)
    name = columns[role]
    size = read_numbers(table, name, decimal=decimal)
    table.refuse(~np.isfinite(size), name, "is no amount. Mend that row.")
    if size.any():
        against = np.sign(size) == -np.sign(size[size != 0][0])
        table.refuse(against, name, "has the other sign than the first. List trades one way only.")
    size = np.abs(size)
    if role == side.pick("cash", "units"):
        size = side.pick(size / price, size * price + fee)
        table.notes.append(f"The amounts were worked out from the prices and column {name!r}.")
    return price, size, fee
