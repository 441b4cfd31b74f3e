import json
from functools import cache

import ccxt
import numpy as np
import pandas as pd
import pytest
from support.shared_data import SHARED_DATA, needs_shared_data
from support.stand_in import MINUTE, StandIn, candles_of

from owt_bt.experiments import bitcoin, reproduce, reproduction

DAY = 1440 * MINUTE
END = pd.Timestamp("2024-05-21", tz="UTC")
ON_BTC = ["daily-profile", "daily-ada-po", "minutes"]
random_ramps_once = cache(reproduction.random_ramps)


@pytest.fixture(autouse=True)
def _ramps_are_played_once(monkeypatch):
    monkeypatch.setattr(reproduction, "random_ramps", random_ramps_once)


def sequence(peak):
    """A warm-up that predicts 50,000, and then a steady climb from within the band."""
    return np.concatenate([np.full(200, 50_000.0), np.linspace(46_000, peak, 800).round(2)])


def ending_with_the_paper(closes, freq):
    times = pd.date_range(end=END, periods=len(closes) + 1, freq=freq)[:-1]
    return pd.Series(closes, times.rename("time"), name="close")


DAYS = ending_with_the_paper(sequence(54_000), "D")
SHORT_OF_IT, STARTING_PAST_IT = sequence(49_000), np.maximum(sequence(54_000), 50_000)
MINUTES = ending_with_the_paper(np.concatenate([SHORT_OF_IT] * 13 + [STARTING_PAST_IT] * 7), "min")


def by_name(printed):
    return {experiment["name"]: experiment for experiment in printed["experiments"]}


def test_without_prices_the_btc_experiments_say_how_to_run_them(cli):
    done = cli("reproduce")
    shown = " ".join(done.out.split())
    assert done.code == 0
    assert "mean gain 22% 14.3%; 15.7% in the long run differs" in shown
    assert shown.count("Skipped. It needs") == 3
    assert "owt-bt reproduce --minutes FILE" in shown
    assert "Of 15 claims in the paper, 12 hold here and 3 differ. Skipped: 3 of the 7" in shown


def test_from_files(cli, tmp_path):
    later = pd.Series(99_000.0, pd.date_range(END, periods=5, name="time"), name="close")
    pd.concat([DAYS, later]).to_csv(tmp_path / "days.csv")
    MINUTES.to_csv(tmp_path / "minutes.csv")
    printed = cli(
        "reproduce", "--daily", "days.csv", "--minutes", "minutes.csv", "--json", "--out", "out"
    ).json
    found = by_name(printed)
    assert not any(experiment["skipped"] for experiment in found.values())
    assert found["daily-profile"]["numbers"]["prediction"] == 50_000
    assert found["daily-profile"]["notes"][0] == "The prices run from 2021-08-25 to 2024-05-20."
    assert [found[name]["claims"][0]["agrees"] for name in ON_BTC] == [True, True, False]
    assert found["minutes"]["claims"][0]["ours"] == "13 of 20"
    assert json.loads((tmp_path / "out/reproduction.json").read_text()) == printed
    assert (tmp_path / "out/report.html").read_text("utf-8").count('<div class="chart"') == 7


def test_a_download_gives_what_files_give(cli, monkeypatch):
    monkeypatch.setattr(ccxt.Exchange, "throttle", lambda self, cost=None: None)
    end = END.value // 10**6
    served = {
        "1d": (candles_of(DAYS, end - len(DAYS) * DAY, DAY), DAY),
        "1m": (candles_of(MINUTES, end - len(MINUTES) * MINUTE), MINUTE),
    }
    with StandIn({}, now=end + 9 * DAY) as exchange:

        def serve_the_timeframe(request):
            exchange.candles, exchange.step = served[request.query.get("interval", "1d")]

        exchange.on_request = serve_the_timeframe
        done = cli("reproduce", "--download", "binance", "--api-url", exchange.url, "--json")
    found = by_name(done.json)
    assert found["daily-ada-po"]["numbers"] == bitcoin.daily(DAYS)[1].numbers
    assert found["minutes"]["numbers"] == bitcoin.minutes(MINUTES).numbers


def test_prices_that_never_near_the_prediction_settle_no_claim_about_it():
    fallen = np.concatenate([np.full(200, 50_000.0), np.full(800, 20_000.0)])
    experiments = [
        *bitcoin.daily(ending_with_the_paper(fallen, "D")),
        bitcoin.minutes(ending_with_the_paper(np.tile(fallen, 20), "min")),
    ]
    settled = [claim.about for e in experiments for claim in e.claims if claim.agrees is not None]
    assert settled == ["worst ratio below the prediction"]


def test_prices_beyond_the_bounds_are_noted():
    notes = bitcoin.minutes(MINUTES * 1.9).notes
    assert notes[-1] == "In 7 of the sequences the price left the bounds, and was clipped."


@pytest.mark.parametrize(
    ("option", "prices", "complaint"),
    [
        ("--daily", DAYS[1:], "has 999 bars up to 2024-05-20, but the experiment takes 1,000"),
        ("--daily", MINUTES[:50], "but --daily takes 1d bars"),
        ("--minutes", DAYS, "but --minutes takes 1m bars"),
        ("--minutes", MINUTES[:50], "has 50 bars, but the experiment takes 20,000"),
        ("--daily", None, "btc.csv"),
        ("--symbol", None, "Add --download EXCHANGE"),
    ],
)
def test_prices_that_will_not_do(cli, tmp_path, option, prices, complaint):
    if prices is not None:
        prices.to_csv(tmp_path / "btc.csv")
    done = cli("reproduce", option, "btc.csv")
    assert (done.code, done.out) == (2, "")
    assert complaint in done.err


@needs_shared_data
def test_real_btc_prices():
    series = SHARED_DATA / "series"
    result = reproduce(daily=series / "btcusd_1d.csv", minutes=series / "btcusdt_1m.csv")
    expected = {"po": 1.5585, "profile": 1.5887, "ada-po": 1.2377}
    assert result["daily-profile"].numbers["ratios"] == pytest.approx(expected, abs=5e-5)
    minutes = result["minutes"].numbers
    assert (minutes["wins"], f"{minutes['largest_gain']:.0%}") == (18, "19%")
    assert minutes["wins_by_bar"] == 9
