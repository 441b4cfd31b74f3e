"""What all commands share: results go to stdout, and everything else to stderr."""

import json
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from owt_bt.report.overview import TextTable

if TYPE_CHECKING:
    from owt_bt.report.presentable import Presentable

_TABLE_EDGES = 2
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_SPELLED = {
    **{"≤": "<=", "≥": ">=", "−": "-", "–": "-", "×": "x", "±": "+/-", "…": "...", "“": '"'},
    **{"”": '"', "σ": "sigma", "√": " sqrt ", "Φ": "Phi", "λ": "lambda", "τ": "tau", "ü": "ue"},
}


def console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def results_only() -> AbstractContextManager[object]:
    """Inside, what a plugin prints goes to stderr, so it cannot spoil the JSON on stdout."""
    return redirect_stdout(sys.stderr)


def plain(text: str, style: str = "") -> Text:
    """Text from a user or a file, made safe: neither markup nor escape codes take effect."""
    return Text(_printable(_CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)), style=style)


def _printable(text: str) -> str:
    """Spell out the signs that the console's code page lacks."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    for sign in _SPELLED.keys() & set(text):
        if not sign.encode(encoding, errors="ignore"):
            text = text.replace(sign, _SPELLED[sign])
    return text


def print_result(result: "Presentable", as_json: bool) -> None:
    from owt_bt.report.presentable import overview_of

    overview = overview_of(result)
    if as_json:
        print_json(result.to_dict())
    else:
        console().print(plain(overview.opening))
        for table in overview.tables:
            print_table(table)
        console().print(plain(overview.answer, "bold"), plain(overview.legend, "dim"), sep="\n")
    print_notes(overview.notes, stderr=as_json)


def print_table(text: TextTable) -> None:
    screen = console()
    if text.title:
        screen.print(plain(text.title))
    if not screen.is_terminal:
        screen.width = max(screen.width, 200)
    screen.print(rich_table(text, screen.width))


def rich_table(text: TextTable, width: int) -> Group:
    """A number is never cut or wrapped: columns that do not fit go in a table beneath."""
    return Group(*map(_rich_part, text.within(width - _TABLE_EDGES)))


def _rich_part(text: TextTable) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(text.headers):
        is_number = index >= text.left
        side: Any = "right" if is_number else "left"
        table.add_column(plain(header), justify=side, overflow="fold", no_wrap=is_number)
    for row in text.rows:
        table.add_row(*map(plain, row))
    return table


def print_json(data: Mapping[str, Any]) -> None:
    print(json.dumps(data, allow_nan=False))


def print_notes(notes: Iterable[str], *, stderr: bool = False) -> None:
    screen = console(stderr=stderr)
    for note in notes:
        screen.print(Text.assemble(("note: ", "yellow"), plain(note)), soft_wrap=True)


def save(result: Any, folder: Path | None) -> None:
    if folder is not None:
        result.save(folder)
        print_saved(folder)


def print_saved(folder: Path) -> None:
    console(stderr=True).print(plain(f"Saved in {folder}"), soft_wrap=True)


def print_error(message: str) -> None:
    console(stderr=True).print(
        Text.assemble(("error: ", "bold red"), plain(message)), soft_wrap=True
    )
