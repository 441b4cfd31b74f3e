"""Which column is the price, and which are its open, high, low and volume."""

import re
from dataclasses import replace

import pyarrow as pa

from owt_bt.errors import DataError
from owt_bt.market.bars import PRICE_COLUMNS

from ..cells import is_number
from ..table import Table, listed
from ..times.epochs import Instants
from ..vocabulary import Meaning, meaning, words
from .candles import find_candles

_LETTERS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}
# A volume with one of these words is not all that was traded in the bar.
_PARTIAL = {"deliverable", "delivery", "deliv", "taker", "buy", "sell", "avg", "average"}
_TICKER = re.compile(r"[A-Z]{1,3}")


def find_prices(
    table: Table, time: str | None, times: Instants, wanted: str | None, decimal: str | None
) -> dict[str, str]:
    """The names of the columns by role. There is always a `close`."""
    others = [name for name in table.columns if name != time]
    numeric = [name for name in others if _holds_numbers(table, name)]
    meanings = _meanings(others)
    candidates = _by_name(table, meanings, numeric)
    close = wanted_price(table, wanted) if wanted else None
    if close is not None and close not in others:
        raise table.error(f"`column`: {close!r} holds the times. Choose from {listed(numeric)}.")
    if not any(meanings[name].role for name in candidates):
        roles = find_candles(
            table, [n for n in numeric if not _is_counter(table, n)], times, decimal
        )
        if roles and close in (None, roles["close"]):
            parts = ", ".join(roles[role] for role in PRICE_COLUMNS)
            table.notes.append(f"By their values, columns {parts} are open, high, low and close.")
            return roles
    if close is None:
        close = only_price(table, candidates, numeric)
        if meanings[close].adjusted:
            table.notes.append(f"The only close is the adjusted one, {close!r}.")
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
    if not whole_bar and {*names} - {"c", "v"}:
        return meanings
    for name, letter in letters.items():
        if letter in _LETTERS and meanings[name].role is None:
            meanings[name] = Meaning(_LETTERS[letter], False, meanings[name].rest[:-1])
    return meanings


def price_candidates(table: Table, names: list[str]) -> list[str]:
    return _by_name(table, _meanings(names), [n for n in names if _holds_numbers(table, n)])


def wanted_price(table: Table, wanted: str) -> str:
    """A column, or the close of a symbol: `AAPL` stands for `Close AAPL`."""
    try:
        return table.find(wanted, "column")
    except DataError:
        meanings = _meanings(list(table.columns))
        plain_close = Meaning("close", False, tuple(words(wanted)))
        closes = [name for name, found in meanings.items() if found == plain_close]
        if len(closes) != 1:
            raise
        return closes[0]


def _by_name(table: Table, meanings: dict[str, Meaning], numeric: list[str]) -> list[str]:
    """The columns that have the best claim to be the price."""

    def having(*roles: str | None, adjusted: bool = False) -> list[str]:
        return [n for n, m in meanings.items() if m.role in roles and m.adjusted == adjusted]

    def plainest(names: list[str]) -> list[str]:
        """`Close` rather than `Close MA20`, but not rather than a second `Close`."""
        return [name for name in names if all(map(str.isdecimal, meanings[name].rest))]

    prices = [name for name in having("last", "price") if name in numeric]
    if closes := having("close"):
        return plainest(closes) or closes + plainest(prices)
    unknown = [name for name in having(None, "symbol") if _may_be_prices(table, name, numeric)]
    # Among tickers, a short word in capitals is one more ticker.
    tickers = any(map(_TICKER.fullmatch, prices)) and any(map(str.isupper, unknown))
    if tickers and not having("open", "high", "low", "volume"):
        return prices + unknown
    if prices:
        return plainest(prices) or prices + unknown
    if adjusted := having("close", "last", "price", adjusted=True):
        return plainest(adjusted) or adjusted
    if len(numeric) == 1 and numeric[0] in having("time", "other") and meanings[numeric[0]].rest:
        return numeric  # the title of a series, such as "S&P 500 Total Return"
    return [] if having("open", "high", "low") else unknown


def _may_be_prices(table: Table, name: str, numeric: list[str]) -> bool:
    if name not in numeric or len(numeric) == 1:
        return name in numeric
    sample = table.sample(name)
    is_fixed = len({*sample}) == 1 and sample[0].isdecimal()
    is_code = is_fixed and (meaning(name).role == "symbol" or sample[0] == "0" or len(sample) > 20)
    return not is_code and not _is_counter(table, name)


def only_price(table: Table, candidates: list[str], numeric: list[str]) -> str:
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise table.error(
            f"several columns could be the price: {listed(candidates)}. Choose one with `column`."
        )
    if numeric:
        raise table.error(f"no column is a close. Choose from {listed(numeric)} with `column`.")
    advice = "Check `separator`." if "encoding" in table.about else "Check the source."
    raise table.error(f"no column holds prices, of {listed(table.columns)}. {advice}")


def _is_counter(table: Table, name: str) -> bool:
    """Whether this is the row number that pandas and R write first."""
    if name != next(iter(table.columns)) or len(table.columns) == 1:
        return False
    sample = table.sample(name)
    return len(sample) > 1 and sample in (
        [str(at + first) for at in range(len(sample))] for first in (0, 1)
    )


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
    if volumes:  # a count of shares is the volume only where it outranks one of these
        volumes[:0] = [name for name, found in others.items() if _counts_shares(found)]
    volumes = [name for name in volumes if not _PARTIAL & ({*others[name].rest} - {*close.rest})]
    if volumes:
        roles["volume"] = min(volumes, key=lambda name: others[name].rest != close.rest)
    return roles


def _counts_shares(found: Meaning) -> bool:
    return found.role is None and {*found.rest} - {"no", "of", "number", "traded"} == {"shares"}
