"""`noisy-oracle` and `conformal`."""

import numpy as np
import pandas as pd
import pytest

import owt_bt
from owt_bt import Predictor
from owt_bt.components.history import RunInfo, volatility
from owt_bt.extension.by_name import build
from owt_bt.market.side import Side
from owt_bt.trading.forecast import forecast

both_sides = pytest.mark.parametrize("side", [Side.SELL, Side.BUY])


def windows(options, bars, warmup, length, side=Side.SELL, step=None):
    """Each window's predictions, and its best price."""
    predictor = build("predictor", options)
    for first in range(warmup, len(bars) - length + 1, step or length):
        window = bars[first - warmup : first + length]
        closes, sigma = window.close[warmup:], volatility(window.close[:warmup])
        start = RunInfo(side, 0, length - 1, closes[0], sigma, closes)
        yield forecast(predictor, window, warmup, start), start.best(closes)


def walk(bars):
    return build("feed", {"name": "synthetic", "bars": bars}).read()


def run(predictor, prices=None, **settings):
    config = {"predictor": predictor, "strategies": ["ada-po"], "engine": "fast"}
    return owt_bt.run(config | settings, prices=prices)


def log_errors(bars, side=Side.SELL, **options):
    said = windows({"name": "noisy-oracle", **options}, bars, 20, 10, side, step=1)
    return np.log([predictions[0].value / best for predictions, best in said])


@both_sides
def test_an_oracle_without_error_is_exact_and_flagged(prices, side):
    result = run({"name": "noisy-oracle", "error": 0}, prices, side=side)
    assert result["ada-po"].prediction_error == 0
    assert result.uses_hindsight
    assert "noisy-oracle" in result.notes[0]


def test_the_oracles_error_is_its_standard_deviation_over_windows():
    errors = log_errors(walk(1029), error=0.1)
    assert errors.std() == pytest.approx(0.1, rel=0.07)
    assert abs(errors.mean()) < 0.01
    assert abs(np.corrcoef(errors[1:], errors[:-1])[0, 1]) < 0.1


def test_the_oracles_draw_depends_on_the_seed_and_the_time_alone():
    bars = walk(50)
    errors = log_errors(bars, error=0.1)
    assert log_errors(bars[7:], error=0.1).tolist() == errors[7:].tolist()
    assert log_errors(bars, error=0.3) == pytest.approx(3 * errors)
    assert log_errors(bars, Side.BUY, error=0.1) == pytest.approx(-errors)
    assert not np.isclose(log_errors(bars, error=0.1, seed=1), errors).any()
    spreads = [volatility(bars.close[row : row + 20]) * np.sqrt(10) for row in range(len(errors))]
    assert log_errors(bars, error=0.1, unit="volatility") == pytest.approx(errors * spreads)


def test_the_oracle_refuses_a_run_without_a_future():
    live = RunInfo(Side.SELL, 0, 5, 100.0, 0.01, live=True)
    with pytest.raises(owt_bt.ConfigError, match="only a backtest or a study"):
        forecast(build("predictor", "noisy-oracle"), walk(6), 0, live)


def coverage(said, bar=0):
    return np.mean([by_bar[bar].low <= best <= by_bar[bar].high for by_bar, best in said])


@pytest.mark.parametrize(
    ("pair", "side", "predictor", "asked"),
    [
        ("USD/EUR", Side.SELL, "volatility", 0.8),
        ("GBP/EUR", Side.BUY, "volatility", 0.9),
        ("JPY/EUR", Side.SELL, "volatility", 0.5),
        ("CHF/EUR", Side.BUY, "volatility", 0.8),
        ("USD/EUR", Side.BUY, {"name": "lookback-max", "window": 60}, 0.9),
        ("GBP/EUR", Side.SELL, "lookback-max", 0.8),
    ],
)
def test_conformal_covers_ecb_rates_out_of_sample(pair, side, predictor, asked):
    bars = build("feed", {"name": "ecb", "pair": pair, "end": "2024-12-31"}).read()
    options = {"name": "conformal", "predictor": predictor, "coverage": asked}
    assert coverage(windows(options, bars, 500, 30, side)) == pytest.approx(asked, abs=0.07)


def test_conformal_covers_and_narrows_as_it_revises():
    said = list(windows({"name": "conformal", "every": 15}, walk(4200), 200, 20))
    assert coverage(said, 15) == pytest.approx(0.8, abs=0.07)
    early, late = ([np.log(s[bar].high / s[bar].low) for s, _ in said] for bar in (0, 15))
    assert np.mean(late) < np.mean(early) / 2


def test_conformal_keeps_the_value_and_the_schedule_of_what_it_wraps():
    inner = {"name": "lookback-max", "reveal_at": "2000-01-21T05:00Z", "every": 6}
    settings = {"feed": {"name": "synthetic", "bars": 500}, "warmup": 480}
    bare = run(inner, **settings)["ada-po"].predictions
    wrapped = run({"name": "conformal", "predictor": inner}, **settings)["ada-po"].predictions
    assert wrapped["bar"].tolist() == [5, 11, 17]
    assert wrapped["value"].tolist() == bare["value"].tolist()
    assert wrapped["value"].between(wrapped["low"], wrapped["high"]).all()


def test_conformal_learns_from_finished_windows_with_equal_history(prices):
    asked = []

    class Watching(Predictor):
        name = "watching"

        def predict(self, history):
            asked.append((history.index[-1], len(history), self.run.bars_left))
            return 100

    run({"name": "conformal", "predictor": Watching}, prices, warmup=110)
    rehearsals = [(prices.index[row], 61, 9) for row in range(60, 110, 10)]
    assert asked == [*rehearsals, (prices.index[110], 61, 9), (prices.index[110], 111, 9)]


def test_conformal_uses_hindsight_if_what_it_wraps_does(prices):
    for inner, peeks in (("noisy-oracle", True), ("volatility", False)):
        result = run({"name": "conformal", "predictor": inner}, prices, warmup=110)
        assert result.uses_hindsight is peeks


def test_conformal_says_what_warm_up_would_do(prices):
    with pytest.raises(owt_bt.ConfigError, match=r"only 24 bars \(by default.*394\..* 98 would do"):
        run("conformal", prices)
    assert run("conformal", prices, warmup=98)["ada-po"].predictions["low"].notna().all()
    with pytest.raises(owt_bt.ConfigError, match="needs 4 earlier windows"):
        run("conformal", prices, warmup=97)


def test_conformal_refuses_a_predictor_that_was_mostly_silent(prices, write):
    inner = {"name": "file", "path": write("p.csv", "time,value\n2024-03-30,120\n")}
    with pytest.raises(owt_bt.ConfigError, match="file had spoken by bar 0 in only 2 of the 5"):
        run({"name": "conformal", "predictor": inner}, prices, warmup=110)


def test_conformal_names_the_window_in_which_its_predictor_failed(prices):
    class Hungry(Predictor):
        name = "hungry"

        def predict(self, history):
            return history["close"].iloc[-100]

    with pytest.raises(owt_bt.PluginError, match=r"2024-03-01, with 60 bars.*'hungry'.*\n.*-100"):
        run({"name": "conformal", "predictor": Hungry}, prices, warmup=110)


def test_conformal_copes_with_a_price_that_stood_still():
    prices = pd.Series([100.0] * 75 + [101.0] * 45)
    bounds = {"name": "fixed", "low": 50, "high": 200}
    said = run("conformal", prices, warmup=110, bounds=bounds)["ada-po"].predictions
    assert said["low"][0] <= 101 <= said["high"][0] < np.inf
