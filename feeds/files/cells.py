"""What one cell looks like. These tests find the table; `numbers` and `times` read it."""

import re
import unicodedata

from .month_names import month_number
from .vocabulary import fold

MISSING = frozenset(
    {"", ".", "..", "...", "-", "--", "---", "–", "—", "?", ":", "*", "\\n", "<na>", "#na", "#nv"}
    | {"null", "none", "nil", "nan", "nat", "na", "n/a", "n.a.", "n.a", "#n/a", "#n/a n/a"}
    | {"nd", "n/d", "n.d.", "#n/d", "k.a.", "н/д", "#н/д", "missing", "no data", "undefined"}
    | {"holiday", "bank holiday", "closed"}
)

SCALES = {"k": 3, "K": 3, "M": 6, "B": 9, "T": 12, "万": 4, "萬": 4, "亿": 8, "億": 8}

# The syntax is common to Python and to Arrow's RE2.
_CURRENCY = (
    r"[A-Z]{0,3}[$¢£¤¥₠-₿฿﷼]|[A-Z]{3}|USD[TC]|zł|Kč|kr\.?|Ft|Rs\.?|Rp\.?|Fr\.?|lei|TL|RM|R"
    r"|руб\.?|р\.|грн|円|元|원"
)
NUMBER = (
    rf"^(?P<sign>[-+−(]?) ?(?P<before>{_CURRENCY})? ?(?P<late_sign>[-−]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,'’ ]*[\d.,])?)(?P<exponent>[eE][-+]?\d{1,3})?"
    rf" ?(?P<scale>[{''.join(SCALES)}])? ?(?P<after>{_CURRENCY}|%)?\)?$"
)
_NUMBER = re.compile(NUMBER)
_GROUPED = re.compile(r"\d*[.,]?\d*|\d{1,3}([.,'’ ]\d{2,3})*[.,'’ ]\d{3}([.,]\d*)?")

_WORD = r"[^\W\d_]{2,12}\.?"
_DATE = re.compile(
    rf"""(?:{_WORD},?\ )?                                      # a weekday
    (?: \d{{1,4}} (?P<mark>[-/.\ ])\ ? \d\d? (?P=mark)\ ? \d{{1,4}} \.?
      | \d{{1,2}}(?:\d\d)? (?:st|nd|rd|th|er)? [-/.\ ]* (?:de\ )? {_WORD} [-/,\ ]* (?:de\ )?
        \d{{1,4}} (?:\ ?г\.?)?
      | {_WORD} [-/\ ]* \d\d? (?:st|nd|rd|th)? [-/,\ ]+ '?\d{{2,4}}
      | {_WORD} [-/\ ] \d\d(?:\d\d)? (?=$|\ \d\d:)
      | \d{{2,4}} \ ?[年년]\ ? \d\d? \ ?[月월] (?:\ ?\d\d?\ ?[日일])?
      | (?:1[7-9]|2[01])\d\d (?: [-/]\d\d? | [-\ ]?[QMW]\d\d? | [01]\d[0-3]\d )
      | (?: \d\d?[-/] | Q[1-4][-\ ] ) (?:1[7-9]|2[01])\d\d
    )
    (?: \ ?\(\w+\) | ,?\ {_WORD} | Z | [-+]\d\d:\d\d )?         # a weekday or a zone
    (?: (?:[TD_]|,?\ +|\ -\ ) (?: \d\d?[:h]\d\d[^;|\t]* | \d\d?[-\ ]?[AP]M
                              | \d\d\.\d\d\.\d\d | \d{{4}}(?:\d\d(?:\.?\d+)?)?Z? ) )?
    """,
    re.VERBOSE | re.IGNORECASE,
)
_YEAR_AND_MONTH = re.compile(rf"(?:1[7-9]|2[01])\d\d[-/. ]?({_WORD})")
_RANGE_MARK = re.compile(r" (?:-|to|bis) | ?[–—~] ?|[-/]")
GROUPED_EPOCH = r"1(?:[,. ']\d{3}){3,6}"  # a spreadsheet's doing
_EPOCH = re.compile(
    rf"[1-9]\d{{8,18}}([.,]\d+)?|\d[.,]\d+[eE]\+?(09|1\d)|/Date\(\d+\)/|{GROUPED_EPOCH}"
)
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,:]\d+)?)?( ?[-+.:\w]{1,6})?")


def tidy(cell: str) -> str:
    """Without padding, odd spaces, or the quotes that keep a spreadsheet from converting it."""
    return " ".join(unicodedata.normalize("NFKC", cell).split()).lstrip("='").strip("\"'")


def is_number(cell: str) -> bool:
    match = _NUMBER.match(tidy(cell))
    if not match or (match["after"] and _is_year_and_month(match[0])):
        return False
    return bool(_GROUPED.fullmatch(match["digits"]))


def is_date(cell: str) -> bool:
    if len(cell) >= 100:
        return False
    text = tidy(cell)
    return bool(_DATE.fullmatch(text) or _is_year_and_month(text) or range_start(text))


def _is_year_and_month(text: str) -> bool:
    """`1988 JAN`, which is no amount of a currency."""
    match = _YEAR_AND_MONTH.fullmatch(text)
    return bool(match and month_number(fold(match[1].rstrip("."))))


def range_start(text: str) -> str | None:
    """The first of two times, as in `01.01.2022 00:00 - 01.01.2022 01:00` or `... - 01:00`."""
    for mark in _RANGE_MARK.finditer(text) if 15 < len(text) < 100 else ():
        start, end = text[: mark.start()], text[mark.end() :]
        is_whole = (len(mark[0]) > 1 or abs(len(start) - len(end)) <= 4) and _DATE.fullmatch(end)
        # Without spaces, a minus and a clock after a time are its offset from UTC.
        is_brief = mark[0] != "-" and ":" in start and _CLOCK.fullmatch(end)
        if (is_whole or is_brief) and _DATE.fullmatch(start):
            return start
    return None


def is_epoch(cell: str) -> bool:
    return bool(_EPOCH.fullmatch(tidy(cell)))


def is_time(cell: str) -> bool:
    return is_date(cell) or is_epoch(cell)


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(tidy(cell)))
