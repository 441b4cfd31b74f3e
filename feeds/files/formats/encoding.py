"""From bytes in any encoding to UTF-8."""

import codecs
import re

from owt_bt.errors import DataError

from ..month_names import month_number
from ..vocabulary import is_known, words

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "cp1255", "cp1256"),
    *("gb18030", "cp950", "cp932", "cp949", "euc-jp", "koi8-r", "cp866", "mac-roman"),
)
_SAMPLE_BYTES = 8192


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str]:
    """The text in UTF-8 without byte-order marks, and the encoding that it had."""
    encoding = encoding or _wide_encoding(data)
    if encoding is None and data.isascii():
        return data, "utf-8"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise DataError(
                f"the text is not valid {encoding} ({error}). Name the right `encoding`."
            ) from None
        encoding = _code_page(data)
        # Digits are the same in all code pages, and a damaged cell is refused where it is read.
        text = data.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace")
    return text.replace("\ufeff", "").encode(errors="replace"), encoding or "utf-8"


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:_SAMPLE_BYTES:2], data[1:_SAMPLE_BYTES:2]
    zeros = (even.count(0) > len(even) / 2, odd.count(0) > len(odd) / 2)
    return {(False, True): "utf-16-le", (True, False): "utf-16-be"}.get(zeros)


def _code_page(data: bytes) -> str:
    """A price file has too little prose for statistics, so first see which page spells words."""
    head = data[:_SAMPLE_BYTES]
    best = max(
        ("utf-8", *_CODE_PAGES), key=lambda page: _known_words(head.decode(page, errors="replace"))
    )
    if _known_words(head.decode(best, errors="replace")) > _known_words(
        head.decode("cp1252", errors="replace")
    ):
        return best
    if not re.search(rb"[\x80-\xff]{3}", head):  # lone accents and currency signs
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in head.splitlines() if not line.isascii())
    match = from_bytes(lines, cp_isolation=list(_CODE_PAGES)).best()
    return match.encoding if match else "cp1252"


def _known_words(text: str) -> int:
    return sum(is_known(word) or month_number(word) is not None for word in set(words(text)))
