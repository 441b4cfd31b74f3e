"""A plan in words and in tables of text, for the terminal and the report alike."""

from math import ceil, floor, isfinite, isnan
from typing import Any

from owt_bt.base.formatting import (
    MISSING,
    decimals_for,
    exact_decimals,
    fixed,
    number,
    ratio_decimals_for,
)
from owt_bt.base.times import brief
from owt_bt.components.feed import currencies
from owt_bt.market.terms import bounds_text
from owt_bt.planning.result import Plan
from owt_bt.planning.strategy_plan import StrategyPlan
from owt_bt.report.overview import Overview, TextTable
from owt_bt.report.palette import colours


def overview(plan: Plan) -> Overview:
    side, safest = plan.config.side, min(plan.results, key=lambda strategy: strategy.worst_ratio)
    answer = verdict(plan, safest)
    tables = [orders_table(plan, alike) for alike in _with_the_same_orders(plan)]
    if len(plan.results) > 1:
        worst = rounded_up(safest.worst_ratio, ratio_decimals_for(float(plan.game.M)))
        answer = (
            f"{safest.label} has the best worst case: its ratio is at most {worst}. Place the "
            "orders of one strategy only; `--strategy LABEL` shows one alone."
        )
    legend = (
        "An order's average price and ratio hold if it is the last to fill, and the rest goes at "
        "the end at any price within the bounds. Cash is net of fees.\nThe ratio is what the "
        f"{side.best_word} price would have given, over what the orders get; 1 is perfect."
    )
    title = f"A plan for {side.pick('selling', 'buying')}"
    return Overview(title, setting(plan), [*tables, comparison(plan)], answer, legend, plan.notes)


def _with_the_same_orders(plan: Plan) -> list[list[StrategyPlan]]:
    groups: dict[object, list[StrategyPlan]] = {}
    for strategy in plan.results:
        groups.setdefault(strategy.ladder.rungs, []).append(strategy)
    return list(groups.values())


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
    shown, title = [colour[row[0]] for row in rows], "What each strategy's orders guarantee:"
    return TextTable(headers, rows, 2, title, shown, deciding=["ratio ≤", "if exact, ratio ≤"])


def setting(plan: Plan) -> str:
    config, terms = plan.config, plan.game
    job = f"{config.side.pick('Selling', 'Spending')} {number(config.budget, 12)}"
    if config.plan and config.plan.converted:
        job += f" ({number(config.plan.converted, 12)} of it {config.side.done_word} already)"
    when = f" on {brief(plan.time)}" if plan.time else ""
    if (best := plan.results[0].best_so_far) != plan.price:
        when += f"; the {config.side.best_word} so far was {number(best)}"
    return f"{job}, from a price of {number(plan.price)}{when}.\nBounds {bounds_text(terms)}."


def verdict(plan: Plan, strategy: StrategyPlan) -> str:
    """What one strategy's ladder achieves, in a sentence."""
    decimals = ratio_decimals_for(float(plan.game.M))
    sentence = (
        f"With the orders of {strategy.label}, the ratio is at most "
        f"{rounded_up(strategy.worst_ratio, decimals)}"
    )
    if not strategy.feasible:
        sentence = (
            f"{strategy.label}: infeasible. No orders can meet this profile, so its ratios were "
            f"multiplied by {fixed(strategy.best_scale, decimals)}. {sentence}"
        )
    if not isnan(if_exact := strategy.guarantee_if_exact):
        sentence += (
            f", and {rounded_up(if_exact, decimals)} if the {plan.config.side.best_word} price is "
            f"the predicted {number(strategy.prediction)}"
        )
    return f"{sentence}."


def orders_table(plan: Plan, alike: list[StrategyPlan]) -> TextTable:
    """A row for each order, with what holds if it is the last to fill, and their totals."""
    strategy, side = alike[0], plan.config.side
    orders, rules = strategy.orders, strategy.ladder.sizer.rules
    decimals = {
        "price": exact_decimals(rules.tick) if rules.tick else decimals_for(plan.price),
        "units": exact_decimals(rules.lot) if rules.lot else decimals_for(orders["units"].max()),
        "cash": decimals_for(orders["cash"].max()),
    }
    holds = {row["rungs_filled"]: row for row in strategy.outcomes.to_dict("records")}
    rows = [["none", *[MISSING] * 3, *_what_holds(plan, holds[0])]] if 0 in holds else []
    for count, order in enumerate(orders.to_dict("records"), 1):
        numbers = (fixed(order[name], places) for name, places in decimals.items())
        rows.append([str(count), *numbers, *_what_holds(plan, holds.get(count))])
    totals = [fixed(orders[name].sum(), decimals[name]) for name in ("units", "cash")]
    asset, cash = currencies(plan.config.feed) or ("units", "cash")
    headers = ["order", "limit", f"{side.value} {asset}", f"for {cash}", side.done_word]
    return TextTable(
        [*headers, f"avg price {side.pick('≥', '≤')}", "ratio ≤"],
        [*rows, ["total", "", *totals, "", "", ""]],
        title=f"The limit orders of {' and '.join(each.label for each in alike)}:",
        deciding=headers[1:4],
    )


def _what_holds(plan: Plan, outcome: dict[Any, Any] | None) -> list[str]:
    """Nothing of its own holds for an order that today's price fills along with the next."""
    if outcome is None:
        return [MISSING] * 3
    rounded = plan.config.side.pick(rounded_down, rounded_up)
    return [
        f"{outcome['share']:.1%}",
        rounded(outcome["average_price"], decimals_for(plan.price)),
        rounded_up(outcome["guarantee"], ratio_decimals_for(float(plan.game.M))),
    ]


def rounded_up(value: float, decimals: int) -> str:
    """Rounded so that the printed guarantee holds too."""
    if not isfinite(value):
        return MISSING
    return fixed(ceil(value * 10**decimals - 1e-6) / 10**decimals, decimals)


def rounded_down(value: float, decimals: int) -> str:
    return fixed(floor(value * 10**decimals + 1e-6) / 10**decimals, decimals)
