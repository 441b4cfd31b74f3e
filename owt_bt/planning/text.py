"""A plan in words and in tables of text, for the terminal and the report alike."""

from math import ceil, floor, isfinite, isnan

from owt_bt.base.formatting import (
    MISSING,
    decimals_for,
    exact_decimals,
    fixed,
    number,
    ratio_decimals_for,
)
from owt_bt.base.times import brief
from owt_bt.planning.result import Plan
from owt_bt.planning.strategy_plan import StrategyPlan
from owt_bt.report.overview import Overview, TextTable
from owt_bt.report.palette import colours


def overview(plan: Plan) -> Overview:
    side, safest = plan.config.side, min(plan.results, key=lambda strategy: strategy.worst_ratio)
    answer = verdict(plan, safest)
    tables = [orders_table(plan, strategy) for strategy in plan.results]
    if len(plan.results) > 1:
        worst = rounded_up(safest.worst_ratio, ratio_decimals_for(float(plan.game.M)))
        answer = f"{safest.label} has the best worst case: its ratio is at most {worst}."
    legend = (
        "Place the orders of one strategy. Each row holds if that order is the last to fill, and "
        f"the rest goes at the end at any price within the bounds.\nratio: what the "
        f"{side.best_word} price would have given, over what the orders get; 1 is perfect."
    )
    title = f"A plan for {side.pick('selling', 'buying')}"
    return Overview(title, setting(plan), [*tables, comparison(plan)], answer, legend, plan.notes)


def comparison(plan: Plan) -> TextTable:
    decimals = ratio_decimals_for(float(plan.game.M))
    colour = colours(policy.title for policy in plan.config.strategies)
    headers = ["strategy", "profile", "orders", "ratio ≤", "prediction", "if exact, ratio ≤"]
    rows = [
        [
            strategy.label,
            "feasible" if strategy.feasible else "infeasible",
            str(len(strategy.orders)),
            rounded_up(strategy.worst_ratio, decimals),
            number(strategy.prediction),
            rounded_up(strategy.guarantee_if_exact, decimals),
        ]
        for strategy in plan.results
    ]
    return TextTable(headers, rows, 2, colours=[colour[row[0]] for row in rows])


def setting(plan: Plan) -> str:
    config, terms = plan.config, plan.game
    job = f"{config.side.pick('Selling', 'Spending')} {number(config.budget, 12)}"
    if config.plan and config.plan.converted:
        job += f" ({number(config.plan.converted, 12)} of it {config.side.done_word} already)"
    when = f" on {brief(plan.time)}" if plan.time else ""
    if (best := plan.results[0].best_so_far) != plan.price:
        when += f"; the {config.side.best_word} so far was {number(best)}"
    return (
        f"{job}, from a price of {number(plan.price)}{when}.\n"
        f"Bounds {number(float(terms.low))} to {number(float(terms.high))}."
    )


def verdict(plan: Plan, strategy: StrategyPlan) -> str:
    """What one strategy's ladder achieves, in a sentence."""
    decimals, count = ratio_decimals_for(float(plan.game.M)), len(strategy.orders)
    sentence = (
        f"{strategy.label}: {'feasible' if strategy.feasible else 'infeasible'}, best scale "
        f"{fixed(strategy.best_scale, decimals)}. With {count} order{'s' * (count != 1)} the ratio "
        f"is at most {rounded_up(strategy.worst_ratio, decimals)}"
    )
    if not isnan(if_exact := strategy.guarantee_if_exact):
        sentence += (
            f", and {rounded_up(if_exact, decimals)} if the {plan.config.side.best_word} price is "
            f"the predicted {number(strategy.prediction)}"
        )
    return f"{sentence}."


def orders_table(plan: Plan, strategy: StrategyPlan) -> TextTable:
    """A row for each order with what holds if it is the last to fill."""
    side, rules = plan.config.side, strategy.ladder.sizer.rules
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
    headers = ["order", "limit", side.value, side.done_word, average_header, "ratio ≤"]
    return TextTable(headers, rows, title=verdict(plan, strategy) if len(plan.results) > 1 else "")


def rounded_up(value: float, decimals: int) -> str:
    """Rounded so that the printed guarantee holds too."""
    if not isfinite(value):
        return MISSING
    return fixed(ceil(value * 10**decimals - 1e-6) / 10**decimals, decimals)


def rounded_down(value: float, decimals: int) -> str:
    return fixed(floor(value * 10**decimals + 1e-6) / 10**decimals, decimals)
