import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import GoodFriday, USMemorialDay, USThanksgivingDay

import owt_bt
from owt_bt.backtest.horizon import length_of
from owt_bt.config.horizon_options import HorizonOptions
from owt_bt.market.bars import Bars

DAYS = pd.bdate_range("2023-01-02", periods=400, tz="UTC")
PRICES = pd.Series(np.exp(np.random.default_rng(1).normal(0, 0.01, 400).cumsum()), DAYS)
START, LAST = str(DAYS[300].date()), str(DAYS[359].date())


def run(prices=PRICES, **config):
    return owt_bt.run({"engine": "fast", **config}, prices=prices)


@pytest.mark.parametrize("length", [{"bars": 60}, {"until": LAST}])
def test_a_horizon_is_a_warm_up_and_a_date_range(length):
    result = run(horizon={"start": START, **length})
    assert result.to_dict() == run(PRICES[50:360], warmup=250).to_dict()


def test_without_a_start_a_run_takes_the_last_bars_and_the_warmup_is_a_limit():
    result = run(horizon={"bars": 60}, warmup=1000)
    assert result.to_dict() == run(warmup=340).to_dict()


def test_a_saved_run_repeats_its_horizon(tmp_path):
    result = run(horizon={"start": START, "until": LAST})
    result.save(tmp_path)
    assert owt_bt.run(tmp_path / "config.yaml").summary.equals(result.summary)


@pytest.mark.parametrize(
    ("horizon", "message"),
    [
        ({"start": START, "bars": 160}, "60 of its 160 bars.*owt-bt today"),
        ({"start": "2030-01-01"}, "has not begun"),
        ({"bars": 500}, "only 400 bars"),
        ({"bars": 5, "until": LAST}, "Keep one"),
        ({"start": LAST, "until": START}, "before the start"),
    ],
)
def test_a_horizon_that_does_not_fit_is_explained(horizon, message):
    with pytest.raises(owt_bt.ConfigError, match=message):
        run(horizon=horizon)


def us_days():
    days = pd.bdate_range("2019-01-01", "2025-12-31")
    rules = (GoodFriday, USMemorialDay, USThanksgivingDay)
    closed = [day for rule in rules for day in rule.dates(days[0], days[-1])]
    return days[~days.isin(closed) & ~((days.month == 12) & (days.day == 25))]


@pytest.mark.parametrize(
    "times",
    [
        us_days(),
        us_days().tz_localize("Asia/Tokyo"),
        pd.date_range("2024-01-01", "2025-12-31"),
        pd.date_range("2024-11-01", "2025-12-31 23:00", freq="bh"),
        pd.date_range("2020-01-01", "2025-12-31", freq="W-FRI"),
        pd.date_range("2015-01-01", "2025-12-31", freq="ME"),
        pd.date_range("2015-01-01", "2025-12-31", freq="MS"),
    ],
)
def test_until_counts_the_bars_that_then_come(times):
    past = Bars.from_pandas(pd.Series(1.0, times[times.year < 2025]))
    coming = int((times.year == 2025).sum())
    assert length_of(HorizonOptions(until="2025-12-31"), past) == 1 + coming
    assert length_of(HorizonOptions(start="2025-01-01", until="2025-12-31"), past) == coming


def test_it_is_the_length_of_a_study_and_of_a_plan():
    horizon = {"horizon": {"start": START, "until": LAST}, "strategies": ["threat"]}
    studied = owt_bt.study(horizon, prices=PRICES).summary
    window = {"study": {"window": 60}, "strategies": ["threat"]}
    assert studied.equals(owt_bt.study(window, prices=PRICES).summary)
    bounds = run(**horizon).to_dict()["bounds"]
    for today in (301, 320):
        terms = owt_bt.plan(horizon, prices=PRICES[:today]).game
        assert (terms.low, terms.high) == (bounds["low"], bounds["high"])


def test_a_price_file_stands_in_for_a_config_but_a_config_may_have_any_name(tmp_path):
    PRICES.rename("close").to_csv(tmp_path / "prices.csv")
    (tmp_path / "job.json").write_text('{"budget": 2, "feed": "prices.csv"}')
    assert owt_bt.load_config(tmp_path / "prices.csv").feed.path == tmp_path / "prices.csv"
    assert owt_bt.load_config(tmp_path / "job.json").budget == 2


def test_a_guarantee_that_the_length_empties_names_the_flag():
    wild = PRICES**5
    assert any("--bars" in note for note in run(wild).notes)
    assert not any("--bars" in note for note in run(wild, horizon={"bars": 20}).notes)


def test_plugins_are_checked_under_a_horizon_that_is_not_over(cli, tmp_path):
    PRICES[:305].to_csv(tmp_path / "prices.csv")
    settings = f"feed: prices.csv\nhorizon: {{start: {START}, bars: 9}}\nstrategies: [threat]"
    (tmp_path / "job.yaml").write_text(settings)
    done = cli("plugins", "check", "job.yaml")
    assert done.code == 0, done.out + done.err
