"""`bayes` learns how far to believe a predictor, and does the same wherever it runs."""

import warnings

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.runs import timed

import owt_bt
from owt_bt import Prediction, Predictor
from owt_bt.plugins.noisy_oracle import NoisyOracle
from owt_bt.strategies import Bayes

BARS, WARMUP = 20, 400
ORACLE = {"name": "noisy-oracle", "error": 0.2, "unit": "volatility"}


def walk(bars, seed=0):
    return timed(100 * np.exp(np.random.default_rng(seed).normal(0, 0.01, bars).cumsum()))


PRICES = walk(WARMUP + BARS)


def run(predictor, prices=PRICES, strategy="bayes", engine="fast", **settings):
    config = {"warmup": WARMUP, "predictor": predictor, "strategies": [strategy]} | settings
    return owt_bt.run(config, prices=prices, engine=engine)


def learnt(result):
    (note,) = (note for note in result.notes if note.startswith("bayes: it"))
    return note


def held(result):
    return result["bayes"].series["share"].to_numpy()


class Skewed(Predictor):
    """The exact last price, with its move and its level distorted."""

    name = "skewed"
    uses_hindsight = True
    scale: float = 1.0
    bias: float = 1.0

    def predict(self, history):
        price = history["close"].iloc[-1]
        return Prediction(
            self.bias * price * (self.run.future[-1] / price) ** self.scale, of="last"
        )


class Momentum(Predictor):
    name = "momentum"
    least: int = 0
    fails: bool = False

    def predict(self, history):
        ASKED.append(history.index[-1])
        if len(history) < self.least:
            return 1 / 0 if self.fails else None
        close = history["close"].to_numpy()
        return Prediction(close[-1] ** 2 / close[-6], of="last")


class Constant(Predictor):
    name = "constant"

    def predict(self, history):
        return 100.0


class BestSoFar(Predictor):
    name = "best-so-far"

    def predict(self, history):
        return self.run.best_price


class Hinted(Predictor):
    name = "hinted"

    def predict(self, history):
        return Prediction(history["hint"].iloc[-1], of="last")


ASKED = []


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("timing", [{}, {"reveal_at": 7, "every": 4}])
def test_the_engines_agree_on_a_learnt_forecast(side, timing):
    fast, slow = (run(ORACLE | timing, engine=e, side=side) for e in ("fast", "backtrader"))
    assert "follows the forecast" in learnt(fast)
    assert not np.allclose(held(fast), held(run("volatility", side=side)), atol=0.1)
    pd.testing.assert_frame_equal(fast.fills, slow.fills, rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize("distortion", [{"bias": 1.05}, {"scale": 0.1}, {"scale": 3, "bias": 0.9}])
def test_bias_and_scale_are_removed(distortion):
    assert held(run({"name": Skewed} | distortion)) == pytest.approx(held(run(Skewed)), abs=1e-6)


@pytest.mark.parametrize(
    ("predictor", "settings", "reason"),
    [
        ({"name": "fixed", "value": 90}, {}, "`fixed` price cannot be rehearsed.*`skill`"),
        (Constant, {}, "always names the same price.*`skill`"),
        (ORACLE, {"warmup": 60, "prices": PRICES[-80:]}, "too short.*`warmup` of 150.*`skill`"),
        ({"name": BestSoFar, "every": 2}, {}, "skill of 0.00"),
        ({"name": Skewed, "scale": -1}, {}, "skill of -1.00"),
        ({"name": Momentum, "least": 300, "fails": True}, {}, "failed in a rehearsal.*by zero"),
    ],
)
def test_a_forecast_that_has_earned_nothing_is_ignored(predictor, settings, reason):
    result = run(predictor, **settings)
    assert pd.Series([learnt(result)]).str.contains(reason).all(), learnt(result)
    assert held(result).tolist() == held(run("volatility", **settings)).tolist()


@pytest.mark.parametrize("fails", [False, True])
def test_a_predictor_that_needs_more_history_gets_half_the_warmup(fails):
    assert "showed a skill" in learnt(run({"name": Momentum, "least": 180, "fails": fails}))


def test_conformal_has_the_record_of_what_it_wraps():
    assert learnt(run({"name": "conformal", "predictor": ORACLE})) == learnt(run(ORACLE))


def test_later_prices_change_neither_what_was_learnt_nor_an_earlier_fill():
    hinted = PRICES.assign(hint=PRICES["close"].shift(-10).ffill())
    altered = hinted.copy()
    altered.iloc[WARMUP + 8 :] *= 1.02
    before, after = (run({"name": Hinted, "every": 6}, each) for each in (hinted, altered))
    assert "follows the forecast" in learnt(before)
    assert learnt(before) == learnt(after)
    assert held(before)[:8].tolist() == held(after)[:8].tolist()


def exact_file(folder, prices, rows):
    best = prices["close"][::-1].rolling(BARS).max()[::-1]
    best.iloc[rows].rename("value").rename_axis("time").to_csv(folder / "best.csv")
    return {"name": "file", "path": folder / "best.csv"}


def test_a_file_is_rehearsed_on_its_own_rows(tmp_path):
    result = run(exact_file(tmp_path, PRICES, slice(0, None, BARS)))
    assert "a skill of 1.00 in 13 rehearsals" in learnt(result)


@pytest.mark.parametrize(
    ("age", "is_stale"), [(BARS // 2, False), (BARS // 2 + 1, True), (90, True)]
)
def test_a_stale_row_does_not_get_the_record_of_fresh_ones(tmp_path, age, is_stale):
    result = run(exact_file(tmp_path, PRICES, slice(WARMUP - age, None, -BARS)))
    assert ("older than half" in learnt(result)) == is_stale
    assert (held(result).tolist() == held(run("volatility")).tolist()) == is_stale


def test_a_study_of_a_sparse_file_equals_its_runs(tmp_path):
    prices = walk(WARMUP + BARS + 33)
    file = exact_file(tmp_path, prices, slice(0, None, 27))
    config = {"warmup": WARMUP, "predictor": file, "strategies": ["bayes"]}
    study = owt_bt.study(config | {"study": {"window": BARS, "step": 11}}, prices=prices)
    runs = [run(file, prices[row:][: WARMUP + BARS]) for row in (0, 11, 22, 33)]
    assert list(study.runs()["ratio"][:4]) == pytest.approx(
        [r["bayes"].ratio for r in runs], rel=1e-12
    )


@pytest.mark.parametrize(("has_times", "step"), [(True, 7), (False, 5)])
def test_a_study_shares_its_rehearsals_and_equals_its_runs(has_times, step):
    prices = walk(WARMUP + BARS + step * 30)
    prices = prices if has_times else prices.reset_index(drop=True)
    strategies = [{"name": "bayes", "predictor": p} for p in ({"name": Momentum},)]
    strategies.append(
        {"name": "bayes", "label": "oracle", "predictor": {"name": Skewed, "every": 12}}
    )
    config = {"warmup": WARMUP, "strategies": strategies}
    ASKED.clear()
    study = owt_bt.study(config | {"study": {"window": BARS, "step": step}}, prices=prices)
    assert len(ASKED) < 5 * 31
    assert any(
        note.startswith("oracle: it learnt to use the forecast in 31 of 31") for note in study.notes
    )
    ratios = study.runs().pivot(index="window", columns="row", values="ratio").to_numpy()
    for window in (0, 13, 30):
        alone = owt_bt.run(config, prices=prices[step * window :][: WARMUP + BARS], engine="fast")
        assert alone.summary["ratio"].to_numpy() == pytest.approx(ratios[window, :2], rel=1e-12)


class OneByOne(NoisyOracle):
    """A subclass is not asked about many windows at once."""

    name = "one-by-one"


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("timing", [{}, {"reveal_at": 3, "every": 6}, {"reveal_at": BARS}])
def test_rehearsing_all_windows_at_once_changes_no_number(side, timing):
    at_once, singly = (run(ORACLE | timing | its, side=side) for its in ({}, {"name": OneByOne}))
    assert learnt(at_once) == learnt(singly)
    assert held(at_once).tolist() == held(singly).tolist()


class Unlucky(Skewed):
    name = "unlucky"

    def predict(self, history):
        if PRICES.index[140] <= history.index[-1] < PRICES.index[220]:
            raise ValueError("no data")
        return super().predict(history)


def test_a_failed_rehearsal_counts_only_in_the_windows_that_it_precedes():
    config = {"warmup": WARMUP, "predictor": Unlucky, "strategies": ["bayes"]}
    prices = walk(WARMUP + BARS + 120)
    study = owt_bt.study(config | {"study": {"window": BARS, "step": 120}}, prices=prices)
    early, late = (run(Unlucky, prices[row:][: WARMUP + BARS]) for row in (0, 120))
    assert "failed in a rehearsal" in learnt(early)
    assert "follows the forecast" in learnt(late)
    assert list(study.runs()["ratio"][:2]) == pytest.approx(
        [r["bayes"].ratio for r in (early, late)]
    )


@pytest.mark.parametrize(
    ("strategy", "predictor", "bars", "warmup"),
    [
        ("bayes", "lookback-max", 1000, 470),
        ("bayes", "lookback-max", 300, 200),
        ("bayes", "lookback-max", 200, 40),
        ("bayes", "volatility", 1000, 200),
        ({"name": "bayes", "skill": 0.3}, "lookback-max", 1000, 200),
        ("profile", "lookback-max", 1000, 200),
    ],
)
def test_the_default_warmup_grows_only_for_learning(strategy, predictor, bars, warmup):
    config = {
        "strategies": [strategy],
        "predictor": predictor,
        "study": {"window": BARS, "step": 900},
    }
    prices = walk(bars)
    assert owt_bt.study(config, prices=prices).windows["first_time"][0] == prices.index[warmup]


@pytest.mark.parametrize(
    ("bars", "horizon", "warmup"),
    [
        (1330, None, 1240),
        (400, None, 370),
        (90, None, 80),
        (1000, {"bars": BARS}, 470),
        (300, {"bars": BARS}, 280),
    ],
)
def test_the_default_warmup_of_a_run_grows_until_it_learns(bars, horizon, warmup):
    result = run(ORACLE, walk(bars), warmup=None, horizon=horizon)
    assert result.config.warmup == warmup
    assert "showed a skill" in learnt(result)
    says_so = any(f"Only the last {bars - warmup} bars" in note for note in result.notes)
    assert says_so == (horizon is None)


@pytest.mark.parametrize(("predictor", "bars"), [(ORACLE, 80), ("volatility", 400)])
def test_a_run_is_not_shortened_for_nothing(predictor, bars):
    assert run(predictor, walk(bars), warmup=None).config.warmup == bars // 5


def in_a_cerebro(**params):
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(bt.feeds.PandasData(dataname=PRICES.tz_localize(None)))
    cerebro.addstrategy(Bayes, low=50, high=150, warmup=WARMUP, **params)
    return cerebro.run()[0]


@pytest.mark.parametrize("prediction", [100, {5: Prediction(100, of="last")}])
def test_a_cerebro_of_ones_own_says_that_it_ignores_a_prediction_without_a_skill(prediction):
    with pytest.warns(UserWarning, match="Bayes: it ignores the forecast.*give it a `skill`"):
        ignored = in_a_cerebro(prediction=prediction)
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert in_a_cerebro().fills == ignored.fills
        assert in_a_cerebro(prediction=prediction, skill=0).fills == ignored.fills


def test_a_stated_skill_in_a_cerebro_of_ones_own():
    low, high, value = 50, 150, 1.03 * PRICES["close"].iloc[WARMUP]
    strategy = in_a_cerebro(prediction=value, skill=0.7)
    result = run(
        {"name": "fixed", "value": value},
        PRICES,
        {"name": "bayes", "skill": 0.7},
        bounds={"name": "fixed", "low": low, "high": high},
    )
    assert [fill.amount for fill in strategy.fills] == pytest.approx(list(result.fills["amount"]))
