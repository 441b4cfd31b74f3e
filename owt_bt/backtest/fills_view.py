"""A run's fills in its report: as marks that keep clear of each other, and as tables."""

import numpy as np
import plotly.graph_objects as go

from owt_bt.backtest.result import Result
from owt_bt.backtest.strategy_result import StrategyResult
from owt_bt.base.formatting import counted, decimals_for, fixed
from owt_bt.base.times import brief
from owt_bt.report.overview import TextTable
from owt_bt.report.style import NUMBER, PALE, lane_name, short
from owt_bt.report.thinning import apart
from owt_bt.report.traces import TraceStyle, bubble_size
from owt_bt.theory.numbers import Array

LANE_HEIGHT = 56
_PHONE_PLOT_WIDTH = 250


def add_fills(
    figure: go.Figure, result: Result, style_of: dict[str, TraceStyle], times: Array
) -> None:
    """A lane beneath the price for each strategy. The price itself carries the featured one's."""
    count, featured = len(result.results), featured_strategy(result)
    for lane, strategy in enumerate(result.results):
        marks = _marks(result, strategy, style_of[strategy.label], times)
        figure.add_trace(go.Scatter(marks, visible=strategy is featured or "legendonly", zorder=2))
        in_lane = {"y": np.full(len(marks.x), lane), "yaxis": "y2", "legendgroup": None}
        figure.add_trace(marks.update(showlegend=False, marker_symbol="circle", **in_lane))
        figure.add_annotation(lane_name(short(strategy.label), lane), yref="y2")
    split = LANE_HEIGHT * count / figure.layout.height
    lanes = {"range": [count - 0.55, -0.7], "fixedrange": True, "domain": [0, split]}
    grid = {"tickvals": list(range(count)), "showticklabels": False, "gridcolor": PALE}
    figure.update_layout(
        xaxis_anchor="y2", yaxis_domain=[split + 20 / figure.layout.height, 1], yaxis2=lanes | grid
    )


def featured_strategy(result: Result) -> StrategyResult:
    """The user's own trades if there are any, else the winner, or the first until there is one."""
    winner = min(result.results, key=lambda strategy: strategy.ratio)
    return result.actual or (winner if result.finished else result.results[0])


def _marks(result: Result, strategy: StrategyResult, style: TraceStyle, times: Array) -> go.Scatter:
    fills, budget = strategy.trades, result.config.budget
    elapsed = (times[fills.bar] - times[0]) / max(times[-1] - times[0], np.timedelta64(1, "us"))
    rows, amounts = apart(
        elapsed * _PHONE_PLOT_WIDTH, fills.amount, lambda amount: bubble_size(amount / budget)
    )
    amount, price = (f"%{{customdata[{place}]:{NUMBER}}}" for place in range(2))
    hover = f"{result.config.side.done_word} {amount} around %{{x}}<br>largest fill at {price}"
    return style.bubbles(
        times[fills.bar[rows]],
        fills.price[rows],
        hover,
        amounts / budget,
        cliponaxis=False,
        customdata=np.column_stack([amounts, fills.price[rows]]),
    )


def fills_table(result: Result, strategy: StrategyResult, most: int) -> TextTable:
    """Its fills in time order; of more than `most`, the largest."""
    fills, config = strategy.trades, result.config
    rows = np.sort(np.argsort(-fills.amount, kind="stable")[:most])
    columns = (fills.price, fills.amount, fills.fee, np.cumsum(fills.amount) / config.budget)
    prices = decimals_for(result.prepared.paths.close.min())
    amounts = decimals_for(config.budget, 7)
    fees = decimals_for(fills.fee.max(initial=0), 5)
    cells = [
        [brief(time), fixed(price, prices), fixed(amount, amounts), fixed(fee, fees), f"{done:.1%}"]
        for time, price, amount, fee, done in zip(
            result.prepared.traded.times[fills.bar[rows]],
            *(column[rows] for column in columns),
            strict=True,
        )
    ]
    count = len(fills.bar)
    title = f"{strategy.label}: {counted(count, 'fill')}"
    if count > most:
        title += f", of which these are the {most:,} largest"
    headers = ["time (UTC)", "price", config.side.pick("sold", "spent"), "fee", "share so far"]
    return TextTable(headers, cells, title=title, deciding=headers[1:3])
