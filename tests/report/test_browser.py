import json

import numpy as np
import pandas as pd
import pytest

# Short enough for a legend to show whole, and one that would end the page's script elements.
LABEL = "<b>a</b>%{x}$y$&lt;<img src=x>"
BREAKOUT = '</script><!--<script>alert(1)</script>"><svg onload=alert(2)>'
CONFIG = {
    "feed": {"name": "synthetic", "bars": 400},
    "warmup": 40,
    "bounds": {"name": "volatility", "sigmas": 6},
    "engine": "fast",
    "strategies": [
        {"name": "profile", "label": LABEL},
        {"name": "ada-po", "label": BREAKOUT},
        "twap",
    ],
    "study": {"window": 20, "sweep": {"trust": [0.1, 0.3]}, "break_even": True, "select": True},
    "paper": {"bars": 30, "journal": "run.sqlite"},
}
COMMANDS = {
    "run": (3, [["run", "my.yaml"]]),
    "journal": (3, [["paper", "my.yaml", "--replay", "--speed", "inf"], ["status", "run.sqlite"]]),
    "study": (6, [["study", "my.yaml"]]),
    "plan": (3, [["plan", "my.yaml"]]),
    "today": (3, [["today", "my.yaml", "--set", "horizon={start: 2000-01-17, bars: 40}"]]),
    "reproduce": (7, [["reproduce", "--daily", "D.csv", "--minutes", "min.csv"]]),
    "contract": (1, [["contract", "--tau", "100", "--slope", "0.05"]]),
}
OVERFLOWS = "[...document.querySelectorAll('.table')].map(t => t.scrollWidth - t.clientWidth)"
MARKS = ".scatterlayer .js-line, .point, .boxlayer .box, .heatmaplayer image"


@pytest.fixture
def report(browser, cli, tmp_path):
    def write(kind):
        (tmp_path / "my.yaml").write_text(json.dumps(CONFIG))
        for freq, bars in {"D": 1000, "min": 20_000}.items() if kind == "reproduce" else ():
            times = pd.date_range(end="2024-05-20", periods=bars, freq=freq, name="time")
            closes = 50_000 + np.arange(bars) % 700 + np.arange(bars) / 7
            pd.Series(closes.round(2), times, name="close").to_csv(tmp_path / f"{freq}.csv")
        *before, last = COMMANDS[kind][1]
        for command in (*before, [*last, "--out", "out"]):
            done = cli(*command)
            assert done.code == 0, done.err
        return tmp_path / "out" / "report.html"

    return write


@pytest.mark.parametrize("kind", COMMANDS)
def test_a_report_draws_its_charts_offline_and_shows_labels_as_text(report, visit, kind):
    seen = visit(report(kind))
    page, charts = seen.page, seen.page.locator(".chart").all()
    assert len(charts) == COMMANDS[kind][0]
    for chart in charts:
        assert chart.locator(".cartesianlayer").locator(MARKS).count() > 0
        assert chart.locator(".nsewdrag").first.bounding_box()["width"] > 200
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert max(page.evaluate(OVERFLOWS)) == 0
    assert "`" not in page.locator("main").inner_text()
    assert page.locator("main img, main a, main [onload]").count() == 0
    if kind not in ("reproduce", "contract"):
        assert {LABEL, BREAKOUT} <= set(page.locator("th bdi").all_text_contents())
        for chart in charts:
            written = chart.locator(".legendtext, .annotation-text").all_text_contents()
            assert any(words.startswith(LABEL) for words in written), written
    assert seen.faults == []


def test_a_phone_shows_the_deciding_columns_and_the_rest_on_request(report, visit):
    page = visit(report("run")).page
    table = page.locator(".columns").first
    headers = table.locator("thead th:visible")
    assert headers.all_text_contents() == ["strategy", "vs TWAP", "ratio", "worst"]
    every = table.locator("thead th").count()
    table.get_by_label("Show all columns").check()
    assert headers.count() == every > 4
    table.get_by_label("Show all columns").uncheck()
    page.set_viewport_size({"width": 1000, "height": 800})
    assert headers.count() == every
    assert table.locator("label").is_hidden()


def test_hover_text_shows_the_label_as_text_and_the_time_in_utc(report, visit):
    seen = visit(report("run"))
    chart = seen.page.locator("#share .chart")
    chart.evaluate("chart => Plotly.Fx.hover(chart, [{curveNumber: 0, pointNumber: 1}])")
    name, point = chart.locator(".hovertext tspan.line").all_text_contents()
    assert name == LABEL
    assert point.startswith("Jan 2, 2000, 17:00")  # the 42nd hour of the feed
    assert seen.faults == []


def test_autoscale_brings_far_bounds_into_view(report, visit):
    chart = visit(report("run")).page.locator("#price .chart")
    low, high = chart.evaluate("chart => chart.layout.shapes.map(shape => shape.y0)")
    view = "chart => chart._fullLayout.yaxis.range"
    before = chart.evaluate(view)
    assert not before[0] <= low < high <= before[1]
    chart.locator('[data-title="Autoscale"]').dispatch_event("click")
    after = chart.evaluate(view)
    assert after[0] <= low < high <= after[1]


def test_the_page_itself_refuses_to_load_anything(report, visit):
    seen = visit(report("contract"))
    refused = seen.page.evaluate(
        """() => new Promise(tell => {
            document.onsecuritypolicyviolation = event => tell(event.effectiveDirective);
            const image = Object.assign(new Image(), {src: "beside.png"});
            image.onerror = () => setTimeout(tell, 2000, "it was asked for");
        })"""
    )
    assert refused == "img-src"
    assert any(fault.startswith("console:") for fault in seen.faults)
