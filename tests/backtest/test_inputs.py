"""The built-in feeds, bounds and simple predictors, and prices that are passed in."""

import numpy as np
import pandas as pd
import pytest
from support.runs import run, timed

import owt_bt
from owt_bt.extension.by_name import build

PAST, TRADED = [100, 104, 98, 102], [101, 107, 95, 99]
SIGMA = np.std(np.diff(np.log(PAST)), ddof=1)


def read(name, **options):
    return build("feed", {"name": name, **options}).read()


def on_history(**settings):
    config = {"warmup": 4, "strategies": ["ada-po"]} | settings
    return owt_bt.run(config, prices=timed(PAST + TRADED), engine="fast")


@pytest.mark.parametrize(
    ("pair", "price"), [("EUR/USD", 1.0389), ("usd/eur", 1 / 1.0389), ("USD/JPY", 163.06 / 1.0389)]
)
def test_ecb_pairs(pair, price):
    bars = read("ecb", pair=pair, start="2024-12-31", end="2024-12-31")
    assert bars.close.tolist() == [pytest.approx(price)]


def test_a_ramp_meets_its_peak_exactly():
    close = read("ramp", peak=67.8).close
    assert (len(close), close[0], close[5000], close[-2], close[-1]) == (6682, 1, 51, 67.8, 1)
    assert read("ramp", low=10, peak=7.5, step=1).close.tolist() == [10, 9, 8, 7.5, 10]


def test_synthetic_prices_follow_their_seed():
    first, again, other = (
        read("synthetic", seed=seed, volatility=0.02).close for seed in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()
    assert np.std(np.diff(np.log(first))) == pytest.approx(0.02, rel=0.1)


def test_a_day_as_the_end_includes_all_of_it():
    assert len(read("synthetic", start="2000-01-02", end="2000-01-03")) == 48
    assert len(read("synthetic", start="2000-01-02", end="2000-01-03T01:00:00+01:00")) == 25


@pytest.mark.parametrize(
    ("period", "second_start", "first_last_hour"),
    [
        ("4h", "2000-01-01T04", 3),
        ("1d", "2000-01-02", 23),
        ("1w", "2000-01-03", 47),
        ("1mo", "2000-02-01", 743),
    ],
)
def test_resampled_bars_start_their_period_and_take_its_last_close(
    period, second_start, first_last_hour
):
    coarse = read("synthetic", resample=period)
    assert coarse.times[1] == pd.Timestamp(second_start, tz="UTC")
    assert coarse.close[0] == read("synthetic").close[first_last_hour]


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ("volatility", 101 * np.exp([-6 * SIGMA, 6 * SIGMA])),
        ({"name": "lookback", "margin": 0}, [98, 104]),
        ({"name": "lookback", "window": 1, "margin": 1}, [101**2 / 102, 102**2 / 101]),
        ("hindsight", [95, 107]),
    ],
)
def test_bounds(bounds, expected):
    result = on_history(bounds=bounds).to_dict()
    assert [result["bounds"]["low"], result["bounds"]["high"]] == pytest.approx(expected)
    assert result["uses_hindsight"] == (bounds == "hindsight")
    assert any("Hindsight" in note for note in result["notes"]) == (bounds == "hindsight")


@pytest.mark.parametrize(
    ("predictor", "side", "expected"),
    [
        ("lookback-max", "sell", {0: 104}),
        ("lookback-max", "buy", {0: 98}),
        ({"name": "lookback-max", "every": 1}, "sell", {0: 104, 1: 104, 2: 107, 3: 107}),
        ({"name": "lookback-max", "window": 1, "every": 2}, "sell", {0: 102, 2: 107}),
        ("volatility", "sell", {0: 101 * np.exp(SIGMA * np.sqrt(6 / np.pi))}),
        ("volatility", "buy", {0: 101 / np.exp(SIGMA * np.sqrt(6 / np.pi))}),
        ({"name": "fixed", "value": 105, "reveal_at": 2}, "sell", {2: 105}),
        ({"name": "fixed", "value": 105, "reveal_at": "2024-01-05T12:00Z"}, "sell", {1: 105}),
    ],
)
def test_predictors(predictor, side, expected):
    said = on_history(predictor=predictor, side=side)["ada-po"].predictions
    assert said.set_index("bar")["value"].to_dict() == pytest.approx(expected)
    best = 107 if side == "sell" else 95
    assert said["error"].tolist() == pytest.approx(
        [value / best - 1 for value in expected.values()]
    )


@pytest.mark.parametrize(
    "prices",
    [
        pd.Series([2, 9, 6]),
        pd.Series([2, 9, 6], pd.date_range("2024-01-01", periods=3, tz="Asia/Tokyo")),
        pd.DataFrame({"Close": [2, 9, 6], "Volume": [0, 0, 0], "venue": list("abc")}),
        pd.DataFrame({"when": pd.date_range("2024-01-01", periods=3), "btc": [2, 9, 6]}),
    ],
)
def test_prices_replace_the_feed(prices):
    config = {"feed": "absent.csv", "bounds": "hindsight", "strategies": ["twap"]}
    assert owt_bt.run(config, prices=prices)["twap"].ratio == pytest.approx(27 / 17)


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        ([1, 2], "Series or DataFrame"),
        (pd.Series([], dtype=float), "no prices"),
        (timed([1, 0, 2]), r"row 1 \(2024-01-02.*'0' in column 'close' is no price"),
        (timed([1, np.inf]), "'inf' in column 'close' is no price"),
        (pd.Series(["1", "x"]), "'x' in column 'close' is not a number"),
        (pd.Series([1, 2], ["a", "b"]), "not times"),
        (pd.DataFrame({"bid": [1], "ask": [2]}), "could be the price: 'bid', 'ask'"),
    ],
)
def test_bad_prices_are_refused(prices, message):
    with pytest.raises(owt_bt.DataError, match=message):
        owt_bt.run({}, prices=prices)


@pytest.mark.parametrize("engine", ["backtrader", "fast"])
@pytest.mark.parametrize(
    ("side", "outlier"), [("sell", 150), ("sell", 5), ("buy", 150), ("buy", 5)]
)
def test_a_price_outside_the_bounds_fills_at_its_value_and_voids_the_guarantee(
    side, outlier, engine
):
    result = run([30, 40, outlier], ["threat"], low=10, side=side, engine=engine)
    assert result["threat"].fills[-1].price == outlier
    assert result["threat"].guarantee is None
    assert result["threat"].series["guarantee"].isna().tolist() == [False, False, True]
    assert result.to_dict()["bounds"]["breached"] is True
    assert "void since 2024-01-03 (bar 2)" in result.notes[0]


@pytest.mark.parametrize(
    ("strategy", "settings", "warning"),
    [
        ({"name": "po"}, {"prediction": 2}, "outside the bounds, so it was clipped to 1.12"),
        ({"name": "po"}, {"prediction": 1.02}, "below the current price 1.05"),
        ({"name": "po"}, {"prediction": 1.08, "side": "buy"}, "above the current price 1.05"),
        ({"name": "profile", "band": 0.1}, {}, "band covers the whole range"),
        ({"name": "po", "trust": 1}, {}, "says next to nothing"),
        ({"name": "threat"}, {"low": 0.1, "high": 100}, "so wide that the guarantee says nothing"),
        (
            {"name": "ada-po", "predictor": {"name": "fixed", "value": 1, "reveal_at": 9}},
            {},
            "no prediction came",
        ),
        ({"name": "profile"}, {}, None),
    ],
)
def test_settings_that_defeat_themselves_get_a_warning(strategy, settings, warning):
    terms = {"low": 1, "high": 1.12, "prediction": 1.08} | settings
    notes = run([1.05, 1.07, 1.04, 1.06], [strategy], **terms).notes
    assert [warning in note for note in notes] == ([True] if warning else [])


def test_the_default_trust_on_very_wide_bounds_gets_a_warning():
    (note,) = run([2, 900, 30, 5000], ["threat", "po"], high=1e4, prediction=900).notes
    assert note.startswith("po: the worst case is a ratio of 2,006")


def test_bounds_are_not_called_too_wide_early_in_a_long_run():
    result = run([50, 51, 50, 51, 50], ["threat"], warmup=3, paper={"bars": 5000})
    so_far = owt_bt.Result(result.prepared, [result["threat"].trades], finished=False)
    assert "so wide" in result.notes[0]
    assert so_far.notes == []


def test_a_result_does_not_change_when_its_prices_are_written_to():
    prices = pd.Series([2.0, 9, 6])
    config = {"bounds": {"name": "fixed", "low": 1, "high": 10}, "strategies": ["twap"]}
    result = owt_bt.run(config, prices=prices, engine="fast")
    prices.iloc[1] = 1000
    assert result.fills["price"].tolist() == [2, 9, 6]
