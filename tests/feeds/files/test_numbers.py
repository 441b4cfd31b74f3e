import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from owt_bt.feeds.files.formats import delimited


def file_of(*cells, separator=","):
    rows = (f'2024-05-{10 + at}{separator}"{cell}"\n' for at, cell in enumerate(cells))
    return f"date{separator}close\n" + "".join(rows)


@pytest.mark.parametrize(
    "written",
    [
        *("1234.5", "+1234.5", " 1234.5 ", "1,234.5", "1.234,5", "1234,5", "1 234,5", "1'234.5"),
        *("1\u00a0234,5", "1\u202f234,5", "$1,234.50", "US$ 1,234.50", "R$ 1.234,50", "1.2345E+3"),
        *("1.234,50 €", "1234.5 USD", "1 234,50 zł", "1.2345K", "1,2345e3", "１２３４.５"),
    ],
)
def test_spelling(read, written):
    assert list(read(file_of(written)).close) == [1234.5]


@pytest.mark.parametrize(
    ("cells", "meant"),
    [
        (["12,34,567.5"], [1234567.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1,234", "999.5"], [1234, 999.5]),
        (["1,234", "1,23"], [1.234, 1.23]),
        (["1.234", "999,5"], [1234, 999.5]),
        (["1 210,510"], [1210.51]),
        (["0,123"], [0.123]),
        (["1.234"], [1.234]),
        (["4.35M"], [4350000]),
    ],
)
def test_the_column_settles_the_marks(read, cells, meant):
    assert list(read(file_of(*cells)).close) == meant


def test_a_late_row_settles_the_marks(read):
    cells = ["1.234"] * 300 + ["999,5"]
    content = "time,close\n" + "".join(f'{1716163200 + at},"{c}"\n' for at, c in enumerate(cells))
    assert read(content).close[0] == 1234


@pytest.mark.parametrize(("change", "meant"), [("0.5%", 71500), ("0,5%", 71.5)])
def test_another_column_settles_the_marks(read, change, meant):
    assert read(f'date,close,change\n2024-05-20,"71,500","{change}"\n').close[0] == meant


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)]
)
def test_marks_that_nothing_settles(refusal, read, cell, point, comma):
    content = file_of(cell, separator=";")
    assert f"line 2: '{cell}'" in refusal(content)
    assert "`decimal`" in refusal(content)
    assert read(content, decimal=".").close[0] == point
    assert read(content, decimal=",").close[0] == comma


def test_points_beside_dotted_dates_may_group_thousands(refusal):
    assert "`decimal`" in refusal("Datum\tKurs\n20.05.2024\t12.345\n")


@pytest.mark.parametrize("cell", ["abc", "1,5", "1.2.3", "12 34", "0x10", "#VALUE!", "1-2"])
def test_what_is_no_number_is_refused(refusal, cell):
    assert f"line 3: {cell!r} in column 'close' is not" in refusal(file_of("1.5", cell, "2.5"))


def test_two_currencies_are_refused(refusal):
    assert "line 3: '€1.5' in column 'close' is not in $" in refusal(file_of("$1.5", "€1.5"))


@pytest.mark.parametrize("cell", ["0", "-1.5", "(1.5)", "−1.5", "-$1.5", "inf", "1e999"])
def test_price_must_be_positive_and_finite(refusal, read, cell):
    content = file_of("1.5", cell, "1.6")
    assert f"line 3: {cell!r}" in refusal(content)
    assert "positive and finite" in refusal(content)
    assert list(read(content, skip_bad_rows=True).close) == [1.5, 1.6]


@pytest.mark.parametrize("cell", ["", " ", "null", "N/A", "NaN", ".", "-", "#N/A"])
def test_missing_price_is_dropped(read, cell):
    bars = read(file_of("1.5", cell, "1.6"))
    assert list(bars.close) == [1.5, 1.6]
    assert bars.notes == ("Dropped 1 row without a price, first at line 3.",)


DECIMALS = st.from_regex(r"[1-9][0-9]{0,8}\.[0-9]{4,24}", fullmatch=True)


@given(st.lists(DECIMALS, min_size=1, max_size=8))
def test_numbers_are_correctly_rounded(read, cells):
    nearest = [float(cell) for cell in cells]
    assert list(read(file_of(*cells)).close) == nearest
    assert list(read(file_of(*(c.replace(".", ",") for c in cells), "N/A")).close) == nearest
    assert list(read(file_of(*(f"{c} €".replace(".", ",") for c in cells))).close) == nearest


CELLS = st.sampled_from(["1.5", "2", " 2.25", '"1,000.5"', "", "null"])


@given(st.lists(st.tuples(CELLS, CELLS, st.sampled_from(["\n", "\r\n", "\n\n"])), max_size=8))
def test_fast_and_general_splitting_agree(read, monkeypatch, rows):
    lines = (f"2024-05-{11 + at},{a},{b}{end}" for at, (a, b, end) in enumerate(rows))
    content = "Title\ndate,close,x\n2024-05-10,1.5,1\n" + "".join(lines) + "2024-05-30,2,1\nEnd\n"
    with monkeypatch.context() as patch:
        patch.setattr(delimited, "from_rows", None)
        fast = read(content)
    with monkeypatch.context() as patch:
        patch.setattr(delimited, "_split_fast", lambda *_: None)
        general = read(content)
    assert (list(fast.times), fast.notes) == (list(general.times), general.notes)
    np.testing.assert_equal(dict(fast.columns), dict(general.columns))
