"""Series that stand side by side, each with dates of its own."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from owt_bt.errors import DataError

from ..cells import is_date, is_number
from ..table import Table, as_text, is_missing
from ..vocabulary import SIDE_WORDS, meaning, words
from .prices import only_price, price_candidates, wanted_price


def keep_block(
    table: Table, column: str | None, time_column: str | None
) -> tuple[Table, str | None]:
    """The block of the price, cut to its own length, and the price's name if that chose it."""
    blocks = _blocks(table)
    if len(blocks) < 2 or (time_column and "+" in time_column):
        return table, column
    time = time_column and table.find(time_column, "time_column")
    if column:
        column = _named(table, blocks, column)
    elif not time:
        column = _only_price(table, blocks)
    block = next((names for names in blocks if (column or time) in names), None)
    if block is None or (time and time not in block):
        return table, column
    dates = [as_text(table.columns[names[0]]) for names in blocks]
    if column and all(dates[0].equals(other) for other in dates):
        return table, column  # the other blocks are in step, so they can be features
    filled = ~np.all([is_missing(table.columns[name]) for name in block], axis=0)
    table.notes.append(
        f"The file has {len(blocks)} series side by side, each with its own dates. "
        f"Only the one dated by {block[0]!r} was read."
    )
    own = replace(table, columns={name: table.columns[name] for name in block})
    return own.keep(filled), column


def _blocks(table: Table) -> list[list[str]]:
    """The names in each block, from its column of dates on."""
    names = list(table.columns)
    dated = [_is_dated(table, name) for name in names]
    starts = [at for at in range(len(names)) if dated[at] and not (at and dated[at - 1])]
    spans = [names[start:stop] for start, stop in pairwise([*starts, len(names)])]
    are_pairs = not table.named and all(len(span) == 2 for span in spans)
    blocks = spans[:1]
    for span in spans[1:]:
        has_numbers = any(table.mostly(name, is_number) for name in span[1:])
        if has_numbers and (are_pairs or _starts_anew(table, blocks[-1], span)):
            blocks.append(span)
        else:
            blocks[-1] = [*blocks[-1], *span]
    return blocks


def _is_dated(table: Table, name: str) -> bool:
    if SIDE_WORDS & {*words(name)}:
        return False
    if words(name)[:1] == ["date"] and meaning(name).role == "time":
        return bool(table.sample(name))
    return table.mostly(name, is_date)


def _starts_anew(table: Table, before: list[str], span: list[str]) -> bool:
    """After an empty column, under the same name again, or named for the series beside it."""
    dates = table.sample(span[0])
    if len(dates) > 2 and len({*dates}) == 1 < len({*table.sample(before[0])}):
        return False  # the day of the export, say, which dates no series
    numbers = {name: number for number, name in table.numbers.items()}
    follows_gap = numbers[span[0]] > numbers[before[-1]] + 1 or not table.sample(before[-1])
    first, second = (words(re.sub(r"[\W\d_]+$", "", names[0])) for names in (before, span))
    is_repeat = bool(first) and first == second
    shares_a_name = bool({*meaning(span[0]).rest} & {*meaning(span[1]).rest})
    return follows_gap or is_repeat or shares_a_name


def _named(table: Table, blocks: list[list[str]], column: str) -> str:
    """A name without the title above its block means the first that has it."""
    try:
        return wanted_price(table, column)
    except DataError:
        titled = [name for name in blocks[0] if name.startswith(f"{column} ")]
        if len(titled) != 1:
            raise
        return titled[0]


def _only_price(table: Table, blocks: list[list[str]]) -> str:
    candidates = [name for block in blocks for name in price_candidates(table, block[1:])]
    named = [name for name in candidates if meaning(name).role]
    numeric = [name for block in blocks for name in block[1:] if table.mostly(name, is_number)]
    return only_price(table, named or candidates, numeric)
