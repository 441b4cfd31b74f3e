"""What a run shows: log lines, the live view, and the next price at which a strategy acts."""

import re

import pytest
from live.market import during, fills_of, opens, time_of


def test_log_lines_are_plain(market, cli, clock):
    market.config({"bars": 2, "poll": 60}, strategies=[{"name": "twap", "label": "[red]\x1b[2J"}])
    price = market.exchange.candles[opens(1)][3]
    lines = cli("paper", "run.yaml").err.splitlines()
    assert lines[1:] == [
        f"{time_of(0)} bar 0: close 100",
        f"{time_of(0)} bar 0: prediction 104",
        rf"{time_of(0)} bar 0: [red]\x1b[2J converts 0.5 at 100",
        f"{time_of(1)} bar 1: close {price}",
        rf"{time_of(1)} bar 1: [red]\x1b[2J converts 0.5 at {price}",
        "The run is over after 2 bars.",
    ]


def test_a_terminal_gets_a_live_view(market, cli, clock, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    market.config({"bars": 4, "poll": 60}, strategies=["po", "twap", "hold"])
    clock.at(during(1), lambda: market.exchange.fail(503))
    shown = re.sub(r"\x1b\[[\d;?]*\w", "", cli("paper", "run.yaml").err)
    assert f"{time_of(0)}, 1 of 4 bars.\nPrice 100, highest 100, bounds 80 to 135." in shown
    assert re.search(r"po +104\.000 +[\d.]+% +1\.\d+ +>= 10\d\.\d+", shown)
    assert re.search(r"twap +104\.000 +25\.0% +1\.1765 +at any price", shown)
    assert re.search(r"hold +104\.000 +0\.0% +1\.2500 +at the end", shown)
    assert "The feed is stale: binance is busy or down" in shown


def test_status_shows_the_board_of_an_unfinished_run(market, paper, clock, cli):
    market.config(strategies=["twap"])
    clock.pause_during(3)
    paper()
    shown = cli("status", "run.sqlite").out
    assert re.search(r"twap +104\.0+ +25\.0% .* at any price", shown)
    assert "3 of 12 bars" in shown and "The run is paused." in shown


@pytest.mark.parametrize(
    ("strategy", "settings", "direction"),
    [
        ("threat", {}, "above"),
        ("ada-profile", {}, "above"),
        ("ada-po", {"side": "buy", "predictor": {"name": "fixed", "value": 90}}, "below"),
        ("po", {"execution": {"fill": "limit"}}, "above"),
        ("profile", {"execution": {"min_order": 0.02}}, "above"),
        ("peak-tracker", {}, "below"),
    ],
)
def test_the_next_price_is_where_it_acts(market, paper, clock, strategy, settings, direction):
    market.config({"bars": 3}, strategies=[strategy], **settings)
    clock.pause_during(1)
    [result] = paper().json["results"]
    assert result["acts"] == direction
    paused, beyond = market.journal.read_bytes(), 1e-6 if direction == "above" else -1e-6
    for nudge, acts in ((beyond, True), (-beyond, False)):
        market.journal.write_bytes(paused)
        market.exchange.candles[opens(1)] = (*[result["acts_at"] * (1 + nudge)] * 4, 1)
        assert (1 in [bar for bar, *_ in fills_of(paper().json)[strategy]]) == acts
