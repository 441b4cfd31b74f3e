"""From a path to a table, whatever the format."""

import re
from pathlib import Path

from owt_bt.errors import DataError

from ..table import Table
from .binary import read_arrow, read_workbook
from .delimited import read_delimited
from .encoding import to_utf8
from .json_tables import read_json
from .unpack import is_zip, read_bytes, unpack

_XLS = (b"\xd0\xcf\x11\xe0", b"\x09\x04\x06\x00", b"\x09\x08\x10\x00")
_JSON = re.compile(rb'\s*(\{\s*["}]|\[\s*([-\d\[\]{"]|null))')
_MARKUP = re.compile(rb"\s*<(\?xml|!|html|head|body|table|meta|div)", re.IGNORECASE)
_FORMATS = "Prices are read from delimited text, JSON, Excel, Parquet and Feather."


def read_table(
    path: Path,
    *,
    part: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header: int | None = None,
    skip_bad_rows: bool = False,
    typed: bool = False,
) -> Table:
    """The named columns of a file. The options are those of `FileFeed`.

    `typed` allows times and numbers for a clean CSV, where no option needs the cells as written.
    """
    try:
        data, layers, part = unpack(read_bytes(path), part)
        if is_zip(data) or data.startswith(_XLS):
            table = read_workbook(data, part, header, skip_bad_rows)
        elif data.startswith((b"PAR1", b"ARROW1")):
            _refuse_part(part)
            table = read_arrow(data, "Parquet" if data.startswith(b"PAR1") else "Feather")
        else:
            text, encoding = to_utf8(data, encoding)
            if _JSON.match(text):
                table = read_json(text, part, header, skip_bad_rows)
            else:
                _refuse_part(part)
                table = read_delimited(_plain_text(text), separator, header, skip_bad_rows, typed)
            table.about = {"format": "text", "encoding": encoding, **table.about}
        if not len(table) or not table.columns:
            raise DataError("there are no rows of prices.")
    except DataError as error:
        raise DataError(f"{path.name}: {error}") from None
    table.about["format"] = ", from ".join([table.about["format"], *reversed(layers)])
    table.source = path.name
    return table


def _refuse_part(part: str | None) -> None:
    if part is not None:
        raise DataError(
            f"`part`: it holds one table only, and none called {part!r}. Leave `part` out."
        )


def _plain_text(text: bytes) -> bytes:
    text = text.rstrip(b"\0\x1a")  # padding, and the end-of-file mark of DOS
    if not text or text.isspace():
        raise DataError("the file is empty. Get a new copy.")
    if b"\0" in text[:4096] or text.startswith(b"%PDF"):
        raise DataError(f"this is a binary file of another kind. {_FORMATS}")
    if _MARKUP.match(text):
        raise DataError(f"this is HTML or XML, perhaps the page of a failed download. {_FORMATS}")
    return text
