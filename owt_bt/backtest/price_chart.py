"""A run's first chart: the price, with the bounds, the predictions, the bands and the fills."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from owt_bt.backtest.fills_view import LANE_HEIGHT, add_fills, featured_strategy, fills_table
from owt_bt.backtest.result import Result
from owt_bt.backtest.strategy_result import StrategyResult
from owt_bt.base.formatting import number
from owt_bt.components.policy import needs_prediction
from owt_bt.report.page import Chart
from owt_bt.report.scales import log_if_wide
from owt_bt.report.style import GREY, INK, annotate, frame, mark, short
from owt_bt.report.thinning import extremes, stretches_for
from owt_bt.report.traces import TraceStyle
from owt_bt.theory.numbers import Array
from owt_bt.trading.forecast import in_force

# How far from the prices, in multiples of their range, a line may be and still widen the view.
_REACH_OF_BOUNDS, _LOG_REACH_OF_BOUNDS, _REACH_OF_PREDICTIONS = 1.5, 0.5, 4


def times_of(result: Result) -> Array:
    """Without their zone, so that a browser shows them in UTC wherever it is."""
    return result.prepared.traded.times.tz_localize(None).to_numpy()


def over_time(times: Array, y_title: str, height: int) -> go.Figure:
    first, last = times[[0, -1]].astype("datetime64[us]")
    margin = (last - first) // 20 or np.timedelta64(1, "h")
    span = [str(first - margin), str(last + margin)]
    return frame("time (UTC)", y_title, height, xaxis={"type": "date", "range": span})


def price_chart(result: Result, style_of: dict[str, TraceStyle], stretches: int) -> Chart:
    times, featured = times_of(result), featured_strategy(result)
    figure = over_time(times, "price", 400 + LANE_HEIGHT * len(result.results))
    figure.update_layout(legend_itemsizing="constant")
    figure.add_traces(list(_bands(result, style_of, times)))
    figure.add_traces(list(_prices(result, times)))
    figure.add_traces(list(_predictions(result, style_of, times, stretches)))
    all_in_view = _fit_view(figure, result)
    add_fills(figure, result, style_of, times)

    caption = (
        "Each strategy's fills have a lane beneath the price. A mark's area grows with the "
        "amount, and fills that would overlap are drawn as one."
    )
    if len(result.results) > 1:
        caption += f" The price carries those of {featured.label}; the legend adds the others."
    if any(trace.fill for trace in figure.data):
        caption += " A shaded band holds the prices for which its strategy's guarantee is best."
    if not all_in_view:
        caption += " Some predictions are far off the chart; Autoscale shows them."
    in_order = sorted(result.results, key=lambda strategy: strategy is not featured)
    tables = [fills_table(result, strategy, stretches // 2) for strategy in in_order]
    return Chart("price", "The price and the fills", caption, figure, listings=tables)


def _prices(result: Result, times: Array) -> Iterator[go.Scatter]:
    paths, fill = result.prepared.paths, result.config.execution.fill
    lines = [(TraceStyle("price", INK), paths.close)]
    if (tradable := paths.tradable(fill)) is not paths.close:
        lines.insert(0, (TraceStyle(f"{paths.side.best_word} tradable price", "#afb8c1"), tradable))
    for style, prices in lines:
        rows = extremes(prices, stretches_for(1))
        yield style.trace(times[rows], prices[rows], line_width=1.3, zorder=1)


def _predictions(
    result: Result, style_of: dict[str, TraceStyle], times: Array, stretches: int
) -> Iterator[go.Scatter]:
    """Each forecast once: the most used in grey, and any other in its first user's colour."""
    with_prediction = [strategy for strategy in result.results if strategy.bound.forecast]
    left = [
        strategy for strategy in with_prediction if needs_prediction(strategy.bound.policy)
    ] or with_prediction
    groups: list[list[StrategyResult]] = []
    while left:
        forecast = left[0].bound.forecast
        groups.append(
            [o for o in left if o.bound.forecast is forecast or o.bound.forecast == forecast]
        )
        left = [strategy for strategy in left if strategy not in groups[-1]]
    for users in groups:
        forecast, style = users[0].bound.forecast, TraceStyle("prediction", GREY)
        if len(groups) > 1 and (len(users) == 1 or users is not max(groups, key=len)):
            labels = ", ".join(strategy.label for strategy in users)
            style = replace(style_of[users[0].label], label=f"prediction for {labels}")
        first = min(forecast)
        predicted = in_force(forecast, len(times))[first:]
        rows = extremes(predicted, stretches)
        yield style.trace(
            times[first + rows], predicted[rows], line={"dash": "dash", "width": 1.5, "shape": "hv"}
        )


def _bands(result: Result, style_of: dict[str, TraceStyle], times: Array) -> Iterator[go.Scatter]:
    """Where a profile's ratio is least, unless that is at one price or at all of them."""
    for strategy in result.results:
        policy, style = strategy.bound.policy, style_of[strategy.label]
        if policy.profile is None:
            continue
        start, end, _ = min(policy.profile.steps, key=lambda step: float(step.ratio))
        if 0 < end - start < policy.game.M - 1:
            near, far = float(policy.game.price(start)), float(policy.game.price(end))
            name = short(f"band of {style.label}")
            yield style.area(times[[0, -1]], [near, near], [far, far], name=name)


def _fit_view(figure: go.Figure, result: Result) -> bool:
    """Draw the bounds, and leave out of view what would flatten the price.

    A bound that is left out is named at the edge. Says whether all else is in view.
    """
    terms, close = result.prepared.terms, result.prepared.paths.close
    drawn = np.concatenate([trace.y for trace in figure.data])
    bounds = np.array([terms.low, terms.high])
    reach_of_bounds = _REACH_OF_BOUNDS
    if log_if_wide(figure, "yaxis", close):
        reach_of_bounds = _LOG_REACH_OF_BOUNDS
        close, drawn, bounds = np.log10(close), np.log10(drawn), np.log10(bounds)
    lowest, highest = close.min(), close.max()

    def within(reach: float, prices: Array) -> Array:
        distance = np.maximum(lowest - prices, prices - highest)
        return prices[distance <= (reach * (highest - lowest) or np.inf)]

    near = within(_REACH_OF_PREDICTIONS, drawn)
    shown = np.append(near, within(reach_of_bounds, bounds))
    margin = 0.08 * np.ptp(shown)
    figure.update_yaxes(range=[shown.min() - margin, shown.max() + margin])
    for name, price, bound in zip(("lower", "upper"), (terms.low, terms.high), bounds, strict=True):
        label = f"{name} bound {number(float(price))}"
        mark(figure, label, y=float(price))
        if not shown.min() - margin <= bound <= shown.max() + margin:
            arrow = "↓" if bound < lowest else "↑"
            corner = {"x": int(name == "upper"), "y": int(bound > highest)}
            annotate(figure, f"{arrow} {label}", xref="paper", yref="y domain", **corner)
    return len(near) == len(drawn)
