"""A plan in words and in tables of text, for the terminal and the report alike."""

from math import ceil, floor, isfinite

from owt_bt.formatting import MISSING, decimals_for, exact_decimals, fixed, number
from owt_bt.overview import ratio_decimals_for
from owt_bt.planning.result import Plan
from owt_bt.planning.strategy_plan import StrategyPlan
from owt_bt.times import brief

LEGEND = (
    "Each row holds if that order is the last to fill, and the rest goes at the end at any price "
    "within the bounds."
)


def overview(plan: Plan) -> str:
    config, game = plan.config, plan.game
    job = f"{config.side.pick('Selling', 'Spending')} {number(config.budget, 12)}"
    if config.plan and config.plan.converted:
        job += f" ({number(config.plan.converted, 12)} of it {config.side.done_word} already)"
    when = f" on {brief(plan.time)}" if plan.time else ""
    return (
        f"{job}, from a price of {number(plan.price)}{when}.\n"
        f"Bounds {number(float(game.low))} to {number(float(game.high))}."
    )


def verdict(plan: Plan, strategy: StrategyPlan) -> str:
    """What one strategy's ladder achieves, in a sentence."""
    decimals, count = ratio_decimals_for(float(plan.game.M)), len(strategy.orders)
    prediction = float(strategy.ladder.game.prediction)
    sentence = (
        f"{strategy.label}: {'feasible' if strategy.feasible else 'infeasible'}, best scale "
        f"{fixed(strategy.best_scale, decimals)}. With {count} order{'s' * (count != 1)} the ratio "
        f"is at most {rounded_up(strategy.worst_ratio, decimals)}"
    )
    if plan.game.low <= prediction <= plan.game.high and not plan.config.side.beats(
        plan.price, prediction
    ):
        at_prediction = rounded_up(float(strategy.guarantee(prediction)), decimals)
        best = plan.config.side.best_word
        sentence += (
            f", and {at_prediction} if the {best} price is the predicted {number(prediction)}"
        )
    return f"{sentence}."


def table(plan: Plan, strategy: StrategyPlan) -> tuple[list[str], list[list[str]]]:
    """Headers, and a row for each order with what holds if it is the last to fill."""
    side, rules = plan.config.side, strategy.ladder.desk.rules
    orders, decimals = strategy.orders, ratio_decimals_for(float(plan.game.M))
    average_decimals = decimals_for(plan.price)
    price_decimals = exact_decimals(rules.tick) if rules.tick else average_decimals
    units_decimals = exact_decimals(rules.lot) if rules.lot else decimals_for(orders["units"].max())
    rows = []
    for outcome in strategy.outcomes.to_dict("records"):
        filled = outcome["rungs_filled"]
        order = orders.iloc[filled - 1] if filled else None
        average = outcome["average_price"]
        rows.append(
            [
                str(filled or "none"),
                MISSING if order is None else fixed(order["price"], price_decimals),
                MISSING if order is None else fixed(order["units"], units_decimals),
                f"{outcome['share']:.1%}",
                side.pick(rounded_down, rounded_up)(average, average_decimals),
                rounded_up(outcome["guarantee"], decimals),
            ]
        )
    average_header = f"avg price {side.pick('≥', '≤')}"
    return ["order", "limit", side.value, side.done_word, average_header, "ratio ≤"], rows


def rounded_up(value: float, decimals: int) -> str:
    """Rounded so that the printed promise holds too."""
    if not isfinite(value):
        return MISSING
    return fixed(ceil(value * 10**decimals - 1e-6) / 10**decimals, decimals)


def rounded_down(value: float, decimals: int) -> str:
    return fixed(floor(value * 10**decimals + 1e-6) / 10**decimals, decimals)
