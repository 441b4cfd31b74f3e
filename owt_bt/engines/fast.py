"""The fast engine: a policy on arrays, for one run or a batch, at only the bars that matter."""

from math import prod

import numpy as np

from owt_bt.compiler.rows import COMPILED_ROWS
from owt_bt.components.policy import Policy
from owt_bt.engines import decisions, loops, resting
from owt_bt.engines.adapters import is_plain_policy
from owt_bt.engines.events import compiled_targets, events_of, targets_in_blocks
from owt_bt.engines.order_loops import OrderLoops
from owt_bt.engines.orders import market_fills, on_every_bar
from owt_bt.errors import ConfigError
from owt_bt.extension.attribution import is_built_in
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths, column, row_numbers
from owt_bt.market.terms import StatedForecast
from owt_bt.theory.numbers import Array
from owt_bt.theory.steps import StepProfile
from owt_bt.trading.execution import OrderSizer
from owt_bt.trading.ladder import has_ladder
from owt_bt.trading.resting_guard import rests_guard

COMPILED_STEPS = 10_000
"""Python takes about as long for this many steps of a loop as it takes to compile them."""
_NARROW_BATCH = 32


def trade(
    policy: Policy,
    sizer: OrderSizer,
    paths: PricePaths,
    predictions: Array | None = None,
    stated: StatedForecast | None = None,
) -> Fills:
    """The fills of a bound policy. The paths need an axis, maybe of 1, for each batch axis.

    `predictions` has the predicted price in force on each bar, if it ever changes. `stated` is
    what `stated_in_force` gives.
    """
    if not is_plain_policy(type(policy)):
        raise ConfigError(
            f"{policy.title} is backtrader code, which only the backtrader engine can run. Use "
            "`owt-bt run --engine backtrader`, or write it as a Policy, which runs everywhere."
        )
    predicted_shape = () if predictions is None else predictions.shape[1:]
    shape = np.broadcast_shapes(policy.batch_shape, paths.close.shape[1:], predicted_shape)
    if shape and _goes_run_by_run(policy, sizer, paths, shape):
        runs = [
            trade(
                policy.one_run(shape, run),
                sizer,
                paths.one_run(shape, run),
                None if predictions is None else column(predictions, shape, run),
                stated and StatedForecast(*(column(np.asarray(x), shape, run) for x in stated)),
            )
            for run in np.ndindex(shape)
        ]
        return Fills.stacked(runs, shape)
    if has_ladder(policy, sizer):
        fills = resting.ladder_fills(policy, sizer, paths, shape)
    elif _is_long(policy, sizer, paths, shape):
        return _trade_long_run(policy, sizer, paths, predictions, stated)
    else:
        fills = _trade_batch(policy, sizer, paths, predictions, stated, shape)
    return fills if shape else fills.without_padding()


def _trade_batch(
    policy: Policy,
    sizer: OrderSizer,
    paths: PricePaths,
    predictions: Array | None,
    stated: StatedForecast | None,
    shape: tuple[int, ...],
) -> Fills:
    events = events_of(policy, paths, predictions)
    sold = decisions.targets(policy, paths, events, stated, shape)
    if rests_guard(policy, sizer):
        return resting.guarded_fills(policy, sizer, paths, on_every_bar(paths, events.bar, sold))
    if policy.guard:
        events, sold = decisions.guarded(policy, events, sold)
    return market_fills(sizer, policy.game, paths, events.bar, events.price, sold)


def _trade_long_run(
    policy: Policy,
    sizer: OrderSizer,
    paths: PricePaths,
    predictions: Array | None,
    stated: StatedForecast | None,
) -> Fills:
    """The same steps, with the arrays in blocks and the loops compiled."""
    bar: Array | range
    if policy.memoryless and not policy.highs_only:
        bar, price = range(len(paths)), paths.close
        if _is_compilable(policy):
            sold = compiled_targets(policy, paths)
        else:
            sold = targets_in_blocks(policy, paths, predictions, stated)
    else:
        events = events_of(policy, paths, predictions)
        bar, price = events.bar, events.price
        if _is_compilable(policy):
            sold = loops.targets(policy, events)
        else:
            sold = decisions.targets(policy, paths, events, stated, ())
    if rests_guard(policy, sizer):
        targets = sold if isinstance(bar, range) else on_every_bar(paths, bar, sold)
        return resting.compiled_guarded_fills(policy, sizer, paths, targets)
    if policy.guard and _carries(sizer) and len(bar) == len(paths):
        return OrderLoops(sizer, policy.game, paths).guarded_fills(policy, sold)
    if policy.guard:
        sold = loops.guarded(policy, price, sold)
    if _carries(sizer):
        return OrderLoops(sizer, policy.game, paths).fills(bar, sold)
    bar = row_numbers(price) if isinstance(bar, range) else bar
    return market_fills(sizer, policy.game, paths, bar, price, sold).without_padding()


def _goes_run_by_run(
    policy: Policy, sizer: OrderSizer, paths: PricePaths, shape: tuple[int, ...]
) -> bool:
    if not policy.batched:
        return True
    if has_ladder(policy, sizer):
        # A plugin's own kind of profile need not take arrays in what only a ladder calls.
        return type(policy.profile) is not StepProfile
    return _is_long(policy, sizer, paths, shape)


def _is_long(policy: Policy, sizer: OrderSizer, paths: PricePaths, shape: tuple[int, ...]) -> bool:
    """Whether it has steps enough to repay compiling, and few enough runs to go one by one."""
    if len(paths) < COMPILED_STEPS or prod(shape) > _NARROW_BATCH:
        return False
    if not (policy.guard or _carries(sizer) or (_is_compilable(policy) and not policy.memoryless)):
        return not (shape or policy.highs_only)  # it has no loop, and gains only from blocks
    if sizer.execution.uses_volume or rests_guard(policy, sizer) or not policy.highs_only:
        return True
    return len(paths.new_highs) >= COMPILED_STEPS or (not shape and len(paths) >= COMPILED_ROWS)


def _is_compilable(policy: Policy) -> bool:
    """A subclass may inherit the mark, and yet branch in the code that `target` calls."""
    return is_built_in(type(policy)) and hasattr(policy.target, "is_compilable")


def _carries(sizer: OrderSizer) -> bool:
    return sizer.execution.uses_volume or not sizer.divisible
