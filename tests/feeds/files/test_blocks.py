"""Series side by side, each with its own dates and length."""

import pytest

FIRST = {"2024-01-02": 47.5, "2024-01-03": 48.5}
SECOND = {f"2024-01-{day:02}": 330.5 + day for day in range(4, 11)}
TITLED = "SPX Index,,,NKY Index,\nDate,PX_LAST,,Date,PX_LAST"


def side_by_side(header, left=FIRST, right=SECOND, gap=","):
    cells = [
        [f"{day},{price}" for day, price in block.items()] + [","] * 9 for block in (left, right)
    ]
    rows = [f"{a},{gap}{b}" for a, b in zip(*cells, strict=False)][: max(len(left), len(right))]
    return "\n".join([header, *rows]).lstrip("\n") + "\n"


@pytest.mark.parametrize(("left", "right"), [(FIRST, SECOND), (SECOND, FIRST)])
@pytest.mark.parametrize(
    ("header", "gap"),
    [
        (TITLED, ","),
        ("Date,Close,Date,Close", ""),
        ("Date,Close,Date.1,Close.1", ""),
        ("Date SPX,SPX,Date NKY,NKY", ""),
        ("Day,Gold,,Datum,Silber", ","),
        ("", ""),
    ],
)
def test_each_price_takes_its_own_dates_and_length(prices, refusal, header, gap, left, right):
    content = side_by_side(header, left, right, gap)
    assert "Choose one with `column`" in refusal(content)
    assert prices(content, column=2) == prices(content, time_column=1) == left
    assert prices(content, column=4 + len(gap)) == right
    assert prices(content, column=4 + len(gap), time_column=3 + len(gap)) == right


def test_a_title_names_its_block(read, prices, refusal):
    content = side_by_side(TITLED)
    assert "'PX_LAST SPX Index', 'PX_LAST NKY Index'" in refusal(content)
    assert prices(content, column="PX_LAST NKY Index") == SECOND
    assert prices(content, column="PX_LAST") == FIRST
    assert list(read(content, column=2).columns) == ["close"]


def test_rows_may_stop_where_their_last_block_does(prices):
    content = side_by_side(TITLED, SECOND, FIRST).replace(",,,\n", "\n")
    assert prices(content, column=2) == SECOND
    assert prices(content, column=5) == FIRST


def test_blocks_in_step_are_features(read):
    bars = read(side_by_side("Date,Gold,,Date,Silver", FIRST, FIRST), column="Silver")
    assert bars.columns["Gold"].tolist() == [47.5, 48.5]


def test_another_date_in_the_row_starts_no_block(prices):
    assert prices(side_by_side("Date,Close,Ex date,Dividend", FIRST, FIRST, "")) == FIRST


def test_the_day_of_an_export_starts_no_block(read):
    rows = "".join(f"2024-05-2{day},10.{day},,2024-06-01,{day}\n" for day in (1, 2, 3))
    assert read(f"Date,Close,Note,Loaded,Volume\n{rows}").columns["volume"].tolist() == [1, 2, 3]
