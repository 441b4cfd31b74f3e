"""The report of a backtest, or of a paper-trading journal."""

from collections.abc import Iterator

import numpy as np

from owt_bt.backtest.price_chart import over_time, price_chart, times_of
from owt_bt.backtest.result import Result
from owt_bt.market.price_paths import records
from owt_bt.report.page import Chart
from owt_bt.report.scales import fit_ratios, log_if_wide
from owt_bt.report.style import NUMBER, frame
from owt_bt.report.thinning import extremes, stretches_for
from owt_bt.report.traces import TraceStyle, trace_styles

_MOST_MARKED = 15


def charts(result: Result) -> Iterator[Chart]:
    stretches = stretches_for(len(result.results))
    for chart in (price_chart, _ratio_chart, _share_chart):
        yield chart(result, _styles(result), stretches)


def _styles(result: Result) -> dict[str, TraceStyle]:
    return trace_styles(strategy.label for strategy in result.results)


def _ratio_chart(result: Result, style_of: dict[str, TraceStyle], stretches: int) -> Chart:
    side = result.config.side
    figure = frame(f"{side.best_word} price so far", "ratio (1 is perfect)")
    figure.update_xaxes(autorange=side.pick(True, "reversed"), hoverformat=NUMBER)
    ratios, guarantees = [], []
    for strategy in result.results:
        style, series = style_of[strategy.label], strategy.series
        highs = series[records(side, series["best_price"].to_numpy())]
        best, ratio, guaranteed = highs[["best_price", "floor_ratio", "guarantee"]].to_numpy().T
        ratios += [ratio, np.array([strategy.ratio])]
        guarantees.append(guaranteed)
        rows = extremes(ratio, stretches)
        mode = "lines+markers" if len(rows) <= _MOST_MARKED else "lines"
        figure.add_trace(style.trace(best[rows], ratio[rows], mode=mode))
        if not np.isnan(guaranteed).all():
            rows = extremes(guaranteed, stretches)
            hover = f"guarantee at %{{x}}: %{{y:{NUMBER}}}"
            figure.add_trace(style.shadow(best[rows], guaranteed[rows], hover))
        if result.finished:
            hover = f"final ratio: %{{y:{NUMBER}}}"
            figure.add_trace(style.ring([result.best_price], [strategy.ratio], hover))
    log_if_wide(figure, "xaxis", best)
    caption = (
        f"Each line shows what the ratio would have been if, after a new {side.pick('high', 'low')}"
        f", the price had {side.pick('fallen to the lower', 'risen to the upper')} bound for good. "
        "The pale band is the guarantee, where one held."
    )
    caption += " The large marks are the final ratios." if result.finished else ""
    if not fit_ratios(figure, np.concatenate(ratios), np.concatenate(guarantees)):
        caption += " A guarantee far above every line is off the chart; Autoscale shows it."
    return Chart("ratio", "The ratio beside its guarantee", caption, figure)


def _share_chart(result: Result, style_of: dict[str, TraceStyle], stretches: int) -> Chart:
    done, times = result.config.side.done_word, times_of(result)
    figure = over_time(times, f"share {done}", 320)
    figure.update_yaxes(range=[-0.03, 1.03], tickformat=".0%")
    for strategy in result.results:
        share = strategy.series["share"].to_numpy()
        rows = extremes(share, stretches)
        figure.add_trace(
            style_of[strategy.label].trace(
                times[rows], share[rows], "%{x}: %{y:.2%}", line_shape="hv"
            )
        )
    caption = f"How much of the budget each strategy had {done} by the end of each bar."
    return Chart("share", f"The share {done}", caption, figure)
