"""Find the table of prices in JSON, however it is nested."""

import json
from collections.abc import Iterator
from typing import Any

from owt_bt.errors import DataError

from ..cells import is_time
from ..table import Table, from_cells
from ..vocabulary import meaning
from .grid import from_rows
from .unpack import choose_part

# A table is either its columns by name, or rows that may begin with a header.
Found = dict[str, list[Any]] | list[list[Any]]


def read_json(text: bytes, part: str | None, header: int | None, skip_bad_rows: bool) -> Table:
    try:
        tables = dict(_tables(_parse(text), ()))
    except RecursionError:
        raise DataError(
            "the JSON is nested too deeply to be a table of prices. "
            "Check that this is the right file."
        ) from None
    ranks = {key: _rank(key, found) for key, found in tables.items()}
    best = max(ranks.values(), default=0)
    key = choose_part([key for key in ranks if part or ranks[key] == best], part, "table")
    found = tables[key]
    places = range(1, _length(found) + 1)
    if isinstance(found, list):
        table = from_rows(found, places, "row", header, skip_bad_rows)
    else:
        table = from_cells(list(found), found.values(), places)
    table.about["format"] = f"JSON, under {key}" if key else "JSON"
    return table


def _parse(text: bytes) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.splitlines() if line.strip()]
    except ValueError as error:
        raise DataError(f"the JSON is damaged ({error}). Mend it, or get a new copy.") from None


def _tables(node: Any, path: tuple[str, ...]) -> Iterator[tuple[str, Found]]:
    if not node or not isinstance(node, dict | list):
        return
    found = _from_mapping(node) if isinstance(node, dict) else _from_list(node)
    if found:
        yield ".".join(path), found
        return
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield from _tables(child, (*path, str(key)))


def _from_list(items: list[Any]) -> Found | None:
    if all(isinstance(item, dict) for item in items):
        records = [dict(_leaves(item)) for item in items]
        if any(_is_long(value) for value in records[0].values()):
            return None  # wrappers around tables, not rows
        names = dict.fromkeys(name for record in records for name in record)
        return {name: [record.get(name) for record in records] for name in names}
    if all(isinstance(item, list) for item in items):
        return items if _is_flat(items[0]) else None
    return {"": items} if _is_flat(items) else None


def _from_mapping(node: dict[str, Any]) -> Found | None:
    values = list(node.values())
    if _is_index(node):  # {time: price} or {time: row}
        rows = _from_list(values)
        if isinstance(rows, list):
            return [[key, *row] for key, row in zip(node, rows, strict=True)]
        return rows and {"index": list(node), **rows}
    if all(isinstance(v, dict) and _is_index(v) and _is_flat(v.values()) for v in values):
        index = list(dict.fromkeys(key for column in values for key in column))
        return {"index": index, **{name: [*map(node[name].get, index)] for name in node}}
    return _rows_beside_names(node) or _parallel_lists(node)


def _rows_beside_names(node: dict[str, Any]) -> Found | None:
    lists = {key: value for key, value in node.items() if isinstance(value, list) and value}
    bodies = [v for v in lists.values() if all(isinstance(row, list) for row in v)]
    labels = [v for k, v in lists.items() if any(w in k.lower() for w in ("col", "field", "head"))]
    if not bodies or not labels:
        return None
    names = [_label(label) for label in labels[0]]
    rows = next((body for body in bodies if body is not labels[0]), [])
    if len(lists.get("index", ())) == len(rows):
        names = ["index", *names]
        rows = [[key, *row] for key, row in zip(lists.get("index", ()), rows, strict=True)]
    return [names, *rows] if rows else None


def _label(label: Any) -> str:
    if isinstance(label, list):
        return " ".join(map(str, label))
    return str(label.get("name", "") if isinstance(label, dict) else label)


def _parallel_lists(node: dict[str, Any]) -> Found | None:
    """Lists as long as the longest one at this level, also from deeper down."""
    length = max((len(v) for v in node.values() if isinstance(v, list) and _is_flat(v)), default=0)
    columns = {
        name.rpartition(".")[2] if name.count(".") > 1 and " " not in name else name: value
        for name, value in _leaves(node)
        if isinstance(value, list) and len(value) == length and _is_flat(value)
    }
    has_numbers = any(
        isinstance(column[0], int | float) or is_time(str(column[0]))
        for column in columns.values()
        if column
    )
    return columns if len(columns) > 1 and has_numbers else None


def _leaves(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, list) and len(value) == 1 and isinstance(value[0], dict):
            value = value[0]
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _is_index(node: dict[str, Any]) -> bool:
    return bool(node) and all(key.lstrip("-").isdecimal() or is_time(key) for key in node)


def _is_flat(values: Any) -> bool:
    return not any(isinstance(value, dict | list) for value in values)


def _is_long(value: Any) -> bool:
    """Whether this is a series of its own, and no mere detail of a row."""
    if not isinstance(value, list) or len(value) < 2:
        return False
    first = value[0]
    cells = first.values() if isinstance(first, dict) else first
    return any(is_time(str(cell)) for cell in (cells if not _is_flat([first]) else [first]))


def _length(found: Found) -> int:
    return len(found if isinstance(found, list) else next(iter(found.values())))


def _rank(key: str, found: Found) -> int:
    """Tables with times come first, then those that name a price."""
    names = [str(name) for name in (found[0] if isinstance(found, list) else found)]
    last = found[-1] if isinstance(found, list) else [column[-1] for column in found.values()]
    roles = {meaning(name).role for name in (key.rpartition(".")[2], *names)}
    timed = len(last) > 1 and any(is_time(str(cell)) for cell in last)
    priced = bool(roles & {"close", "last", "price"}) or len(last) > 4
    return 2 * timed + priced
