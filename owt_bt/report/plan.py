"""The report of a plan: the profile, the threshold function and the ladder."""

from collections.abc import Iterator
from math import isnan, nan

import plotly.graph_objects as go

from owt_bt.formatting import number
from owt_bt.overview import ratio_decimals_for
from owt_bt.planning import overview
from owt_bt.planning.overview import rounded_up
from owt_bt.planning.result import Plan
from owt_bt.planning.strategy_plan import StrategyPlan
from owt_bt.report.looks import Look, looks
from owt_bt.report.page import Chart, Opening, Table
from owt_bt.report.style import NUMBER, frame, lanes, mark, short
from owt_bt.theory.steps import ANY_RATIO


def opening(plan: Plan) -> Opening:
    decimals, look_of = ratio_decimals_for(float(plan.game.M)), _looks(plan)
    headers = ["strategy", "profile", "orders", "ratio ≤", "prediction", "if exact, ratio ≤"]
    rows = [
        [
            strategy.label,
            "feasible" if strategy.feasible else "infeasible",
            str(len(strategy.orders)),
            rounded_up(strategy.worst_ratio, decimals),
            number(_prediction(strategy)),
            rounded_up(_guarantee_if_exact(plan, strategy), decimals),
        ]
        for strategy in plan.results
    ]
    safest = min(plan.results, key=lambda strategy: strategy.worst_ratio)
    answer = overview.verdict(plan, safest)
    if len(plan.results) > 1:
        worst = rounded_up(safest.worst_ratio, decimals)
        answer = f"{safest.label} has the best worst case: its ratio is at most {worst}."
    return Opening(
        title=f"A plan for {plan.config.side.pick('selling', 'buying')}",
        answer=answer,
        setting=overview.overview(plan),
        notes=plan.notes,
        tables=[Table(headers, rows, 2, [look_of[s.label].colour for s in plan.results])],
        legend=f"ratio: what the {plan.config.side.best_word} price would have given, over what "
        "the orders get; 1 is perfect.",
    )


def _prediction(strategy: StrategyPlan) -> float:
    return float(strategy.ladder.game.prediction)


def _guarantee_if_exact(plan: Plan, strategy: StrategyPlan) -> float:
    predicted, ends = _prediction(strategy), sorted([plan.price, float(plan.game.best_bound)])
    return float(strategy.guarantee(predicted)) if ends[0] <= predicted <= ends[1] else nan


def charts(plan: Plan) -> Iterator[Chart]:
    for chart in (_profile, _threshold, _ladder):
        yield chart(plan, _looks(plan))


def _looks(plan: Plan) -> dict[str, Look]:
    """Of all the config's strategies, so that each has the colour that it has in a backtest."""
    return looks(policy.title for policy in plan.config.strategies)


def _profile(plan: Plan, look_of: dict[str, Look]) -> Chart:
    figure = frame(f"{plan.config.side.best_word} price from now on", "ratio at worst")
    _along_prices(figure, plan)
    for strategy in plan.results:
        look, curve = look_of[strategy.label], strategy.curve
        asked = curve["profile_ratio"].where(curve["profile_ratio"] < ANY_RATIO**0.5)
        hover = f"the profile at %{{x}}: %{{y:{NUMBER}}}"
        figure.add_trace(look.shadow(curve["best_price"], asked, hover))
        figure.add_trace(look.trace(curve["best_price"], curve["guarantee"]))
    caption = (
        "Pale: the ratio that the profile asks for. Lines: what the ladder guarantees, costs "
        "included. It worsens between one order and the next; more orders make smaller teeth."
    )
    return Chart("profile", "The profile", caption, figure)


def _threshold(plan: Plan, look_of: dict[str, Look]) -> Chart:
    side = plan.config.side
    figure = frame(f"share {side.done_word}", "price", xaxis_tickformat=".0%")
    figure.update_xaxes(range=[-0.02, 1.02])
    hover = f"%{{x:.1%}} at %{{y:{NUMBER}}}"
    for strategy in plan.results:
        look, curve = look_of[strategy.label], strategy.curve
        figure.add_trace(look.shadow(curve["profile_share"], curve["best_price"], hover))
        figure.add_trace(look.trace(curve["share"], curve["best_price"], hover))
    caption = (
        f"The price that it takes for each share to be {side.done_word}. Pale: with an order at "
        "every price. Lines: with the ladder."
    )
    return Chart("threshold", "The threshold function", caption, figure)


def _ladder(plan: Plan, look_of: dict[str, Look]) -> Chart:
    side = plan.config.side
    figure = lanes("limit price", [short(strategy.label) for strategy in plan.results], 64)
    for lane, strategy in enumerate(plan.results):
        look, orders = look_of[strategy.label], strategy.orders
        figure.add_trace(
            look.bubbles(
                orders["price"],
                [lane] * len(orders),
                f"{side.value} %{{customdata:{NUMBER}}} at %{{x}}",
                orders["amount"].to_numpy() / plan.config.budget,
                customdata=orders["units"],
            )
        )
    _along_prices(figure, plan)
    tables = [
        Table(*overview.table(plan, strategy), title=overview.verdict(plan, strategy))
        for strategy in plan.results
    ]
    caption = (
        "Each mark is a limit order, and its area grows with the amount. Place the orders of one "
        f"strategy, which are listed below. {overview.LEGEND}"
    )
    return Chart("ladder", "The ladder", caption, figure, tables)


def _along_prices(figure: go.Figure, plan: Plan) -> None:
    """Better prices are to the right, on both sides."""
    figure.update_xaxes(autorange=plan.config.side.pick(True, "reversed"), hoverformat=NUMBER)
    mark(figure, "today", x=plan.price)
    predicted = {price for price in map(_prediction, plan.results) if not isnan(price)}
    if len(predicted) == 1:
        mark(figure, "prediction", x=predicted.pop())
