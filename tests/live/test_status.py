"""What `status` says of a run that is under way, and how it finds the journal."""

import html

import pytest
from live.market import opens, time_of


@pytest.fixture
def pause(market, paper, clock):
    def after_three_bars(options=None, **settings):
        market.config(options, strategies=["twap", "hold"], budget=120, **settings)
        clock.pause_during(3)
        return paper().json

    return after_three_bars


def test_a_killed_run_is_told_from_a_paused_one(market, pause, cli):
    assert pause()["killed"] is False
    market.query("DELETE FROM events WHERE kind = 'paused'")  # which a kill never writes
    seen = cli("status", "run.sqlite", "--json").json
    assert (seen["state"], seen["killed"]) == ("paused", True)
    assert "The run was killed" in cli("status", "run.sqlite").out


@pytest.mark.parametrize(("side", "worst", "power"), [("sell", 80, 1), ("buy", 135, -1)])
def test_the_rest_is_valued_at_the_market_and_at_the_worst(market, pause, side, worst, power):
    seen = pause(side=side, execution={"fee": 0.01})
    worths = [market.exchange.candles[opens(bar)][3] ** power for bar in range(3)]
    twap = seen["results"][0]
    assert (seen["bars_left"], seen["last_price"] ** power) == (9, worths[-1])
    assert twap["rest"] == pytest.approx(90)
    assert twap["rest_at_market"] == pytest.approx(90 * 0.99 * worths[-1])
    assert twap["rest_at_worst"] == pytest.approx(90 * 0.99 * worst**power)
    for ratio, rest in (("market_ratio", "rest_at_market"), ("ratio", "rest_at_worst")):
        assert twap[ratio] == pytest.approx(120 * max(worths) / (twap["proceeds"] + twap[rest]))


def test_a_finished_run_has_no_rest(market, paper):
    market.config({"bars": 2})
    seen = paper().json
    assert (seen["bars_left"], seen["killed"]) == (0, False)
    assert all(r["rest"] == 0 and r["market_ratio"] == r["ratio"] for r in seen["results"])


def test_the_report_shows_what_the_terminal_does(market, pause, cli):
    pause()
    shown = cli("status", "run.sqlite", "--out", "out").out
    page = html.unescape((market.folder / "out" / "report.html").read_text())
    for said in ("The run is paused.", "3 of 12 bars", "at any price", "ratio at market"):
        assert said in shown and said in page
    for text in (shown, page):
        assert time_of(1) in text.partition("Recent fills, of 3 in all")[2].partition("Traded")[0]


@pytest.mark.parametrize("named", [{}, {"journal": "elsewhere.db"}])
def test_a_config_leads_to_its_journal_and_runs_no_plugin(market, pause, cli, named):
    seen = pause({"bars": 12} | named, plugins=market.plugins())
    (market.folder / "mine.py").write_text("raise SystemExit(9)")
    assert cli("status", "run.yaml", "--json").json == seen


def test_a_config_leads_to_its_replay(cli, tmp_path):
    (tmp_path / "play.yml").write_text("{feed: synthetic, paper: {bars: 3}, strategies: [twap]}")
    refused = cli("status", "play.yml")
    assert refused.code == 2 and "play.sqlite or" in refused.err
    cli("paper", "play.yml", "--replay", "--speed", "inf")
    assert cli("status", "play.yml", "--json").json["state"] == "finished"


def test_a_broken_config_is_not_called_a_damaged_journal(cli, tmp_path):
    (tmp_path / "run.yaml").write_text("paper: [")
    assert "not valid YAML" in cli("status", "run.yaml").err
