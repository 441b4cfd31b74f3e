"""How to read a price file: an option for each thing that the reader infers."""

from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from owt_bt.base.options import ConfigPath, Options

# YAML reads `column: 5` and `symbol: 7203` as numbers.
Name = Annotated[str, Field(coerce_numbers_to_str=True, min_length=1)]

_TIME_FORMATS = ("dmy", "mdy", "ymd", "s", "ms", "us", "ns", "excel")
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " "}


class FileOptions(Options):
    path: ConfigPath
    """The file. Its content decides how it is read, not its name."""
    column: Name | None = None
    """The price column: its name, or its number from 1."""
    time_column: Name | None = None
    """The time column: its name or number. Join several as in `Date + Time`."""
    time_format: str | None = None
    """dmy, mdy or ymd for dates; s, ms, us, ns or excel for numbers; or a strptime pattern."""
    timezone: str | None = None
    """The zone of times that name none, such as America/New_York. The default is UTC."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other one is then a thousands mark."""
    separator: str | None = None
    """What parts the cells of a line: one character, `tab` or `space`."""
    encoding: str | None = None
    """The encoding of a text file, such as cp1252."""
    header: Annotated[int, Field(ge=0)] | None = None
    """The line that names the columns, from 1, or 0 if none does."""
    part: Name | None = None
    """The sheet of a workbook, the file of an archive, or the key of a table in JSON."""
    symbol: Name | None = None
    """Whose rows to keep, in a file of several instruments. `*` keeps all."""
    duplicates: Literal["first", "last"] | None = None
    """Which row to keep where one time has several prices."""
    skip_bad_rows: bool = False
    """Drop rows that do not fit the header, or whose time or price is unusable, with a note."""

    @field_validator("time_format")
    @classmethod
    def _is_a_time_format(cls, given: str | None) -> str | None:
        if given is None or given in _TIME_FORMATS or "%" in given:
            return given
        raise ValueError(f"must be {', '.join(_TIME_FORMATS)} or a pattern such as %d/%m/%Y")

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, given: str | None) -> str | None:
        try:
            return None if given is None else ZoneInfo(given).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{given!r} is not a time zone. Write it as Europe/Paris") from None

    @field_validator("separator")
    @classmethod
    def _is_one_character(cls, given: str | None) -> str | None:
        if given is None:
            return None
        character = _SEPARATORS.get(given, given)
        if len(character) != 1 or not character.isascii() or character in '"\r\n\0':
            raise ValueError("must be one ASCII character other than a quote, or tab, or space")
        return character

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, given: str | None) -> str | None:
        try:
            "a".encode("utf-8" if given is None else given)
        except (LookupError, ValueError):
            raise ValueError(f"{given!r} is not an encoding. Try utf-8 or cp1252") from None
        return given
