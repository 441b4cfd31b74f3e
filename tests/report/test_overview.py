import re

import pytest

from owt_bt.report.overview import Overview, TextTable
from owt_bt.report.page import fragment

TABLE = TextTable(
    ["name", "first", "second", "third"],
    [["a", "1,000,000", "2,000,000", "3,000,000"]],
    deciding=["third"],
)


def test_a_table_that_fits_stays_whole():
    (whole,) = TABLE.within(len(next(TABLE.lines())))
    assert whole == TABLE


@pytest.mark.parametrize(
    ("width", "parts"),
    [(36, [["first", "third"], ["second"]]), (20, [["third"], ["first"], ["second"]])],
)
def test_a_wide_table_is_split_with_its_deciding_columns_first(width, parts):
    split = TABLE.within(width)
    assert [part.headers for part in split] == [["name", *part] for part in parts]
    assert max(len(line) for part in split for line in part.lines()) <= width


@pytest.mark.parametrize("label", ["po", "a long label " * 7])
def test_a_terminal_of_80_columns_shows_every_number_whole(cli, tmp_path, monkeypatch, label):
    (tmp_path / "my.yaml").write_text(
        "{feed: {name: synthetic, bars: 60}, warmup: 30, budget: 123456789012345, engine: fast,"
        "bounds: {name: fixed, low: 0.001, high: 1000000},"
        f"strategies: [threat, {{name: po, label: {label}}}]}}"
    )
    piped = cli("run", "my.yaml").out
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    shown = re.sub(r"\x1b\[[\d;]*m", "", cli("run", "my.yaml").out).partition("note: ")[0]
    rows = [line for line in piped.splitlines() if line.startswith((" threat", f" {label[:9]}"))]
    assert len(rows) == 2
    assert len(rows[0]) > 80 >= max(map(len, shown.splitlines()))
    assert set(" ".join(rows).split()) <= set(shown.split())


def test_backticks_become_code_and_what_is_between_them_stays_text():
    page = fragment(Overview("", "", [], "Set `select`.", notes=["Lower `<b>` or `trust`."]))
    assert "Set <code>select</code>." in page
    assert "Lower <code>&lt;b&gt;</code> or <code>trust</code>." in page


def test_an_instruction_is_the_headline_and_the_first_line():
    overview = Overview("", "The setting.", [], "The answer.", instruction="Sell 5 now.")
    assert "<strong>Sell 5 now.</strong></p>\n  <p>The answer." in fragment(overview)
    assert str(overview) == "Sell 5 now.\n\nThe setting.\nThe answer."
