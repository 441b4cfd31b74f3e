import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.runs import ALGORITHMS, UNGUARDED, run, timed

import owt_bt
from owt_bt.backtest.fills_view import fills_table
from owt_bt.backtest.report import charts
from owt_bt.backtest.result import Result
from owt_bt.components.predictor import Prediction
from owt_bt.report.presentable import overview_of
from owt_bt.trading.bound_strategy import BoundStrategy

RATES = [2, 9, 6, 30, 24, 55, 62, 58, 69, 64, 72, 90, 40, 12]
USUAL = ["threat", "po", {"name": "profile", "band": 0.1}, "ada-po", "twap"]


def named(figure, name):
    return [trace for trace in figure.data if trace.name == name]


def test_a_run_loads_neither_plotly_nor_jinja():
    code = (
        "import sys, owt_bt, owt_bt.cli; owt_bt.run({'feed': 'synthetic'}, engine='fast').summary;"
        "print(sorted({'plotly', 'jinja2'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("side", ["sell", "buy"])
def test_the_charts_show_the_results_own_numbers(side):
    prices = RATES if side == "sell" else [100 / rate for rate in RATES]
    prediction = 67.8 if side == "sell" else 1.5
    result = run(prices, USUAL, prediction=prediction, side=side, budget=500)
    figures = result.plot()
    assert list(figures) == ["price", "ratio", "share"]
    assert named(figures["price"], "price")[0].y.tolist() == prices
    assert set(named(figures["price"], "prediction")[0].y) == {prediction}
    (band,) = [trace for trace in figures["price"].data if trace.fill]
    assert band.name == "band of profile"
    assert np.unique(band.y) == pytest.approx([0.9 * prediction, 1.1 * prediction])
    assert [shape.y0 for shape in figures["price"].layout.shapes] == [1, 100]
    for outcome in result.results:
        on_price, in_lane = named(figures["price"], outcome.label)
        assert set(on_price.y) <= {fill.price for fill in outcome.fills}
        assert on_price.customdata[:, 0].sum() == pytest.approx(500)
        assert in_lane.customdata.tolist() == on_price.customdata.tolist()
        ratio, *guaranteed, final = named(figures["ratio"], outcome.label)
        assert ratio.x.tolist() == [prices[bar] for bar in (0, 1, 3, 5, 6, 8, 10, 11)]
        assert (final.x, final.y) == ((result.best_price,), (outcome.ratio,))
        assert [line.y[-1] for line in guaranteed] == [outcome.guarantee] * (
            outcome.label != "twap"
        )
        assert all((ratio.y <= line.y * (1 + 1e-9)).all() for line in guaranteed)
        assert named(figures["share"], outcome.label)[0].y[-1] == pytest.approx(1)


def test_a_late_and_revised_prediction_starts_when_it_came():
    own = {"name": "lookback-max", "reveal_at": 4, "every": 5}
    strategies = ["po", "profile", {"name": "ada-po", "predictor": own}]
    result = run(RATES, strategies, prediction=67.8, warmup=0)
    figure = result.plot()["price"]
    (late,) = named(figure, "prediction for ada-po")
    assert late.x[0] == np.datetime64("2024-01-05")
    assert late.y.tolist() == [30] * 5 + [69] * 5
    assert len(named(figure, "prediction")) == 1


def test_each_strategy_keeps_one_colour_of_its_own():
    strategies = ALGORITHMS[:8] + UNGUARDED[:2]
    result = run([2, 3, 2, *RATES], strategies, prediction=67.8, warmup=3)
    figures = result.plot()
    colours = {
        outcome.label: {
            trace.line.color
            for figure in figures.values()
            for trace in named(figure, outcome.label)
            if trace.line.color.startswith("#")
        }
        for outcome in result.results
    }
    assert [len(own) for own in colours.values()] == [1] * 10
    shares = figures["share"].data
    assert len({trace.line.color for trace in shares}) == len(result.results) == 10
    alone = run(RATES, ["ada-po"], prediction=67.8).plot()["share"].data[0]
    assert alone.line.color == next(t for t in shares if t.name == "ada-po").line.color


def test_far_bounds_are_named_and_do_not_flatten_the_price():
    layout = run([50, 51, 50.5], ["threat"]).plot()["price"].layout
    assert 49 < layout.yaxis.range[0] < 50 < 51 < layout.yaxis.range[1] < 52
    assert {"↓ lower bound 1", "↑ upper bound 100"} < {note.text for note in layout.annotations}


def test_each_strategy_has_a_lane_and_the_price_carries_the_best_ones_fills():
    result = run(RATES, USUAL, prediction=67.8)
    figure = result.plot()["price"]
    marks = {outcome.label: named(figure, outcome.label) for outcome in result.results}
    assert [set(in_lane.y) for _, in_lane in marks.values()] == [{0}, {1}, {2}, {3}, {4}]
    shown = [label for label, (on_price, _) in marks.items() if on_price.visible is True]
    assert shown == [result.summary["ratio"].idxmin()]


def test_a_table_lists_the_fills_and_of_too_many_the_largest():
    result = run([20, 30, 25, 40], ["twap", "threat"], budget=1000, execution={"fee": 0.01})
    tables = {table.title: table for table in next(charts(result)).listings}
    assert tables["twap: 4 fills"].rows[1] == ["2024-01-02", "30.0000", "250.000", "75.00", "50.0%"]
    fills = result["threat"].fills
    few = fills_table(result, result["threat"], 1)
    assert few.title == f"threat: {len(fills)} fills, of which these are the 1 largest"
    assert [row[2] for row in few.rows] == [f"{max(fill.amount for fill in fills):.3f}"]


@pytest.mark.parametrize(("prices", "scale"), [([20, 60], None), ([2, 90], "log")])
def test_a_wide_range_gets_a_log_axis_with_the_bounds_named_in_place(prices, scale):
    layout = run(prices, ["threat"]).plot()["price"].layout
    assert layout.yaxis.type == scale
    (upper,) = [note for note in layout.annotations if note.text == "upper bound 100"]
    assert upper.y == (2 if scale else 100)
    assert layout.yaxis.range[0] < upper.y < layout.yaxis.range[1]


def test_an_empty_guarantee_does_not_flatten_the_ratios():
    result = run([1.1, 1.2, 1.15], ["po"], prediction=60)
    _, chart, _ = charts(result)
    assert result["po"].guarantee > 10
    bottom, top = chart.figure.layout.yaxis.range
    assert 0.9 < bottom < 1 < max(chart.figure.data[0].y) < top < 1.3
    assert "off the chart" in chart.caption


def test_ratios_that_are_far_apart_get_a_log_axis():
    assert run(RATES, USUAL, prediction=67.8).plot()["ratio"].layout.yaxis.type == "log"


@pytest.mark.parametrize(("peak", "promise"), [(90, "worst"), (120, "weakened")])
def test_a_phone_shows_the_promise_that_still_holds(peak, promise):
    assert overview_of(run([2, peak], ["threat"])).tables[0].deciding[-1] == promise


def test_the_guarantee_stops_where_the_bounds_break():
    _, guaranteed, _ = run([2, 9, 30, 120, 130], ["threat"]).plot()["ratio"].data
    assert np.isnan(guaranteed.y).tolist() == [False, False, False, True, True]


def test_an_unfinished_run_has_no_final_ratio_and_may_have_no_fills():
    whole = run([2, 3], ["hold"])
    result = Result(whole.prepared, [whole["hold"].trades.of([])], finished=False)
    figures = result.plot()
    assert len(named(figures["price"], "hold")[0].x) == 0
    assert len(figures["ratio"].data) == 1
    assert "The run is not over" in result._repr_html_()


@pytest.mark.parametrize("prices", [[5], [5, 5, 5], [1], [100, 1]])
def test_the_least_of_runs_are_in_view(prices):
    figure = run(prices, USUAL, prediction=50).plot()["price"]
    axis = figure.layout.yaxis
    bottom, top = np.power(10, axis.range) if axis.type == "log" else axis.range
    assert bottom < min(prices) <= max(prices) < top


def test_the_answer_and_the_warnings_come_before_the_table_and_the_charts(tmp_path):
    config = {"bounds": "hindsight", "strategies": ["threat", "twap"]}
    result = owt_bt.run(config, prices=timed(RATES), engine="fast")
    result.write_report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    parts = ["did best", "Hindsight: the hindsight bounds", "<table", '<div class="chart"']
    assert sorted(parts, key=page.index) == parts
    assert result._repr_html_() in page
    assert "<script" not in result._repr_html_()


def test_a_page_that_cannot_be_written(tmp_path):
    with pytest.raises(owt_bt.InputError, match=r"cannot write .*Choose another path"):
        run(RATES, ["twap"]).write_report(tmp_path / "missing" / "page.html")


def test_a_million_bars_keep_their_highs_and_lows_in_a_small_page(tmp_path):
    random = np.random.default_rng(1)
    close = 50 * np.exp(np.cumsum(random.normal(0, 1e-4, 1_000_000)))
    spikes = np.arange(1234, len(close), 9973)
    close[spikes] *= np.resize([1.3, 0.7], len(spikes))
    prices = pd.Series(close, pd.date_range("2020-01-01", periods=len(close), freq="min"))
    config = {"bounds": {"name": "fixed", "low": 1, "high": 100}, "strategies": USUAL}
    plain = owt_bt.run(
        config | {"predictor": {"name": "fixed", "value": 60}}, prices=prices, engine="fast"
    )
    # Asking a predictor a million times is slow, so its answers are put in afterwards.
    answers = [Prediction(value) for value in random.uniform(55, 65, 1009).tolist()]
    said = {bar: answers[bar % 1009] for bar in range(len(close))}
    strategies = tuple(BoundStrategy(bound.policy, said) for bound in plain.prepared.strategies)
    prepared = replace(plain.prepared, strategies=strategies)
    result = Result(prepared, [outcome.trades for outcome in plain.results])

    result.write_report(tmp_path / "page.html")
    assert (tmp_path / "page.html").stat().st_size < 10_000_000
    figure = result.plot()["price"]
    assert set(close[spikes]) <= set(named(figure, "price")[0].y)
    assert "twap: 1,000,000 fills, of which" in (tmp_path / "page.html").read_text("utf-8")
    assert named(figure, "twap")[0].customdata[:, 0].sum() == pytest.approx(1)


def test_many_strategies_share_the_same_room(tmp_path):
    strategies = [{"name": "profile", "label": f"{i}", "band": i / 200} for i in range(1, 61)]
    result = run(np.linspace(1, 99, 5000), strategies, prediction=60)
    result.write_report(tmp_path / "page.html")
    assert (tmp_path / "page.html").stat().st_size < 7_000_000
