"""The report of a plan: the profile, the threshold function and the ladder."""

from collections.abc import Iterator
from math import isnan

import numpy as np
import plotly.graph_objects as go

from owt_bt.planning.result import Plan
from owt_bt.report.page import Chart
from owt_bt.report.scales import fit_ratios, log_if_wide
from owt_bt.report.style import NUMBER, frame, lanes, mark, short
from owt_bt.report.traces import TraceStyle, trace_styles
from owt_bt.theory.numbers import Array
from owt_bt.theory.steps import ANY_RATIO


def charts(plan: Plan) -> Iterator[Chart]:
    for chart in (_profile, _threshold, _ladder):
        yield chart(plan, _styles(plan))


def _styles(plan: Plan) -> dict[str, TraceStyle]:
    """Of all the config's strategies, so that each has the colour that it has in a backtest."""
    return trace_styles(policy.title for policy in plan.config.strategies)


def _profile(plan: Plan, style_of: dict[str, TraceStyle]) -> Chart:
    figure = frame(f"{plan.config.side.best_word} price from now on", "ratio at worst")
    _along_prices(figure, plan)
    for strategy in plan.results:
        style, curve = style_of[strategy.label], strategy.curve
        asked = curve["profile_ratio"].where(curve["profile_ratio"] < ANY_RATIO**0.5)
        hover = f"the profile at %{{x}}: %{{y:{NUMBER}}}"
        figure.add_trace(style.shadow(curve["best_price"], asked, hover))
        figure.add_trace(style.trace(curve["best_price"], curve["guarantee"]))
    caption = (
        "The pale band is the ratio that the profile asks for. The line is what the orders "
        "guarantee, costs included. It worsens between one order and the next, so more orders "
        "make smaller teeth."
    )
    bands, lines = (np.concatenate([each.y for each in figure.data[odd::2]]) for odd in (0, 1))
    if not fit_ratios(figure, lines, bands):
        caption += " A band far above every line is off the chart; Autoscale shows it."
    return Chart("profile", "The profile", caption, figure)


def _threshold(plan: Plan, style_of: dict[str, TraceStyle]) -> Chart:
    side = plan.config.side
    figure = frame(f"share {side.done_word}", "price", xaxis_tickformat=".0%")
    figure.update_xaxes(range=[-0.02, 1.02])
    hover = f"%{{x:.1%}} at %{{y:{NUMBER}}}"
    for strategy in plan.results:
        style, curve = style_of[strategy.label], strategy.curve
        figure.add_trace(style.shadow(curve["profile_share"], curve["best_price"], hover))
        figure.add_trace(style.trace(curve["share"], curve["best_price"], hover))
    log_if_wide(figure, "yaxis", _prices(plan))
    caption = (
        f"The line is the price that it takes for the orders to have {side.done_word} each share. "
        "The pale band is the same with an order at every price."
    )
    return Chart("threshold", "The threshold function", caption, figure)


def _ladder(plan: Plan, style_of: dict[str, TraceStyle]) -> Chart:
    side = plan.config.side
    figure = lanes("limit price", [short(strategy.label) for strategy in plan.results], 64)
    for lane, strategy in enumerate(plan.results):
        style, orders = style_of[strategy.label], strategy.orders
        figure.add_trace(
            style.bubbles(
                orders["price"],
                [lane] * len(orders),
                f"{side.value} %{{customdata:{NUMBER}}} at %{{x}}",
                orders["amount"].to_numpy() / plan.config.budget,
                customdata=orders["units"],
            )
        )
    _along_prices(figure, plan)
    caption = "Each mark is a limit order, and its area grows with the amount."
    return Chart("ladder", "The ladder", caption, figure)


def _prices(plan: Plan) -> Array:
    return plan.results[0].curve["best_price"].to_numpy()


def _along_prices(figure: go.Figure, plan: Plan) -> None:
    """Better prices are to the right, on both sides."""
    figure.update_xaxes(autorange=plan.config.side.pick(True, "reversed"), hoverformat=NUMBER)
    log_if_wide(figure, "xaxis", _prices(plan))
    mark(figure, "today", x=plan.price)
    predicted = {each.prediction for each in plan.results if not isnan(each.prediction)}
    if len(predicted) == 1:
        mark(figure, "prediction", x=predicted.pop())
