"""Configs as people type them, and as a fuzzer does."""

import io
import sys
from datetime import UTC, date, datetime

import pytest

import owt_bt
from owt_bt.cli.output import print_result


def test_choices_in_any_case():
    given = {"side": "SELL", "engine": "Fast", "execution": {"fill": "Next-Open"}}
    config = owt_bt.load_config(given).to_dict()
    assert (config["side"], config["engine"]) == ("sell", "fast")
    assert config["execution"]["fill"] == "next-open"


def start_of(text):
    return owt_bt.load_config({"feed": {"name": "ecb", "start": text}}).feed.start


@pytest.mark.parametrize("day", ["7 May 2024", "May 7th, 2024", "07-MAY-2024", "2024-5-7"])
def test_a_day_in_words(day):
    assert start_of(day) == date(2024, 5, 7)
    assert start_of(f"{day} 14:30") == datetime(2024, 5, 7, 14, 30, tzinfo=UTC)


def test_a_day_that_could_be_two_is_refused():
    assert start_of("25.08.2021") == start_of("08/25/2021") == date(2021, 8, 25)
    with pytest.raises(owt_bt.ConfigError, match="Write it as 2024-05-20"):
        start_of("07/05/2024")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("paper: {until: 0001-01-01T00:00:00+01:00}", "is not a time"),
        ("side: !!bool maybe", "does not fit its tag"),
        ("budget: !!int", "does not fit its tag"),
        ("feed: ~nobody-at-all/prices.csv", "Give the full path"),
        ("feed: ~nobody-at-all", "Give the full path"),
    ],
)
def test_damaged_configs_are_explained(tmp_path, text, message):
    (tmp_path / "config.yaml").write_text(text)
    with pytest.raises(owt_bt.ConfigError, match=message):
        owt_bt.load_config(tmp_path / "config.yaml")


def test_an_empty_line_among_predictions(tmp_path):
    (tmp_path / "said.csv").write_text("time,value\n2000-01-01,105\n\n,\n2000-01-02,107\n")
    config = {
        "feed": {"name": "synthetic", "bars": 30},
        "bounds": {"name": "fixed", "low": 50, "high": 200},
        "predictor": {"name": "file", "path": tmp_path / "said.csv"},
        "strategies": ["ada-po"],
    }
    said = owt_bt.run(config, engine="fast")["ada-po"].predictions
    assert said.set_index("bar")["value"].to_dict() == {0: 105, 24: 107}


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_plan_is_readable_in_any_code_page(monkeypatch, encoding):
    screen = io.TextIOWrapper(io.BytesIO(), encoding, errors="replace", write_through=True)
    monkeypatch.setattr(sys, "stdout", screen)
    print_result(owt_bt.plan({"feed": "synthetic", "plan": {"bars": 20}}), as_json=False)
    text = screen.buffer.getvalue().decode(encoding)
    assert "avg price >=" in text
    assert "?" not in text
