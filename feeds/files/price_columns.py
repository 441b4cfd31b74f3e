"""Which column is the price, and which are its open, high, low and volume."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from owt_bt.errors import DataError

from .candles import find_candles
from .cells import is_number
from .epochs import Instants
from .numbers import read_numbers
from .table import Table, listed
from .vocabulary import Meaning, meaning, words

_LETTERS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}
_CANDLE_ROWS = 2000


def find_prices(
    table: Table, time: str | None, times: Instants, wanted: str | None, decimal: str | None
) -> dict[str, str]:
    """The names of the columns by role. There is always a `close`."""
    others = [name for name in table.columns if name != time]
    numeric = [name for name in others if _holds_numbers(table, name)]
    if not table.named:
        return _by_values(table, numeric, times, wanted and table.find(wanted, "column"), decimal)
    meanings = _meanings(others)
    close = _wanted(table, meanings, wanted) if wanted else _by_name(table, meanings, numeric)
    if close == time:
        raise table.error(f"`column`: {close!r} holds the times. Choose from {listed(numeric)}.")
    companions = {name: meanings[name] for name in numeric if name != close}
    return {**_companions(meanings[close], companions), "close": close}


def _holds_numbers(table: Table, name: str) -> bool:
    sample = table.sample(name)[:30]
    is_time = pa.types.is_timestamp(table.columns[name].type)
    return not is_time and 2 * sum(map(is_number, sample)) >= len(sample) > 0


def _meanings(names: list[str]) -> dict[str, Meaning]:
    meanings = {name: meaning(name) for name in names}
    # One letter is a role only among its fellows: C and V are also tickers.
    letters = {name: found.rest[-1] for name, found in meanings.items() if found.rest}
    whole_bar = {*"ohlc"} <= {*letters.values()}
    for name, letter in letters.items():
        if letter in _LETTERS and meanings[name].role is None and (whole_bar or name in ("c", "v")):
            meanings[name] = Meaning(_LETTERS[letter], False, meanings[name].rest[:-1])
    return meanings


def _wanted(table: Table, meanings: dict[str, Meaning], wanted: str) -> str:
    """A column, or the close of a symbol: `AAPL` stands for `Close AAPL`."""
    try:
        return table.find(wanted, "column")
    except DataError:
        plain_close = Meaning("close", False, tuple(words(wanted)))
        closes = [name for name, found in meanings.items() if found == plain_close]
        if len(closes) != 1:
            raise
        return closes[0]


def _by_name(table: Table, meanings: dict[str, Meaning], numeric: list[str]) -> str:
    def having(*roles: str | None, adjusted: bool = False) -> list[str]:
        return [n for n, m in meanings.items() if m.role in roles and m.adjusted == adjusted]

    def plainest(names: list[str]) -> list[str]:
        """`Close` rather than `Close MA20`, but not rather than a second `Close`."""
        return [name for name in names if all(map(str.isdecimal, meanings[name].rest))]

    closes = having("close")
    prices = [name for name in having("last", "price") if name in numeric]
    unknown = [name for name in having(None) if name in numeric and not _is_counter(table, name)]
    adjusted = having("close", "last", "price", adjusted=True)
    if closes:
        candidates = plainest(closes) or closes + plainest(prices)
    elif prices:
        candidates = plainest(prices) or prices + unknown
    else:
        candidates = adjusted or unknown
        if not adjusted and having("open", "high", "low"):
            candidates = []  # it has bars, and none of its columns is known to be their close
    if len(candidates) == 1 and candidates == adjusted:
        table.notes.append(f"The only close is the adjusted one, {adjusted[0]!r}.")
    return _only(table, candidates, numeric)


def _only(table: Table, candidates: list[str], numeric: list[str]) -> str:
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise table.error(
            f"several columns could be the price: {listed(candidates)}. Choose one with `column`."
        )
    if numeric:
        raise table.error(f"no column is a close. Choose from {listed(numeric)} with `column`.")
    raise table.error(f"no column holds prices, of {listed(table.columns)}. Check `separator`.")


def _is_counter(table: Table, name: str) -> bool:
    """Whether this is the row number that pandas and R write first."""
    if name != next(iter(table.columns)) or len(table.columns) == 1:
        return False
    sample = table.sample(name)
    return sample in ([str(at + first) for at in range(len(sample))] for first in (0, 1))


def _companions(close: Meaning, others: dict[str, Meaning]) -> dict[str, str]:
    """Only columns of the same instrument and the same adjustment make one bar."""
    roles = {}
    if close.role in ("close", "last", "price"):
        for role in ("open", "high", "low"):
            alike = [name for name, found in others.items() if found == replace(close, role=role)]
            if len(alike) == 1:
                roles[role] = alike[0]
    volumes = [name for name, found in others.items() if found.role == "volume"]
    if any(found.role == "close" and found.rest != close.rest for found in others.values()):
        volumes = [name for name in volumes if others[name].rest in (close.rest, ())]
    if volumes:
        roles["volume"] = min(volumes, key=lambda name: others[name].rest != close.rest)
    return roles


def _by_values(
    table: Table, numeric: list[str], times: Instants, wanted: str | None, decimal: str | None
) -> dict[str, str]:
    numeric = [name for name in numeric if not _is_counter(table, name)]
    head = replace(
        table,
        columns={name: values[:_CANDLE_ROWS] for name, values in table.columns.items()},
        places=table.places[:_CANDLE_ROWS],
    )
    order = np.argsort(times[:_CANDLE_ROWS], kind="stable")
    columns = {}
    for name in numeric if len(numeric) >= 4 else ():
        columns[name] = read_numbers(head, name, decimal=decimal, strict=False)[order]
    roles = find_candles(columns)
    if wanted and (not roles or roles["close"] != wanted):
        return {"close": wanted}
    if roles is None:
        nonzero = [name for name in numeric if {*table.sample(name)} - {"0", "0.0"}]
        return {"close": _only(table, nonzero or numeric, numeric)}
    if not wanted:
        parts = ", ".join(roles[role] for role in ("open", "high", "low", "close"))
        table.notes.append(
            f"There is no header. By their values, columns {parts} are open, high, low and close."
        )
    # An average price may come between the bar and its volume.
    after = numeric[max(map(numeric.index, roles.values())) + 1 :]
    low, high = columns[roles["low"]] / 2, columns[roles["high"]] * 2
    volumes = [n for n in after if ((columns[n] > low) & (columns[n] < high)).mean() < 0.9]
    return {**roles, "volume": volumes[0]} if volumes else roles
