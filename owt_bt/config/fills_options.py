"""The config's `fills` section."""

from os import PathLike
from typing import Any, Literal

from pydantic import ModelWrapValidatorHandler

from owt_bt.base.options import ConfigPath, Options

ACTUAL = "actual"
"""The label under which real trades are scored."""


class FillsOptions(Options):
    """A file of real trades, with a time, a price, an amount and maybe a fee for each."""

    path: ConfigPath
    """The file, in any format that a price file may have. A header alone means no trades yet."""
    time_format: str | None = None
    """As for a price file: dmy, mdy, ymd, or a strptime pattern."""
    timezone: str | None = None
    """The zone of times that name none. The default is UTC."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    separator: str | None = None
    """What parts the cells of a line."""
    encoding: str | None = None
    """The encoding of a text file."""
    header: int | None = None
    """The line that names the columns, from 1, or 0 if none does."""
    part: str | None = None
    """The sheet of a workbook, the file of an archive, or the key of a table in JSON."""

    @classmethod
    def _build(cls, given: Any, handler: ModelWrapValidatorHandler[Any]) -> Any:
        is_path = isinstance(given, str | PathLike)
        return super()._build({"path": given} if is_path else given, handler)
