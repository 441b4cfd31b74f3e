"""`owt_bt.plan`: from a config to the orders to place today."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import isnan
from typing import Any

import pandas as pd

from owt_bt.backtest.notes import grouped, guard_notes, setting_notes
from owt_bt.backtest.preparation import (
    bind_strategies,
    choose_bounds,
    forecasts_of,
    read_bars,
    refuse_hindsight,
    resolve,
    run_start,
    sizer_of,
)
from owt_bt.base.formatting import number
from owt_bt.components.history import RunInfo
from owt_bt.components.policy import InfeasibleError, Policy, round_up
from owt_bt.components.predictor import Predictor
from owt_bt.config.load import ConfigLike, load_config
from owt_bt.config.model import Config
from owt_bt.config.plan_options import PlanOptions
from owt_bt.errors import ConfigError
from owt_bt.market.bars import Bars
from owt_bt.planning.result import Plan
from owt_bt.planning.start import bare_price, check_today, plan_start
from owt_bt.planning.strategy_plan import StrategyPlan
from owt_bt.theory.steps import StepProfile
from owt_bt.trading.bound_strategy import BoundStrategy
from owt_bt.trading.forecast import Forecast, Forecaster
from owt_bt.trading.ladder import Ladder
from owt_bt.trading.position import Position

_NO_LADDER = (
    "there is no ladder of limit orders, as this strategy decides anew on each bar. "
    "`owt-bt today` says what it would trade now."
)
_NO_VOLUME = (
    "A plan leaves out `execution.impact` and `max_participation`, as a bar does not say how much "
    "traded at a resting order's price. Its guarantees count on every order filling whole."
)


def plan(
    config: ConfigLike,
    *,
    prices: "pd.Series[Any] | pd.DataFrame | None" = None,
    plugins: Iterable[Any] = (),
) -> Plan:
    """Plan the limit orders of each strategy from today's price, and what they guarantee.

    Args:
        config: The path of a YAML file, a dict or a `Config`.
        prices: A Series or DataFrame to use in place of the feed. Its last price is today's.
        plugins: Plugin classes, modules or hook functions, beside those that the config names.
    """
    loaded = load_config(config, plugins=plugins)
    with loaded.locating():
        has_history = prices is not None or loaded.feed is not None
        history = read_bars(loaded, prices) if has_history else None
        bars, warmup, options, horizon_notes = plan_start(history, loaded)
        resolved = resolve(loaded.model_copy(update={"warmup": warmup}), len(bars))
        refuse_hindsight(resolved, "a plan")
        start = run_start(resolved, bars, warmup, options.bars - 1)
        terms = choose_bounds(resolved, bars, warmup, start)
        if not has_history and options.price is None:
            bars = bare_price(float(terms.worst_price))
            start = replace(start, best_price=float(terms.worst_price))
        price = float(bars.close[-1])
        check_today(resolved, options, terms, price)
        forecasts = forecasts_of(resolved, lambda each: _first_forecast(each, bars, warmup, start))
        strategies = bind_strategies(resolved, terms, forecasts, accept=(InfeasibleError,))
        plans = list(_strategy_plans(resolved, options, strategies, price))
    followed = {strategy.label for strategy in plans if strategy.feasible}
    sigma = 0.0 if isnan(start.volatility) else start.volatility
    notes = [
        *setting_notes(
            terms,
            [bound for bound in strategies if bound.policy.title in followed],
            start.best_price,
            reach=6 * sigma * options.bars**0.5,
        ),
        *grouped(_plan_notes(strategies, plans)),
        *([_NO_VOLUME] if resolved.execution.uses_volume else []),
        *horizon_notes,
        *bars.notes,
    ]
    time = bars.times[-1] if has_history and options.price is None else None
    used = {"plan": options, "feed": loaded.feed if prices is None else None}
    return Plan(resolved.model_copy(update=used), terms, price, time, plans, notes, history)


def _first_forecast(predictor: Predictor, bars: Bars, warmup: int, start: RunInfo) -> Forecast:
    forecaster = Forecaster(predictor, start)
    if forecaster.is_due(bars, warmup, 0):
        forecaster.ask(bars, warmup, 0, start.bars_left)
    return forecaster.forecast


def _strategy_plans(
    config: Config, options: PlanOptions, strategies: Sequence[BoundStrategy], price: float
) -> Iterator[StrategyPlan]:
    side, average = config.side, options.average_price or price
    best = float(side.better.reduce([price, average, options.best_price or price]))
    position = Position(options.converted, float(side.times(options.converted, average)), best)
    any_planned = False
    for bound in strategies:
        policy = bound.policy
        asked, feasible = policy.asked_profile, _is_feasible(policy)
        if asked is None:
            continue
        profile = policy.profile if feasible else asked.scaled(asked.best_scale())
        assert profile is not None
        ladder = Ladder.build(policy, sizer_of(config), price, position, profile)
        any_planned = True
        yield StrategyPlan(
            policy.title,
            policy.name,
            feasible,
            float(asked.best_scale()),
            profile,
            ladder,
            price,
            best,
        )
    if not any_planned:
        raise ConfigError(
            "none of these follows a profile, so there is nothing to plan. `owt-bt today` says "
            "what to trade now for any strategy. For limit orders, add threat, po or profile.",
            ("strategies",),
        )


def _is_feasible(policy: Policy) -> bool:
    try:
        policy.check(has_horizon=True)
    except InfeasibleError:
        return False
    return True


def _plan_notes(
    strategies: Sequence[BoundStrategy], plans: list[StrategyPlan]
) -> Iterator[tuple[str, str]]:
    planned = {strategy.label: strategy for strategy in plans}
    for bound in strategies:
        label = bound.policy.title
        if label not in planned:
            yield label, _NO_LADDER
        else:
            yield from ((label, note) for note in _ladder_notes(bound.policy, planned[label]))


def _ladder_notes(policy: Policy, planned: StrategyPlan) -> Iterator[str]:
    ladder, terms, best = planned.ladder, policy.game, planned.best_so_far
    if terms.side.beats(best, terms.best_bound):
        yield f"the average price {number(best)} is outside the bounds, so they are already broken."
    if not planned.feasible:
        scale = round_up(planned.best_scale)
        yield (
            "the profile is infeasible: no orders can meet it within these bounds. This plan "
            f"multiplies its ratios by {scale}, the least that makes it possible."
        )
    elif not ladder.can_meet(planned.profile, planned.price):
        cause = "too much went too early"
        if ladder.position.is_behind(planned.profile, terms, ladder.sizer.budget, planned.price):
            cause = f"too little went at {number(best)}"
        yield f"{cause} to meet the profile, so these orders come as near to it as they can."
    if best != planned.price and (now := int(ladder.reached(planned.price))):
        units = number(float(planned.orders["units"][:now].sum()))
        yield f"{terms.side.value} {units} at today's price, as {number(best)} may not come again."
    if policy.guard and ladder.can_meet(StepProfile.flat(policy.r, terms.M), planned.price):
        yield from guard_notes(policy, ladder.robustness)
