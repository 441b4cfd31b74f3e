"""What a predictor can and cannot reach, and when it is asked."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import owt_bt
from owt_bt import Prediction, Predictor
from owt_bt.components.history import History, RunInfo
from owt_bt.market.bars import Bars
from owt_bt.market.side import Side
from owt_bt.trading.forecast import Forecaster

BOUNDS = {"name": "fixed", "low": 50, "high": 200}


def calling(function, **options):
    class Calling(Predictor):
        name = "calling"

        def predict(self, history):
            return function(self.run, history)

    return Calling(**options)


def run(predictor, prices, **settings):
    config = {"warmup": 20, "bounds": BOUNDS, "strategies": ["ada-po"], "engine": "fast"}
    return owt_bt.run(config | {"predictor": predictor} | settings, prices=prices)


def memory_behind(values):
    while isinstance(values.base, np.ndarray):
        values = values.base
    return values.ravel()


def test_history_ends_at_the_current_bar_and_carries_every_column(prices):
    prices = prices.assign(due=prices.index.tz_localize(None), flag=True, lots=3)
    seen = []
    run(calling(lambda info, history: seen.append((info, history)), every=7), prices)
    assert [(info.bar, info.bars_left) for info, _ in seen] == [
        (bar, 99 - bar) for bar in range(0, 100, 7)
    ]
    for info, history in seen:
        expected = prices.iloc[: 21 + info.bar].rename_axis("time").astype({"mood": object})
        pd.testing.assert_frame_equal(history, expected, check_freq=False)
        assert info.best_price == expected["close"].iloc[20:].max()
        assert info.future is None


def test_the_memory_behind_history_holds_nothing_later(prices):
    checked = []

    def dig(info, history):
        later = prices.iloc[len(history) :]
        for name in prices:
            assert not set(memory_behind(history[name].to_numpy())) & set(later[name])
        assert not set(memory_behind(history.index.asi8).view("i8")) & set(later.index.asi8)
        checked.append(info.bar)

    run(calling(dig, every=1), prices)
    assert checked == list(range(100))


def test_writing_to_history_changes_nothing_for_anyone(prices):
    prices["tags"] = [[] for _ in range(len(prices))]
    before = prices.drop(columns="tags").copy()

    def scribble(info, history):
        assert history["close"].iloc[0] == before["close"].iloc[0]
        assert list(history) == ["close", "volume", "mood", "tags"]
        assert history.columns.name is None
        history["tags"].iloc[-1].append("spoilt")
        history.loc[:, "close"] = 1.0
        history.iloc[0, 2] = "spoilt"
        history["extra"] = 0
        history.columns.name = "spoilt"

    def force(info, history):
        for values in (history["close"].to_numpy(), history.index.asi8):
            memory_behind(values).fill(1)

    def strategies(*predictors):
        own = [{"name": "ada-po", "label": i, "predictor": p} for i, p in enumerate(predictors)]
        return [*own, "po"]

    vandals = strategies(calling(scribble, every=1), calling(force, every=1))
    spoilt = run("lookback-max", prices, strategies=[vandals[-1], *vandals[:-1]])
    pd.testing.assert_frame_equal(prices.drop(columns="tags"), before)
    assert not any(prices["tags"])
    assert spoilt["po"].fills == run("lookback-max", before, strategies=["po"])["po"].fills


def test_asking_on_every_bar_copies_each_bar_a_few_times_only():
    bars, history, buffers = Bars.from_pandas(pd.Series(np.ones(500))), History(), {}
    for row in range(len(bars)):
        history.extend(bars, row, row + 1)
        behind = memory_behind(history.frame()["close"].to_numpy())
        buffers[behind.ctypes.data] = behind
    assert sum(map(len, buffers.values())) <= 4 * len(bars)


@pytest.mark.parametrize(
    ("options", "silent_before", "asked", "said"),
    [
        ({}, 0, [0], [0]),
        ({}, 3, [0, 1, 2, 3], [3]),
        ({"reveal_at": 90}, 0, [90], [90]),
        ({"reveal_at": 100}, 0, [], []),
        ({"reveal_at": 5, "every": 40}, 10, [5, 45, 85], [45, 85]),
        ({"reveal_at": "2024-01-25", "every": 60}, 0, [4, 64], [4, 64]),
        ({"reveal_at": "2024-01-25T00:00:00.000001Z"}, 0, [5], [5]),
        ({"reveal_at": "1500-01-01", "every": 60}, 0, [0, 60], [0, 60]),
        ({"reveal_at": "2999-01-01"}, 0, [], []),
    ],
)
@pytest.mark.parametrize("unit", ["s", "ns"])
def test_when_a_predictor_is_asked(prices, unit, options, silent_before, asked, said):
    prices.index, bars = prices.index.as_unit(unit), []

    def speak(info, history):
        bars.append(info.bar)
        return 150 if info.bar >= silent_before else None

    predictor = calling(speak, **options)
    assert run(predictor, prices)["ada-po"].predictions["bar"].tolist() == said
    assert bars == asked

    live = Forecaster(predictor, RunInfo(Side.SELL, 0, None, 100.0, 0.01, live=True))
    for bar in range(100):
        so_far = Bars.from_pandas(prices.iloc[: 21 + bar])
        if live.is_due(so_far, 20, bar):
            live.ask(so_far, 20, bar, None)
    assert list(live.forecast) == said


def test_results_record_each_prediction_with_its_time_and_error(prices):
    predictor = calling(lambda info, _: Prediction(100 + info.bar, 90, 190), every=60)
    best = prices["close"].iloc[20:].max()
    recorded = run(predictor, prices).to_dict()["results"][0]["predictions"]
    assert recorded == [
        {"bar": bar, "time": time, "value": 100 + bar, "low": 90, "high": 190}
        | {"error": pytest.approx((100 + bar) / best - 1)}
        for bar, time in ((0, "2024-01-21T00:00:00Z"), (60, "2024-03-21T00:00:00Z"))
    ]


@pytest.mark.parametrize("strategy", ["po", "po-sun", "profile"])
def test_a_late_prediction_is_refused_with_a_pointer_to_ada_po(prices, strategy):
    with pytest.raises(owt_bt.ConfigError, match=f"{strategy} needs .* first bar.*ADA-PO"):
        run({"name": "fixed", "value": 120, "reveal_at": 3}, prices, strategies=[strategy])


@pytest.mark.parametrize("side", ["sell", "buy"])
def test_profile_takes_its_band_from_the_interval(prices, side):
    def fills(said, **options):
        strategy = {"name": "profile", **options}
        result = run(calling(lambda *_: said), prices, strategies=[strategy], side=side)
        return [fill.amount for fill in result["profile"].fills]

    assert fills(Prediction(80, 60, 100)) == pytest.approx(fills(80, band=0.25))
    assert fills(Prediction(80, 60, 100)) != pytest.approx(fills(80))


@given(
    closes=st.lists(st.floats(50, 200), min_size=1, max_size=30),
    said=st.lists(st.none() | st.floats(10, 1000), min_size=30, max_size=30),
    reveal_at=st.integers(0, 12),
    every=st.none() | st.integers(1, 5),
    robustness=st.floats(1.61, 3.9),
    side=st.sampled_from(["sell", "buy"]),
    worst_case=st.booleans(),
)
def test_ada_po_is_robust_whatever_arrives(
    closes, said, reveal_at, every, robustness, side, worst_case
):
    if worst_case:
        closes = [*sorted(closes[1:], reverse=side == "buy"), 50 if side == "sell" else 200]
    predictor = calling(lambda info, _: said[info.bar], reveal_at=reveal_at, every=every)
    settings = {"warmup": 0, "side": side}
    settings["strategies"] = [{"name": "ada-po", "robustness": robustness}]
    slow, fast = (
        run(predictor, pd.Series(closes, dtype=float), engine=engine, **settings)["ada-po"].ratio
        for engine in ("backtrader", "fast")
    )
    assert slow == pytest.approx(fast, rel=1e-9)
    assert slow <= robustness * (1 + 1e-9)


def test_ada_po_follows_a_revision():
    ramp = pd.Series([*range(60, 151), 50], dtype=float)
    revised = calling(lambda info, _: 190 if info.bar < 30 else 150, every=30)
    ratios = [
        run(predictor, ramp, warmup=0)["ada-po"].ratio
        for predictor in (revised, *({"name": "fixed", "value": v} for v in (150, 190)))
    ]
    assert ratios[0] == pytest.approx(ratios[1])
    assert ratios[0] < 0.8 * ratios[2]
