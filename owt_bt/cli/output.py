"""What all commands share: results go to stdout, and everything else to stderr."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.text import Text

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def plain(text: str, style: str = "") -> Text:
    """Text from a user or a file, made safe: neither markup nor escape codes take effect."""
    return Text(_CONTROL.sub(lambda match: ascii(match[0])[1:-1], text), style=style)


def print_json(data: Mapping[str, Any]) -> None:
    print(json.dumps(data, allow_nan=False))


def print_notes(notes: Iterable[str], *, stderr: bool = False) -> None:
    screen = console(stderr=stderr)
    for note in notes:
        screen.print(Text.assemble(("note: ", "yellow"), plain(note)), soft_wrap=True)


def print_error(message: str) -> None:
    console(stderr=True).print(
        Text.assemble(("error: ", "bold red"), plain(message)), soft_wrap=True
    )
