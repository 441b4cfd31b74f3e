"""The fast engine: a policy on arrays, for one run or a batch, at only the bars that matter."""

from collections.abc import Callable
from math import prod

import numpy as np

from owt_bt.compiler.rows import COMPILED_ROWS
from owt_bt.components.policy import Policy
from owt_bt.engines import loops
from owt_bt.engines.adapters import is_plain_policy
from owt_bt.engines.events import Events, compiled_targets, events_of, targets_in_blocks
from owt_bt.engines.order_loops import OrderLoops
from owt_bt.errors import ConfigError
from owt_bt.extension.attribution import attribute_errors, attributed, is_built_in
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import (
    PricePaths,
    at,
    chosen_bars,
    column,
    records,
    row_numbers,
    running,
)
from owt_bt.market.terms import Moment, RunTerms, StatedForecast
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.trading.decision import decide, guard, raised_floor
from owt_bt.trading.execution import OrderSizer
from owt_bt.trading.ladder import Ladder
from owt_bt.trading.liquidity import Liquidity
from owt_bt.trading.resting_guard import rests_guard
from owt_bt.trading.trader import Trader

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
    resting = sizer.execution.fill == "limit" and policy.profile is not None
    guard_rests = rests_guard(policy, sizer)
    is_long = _is_long(policy, sizer, paths, shape)
    if shape and (resting or guard_rests or is_long or not policy.batched):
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
    if resting:
        return _climb_ladder(policy, sizer, paths)
    if guard_rests:
        return _bar_by_bar(policy, sizer, paths, predictions, stated)
    if is_long:
        return _trade_long_run(policy, sizer, paths, predictions, stated)
    events = events_of(policy, paths, predictions)
    sold = _targets(policy, paths, events, stated, shape)
    if policy.guard:
        events, sold = _guarded(policy, events, sold)
    fills = _execute(sizer, policy.game, paths, events.bar, events.price, sold)
    return fills if shape else fills.without_padding()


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
            sold = _targets(policy, paths, events, stated, ())
    if policy.guard and _carries(sizer) and len(bar) == len(paths):
        return OrderLoops(sizer, policy.game, paths).guarded_fills(policy, sold)
    if policy.guard:
        sold = loops.guarded(policy, price, sold)
    if _carries(sizer):
        return OrderLoops(sizer, policy.game, paths).fills(bar, sold)
    bar = row_numbers(price) if isinstance(bar, range) else bar
    return _execute(sizer, policy.game, paths, bar, price, sold).without_padding()


def _is_long(policy: Policy, sizer: OrderSizer, paths: PricePaths, shape: tuple[int, ...]) -> bool:
    """Whether it has steps enough to repay compiling, and few enough runs to go one by one."""
    if len(paths) < COMPILED_STEPS or prod(shape) > _NARROW_BATCH:
        return False
    if not (policy.guard or _carries(sizer) or (_is_compilable(policy) and not policy.memoryless)):
        return not (shape or policy.highs_only)  # it has no loop, and gains only from blocks
    if sizer.execution.uses_volume or not policy.highs_only:
        return True
    return len(paths.new_highs) >= COMPILED_STEPS or (not shape and len(paths) >= COMPILED_ROWS)


def _is_compilable(policy: Policy) -> bool:
    """A subclass may inherit the mark, and yet branch in the code that `target` calls."""
    return is_built_in(type(policy)) and hasattr(policy.target, "is_compilable")


def _carries(sizer: OrderSizer) -> bool:
    return sizer.execution.uses_volume or not sizer.divisible


def _targets(
    policy: Policy,
    paths: PricePaths,
    events: Events,
    stated: StatedForecast | None,
    shape: tuple[int, ...],
) -> Array:
    if stated and policy.highs_only:
        stated = StatedForecast(*(at(np.asarray(x), events.bar) for x in stated))
    volume_share = None if paths.volume_share is None else at(paths.volume_share, events.bar)

    def step(row: int, now: Moment) -> Numbers:
        if stated:
            now.stated = StatedForecast(*(np.asarray(x)[row] for x in stated))
        if volume_share is not None:
            now.volume_share = volume_share[row]
        return decide(policy, now)

    if not policy.memoryless:
        return _step_through(policy, events, shape, step)
    with attribute_errors(policy):
        shares = np.nan if volume_share is None else volume_share
        targets = decide(policy, Moment(*events, stated=stated, volume_share=shares))
    return running(np.maximum, np.broadcast_to(targets, (len(events.bar), *shape)))


def _guarded(policy: Policy, events: Events, targets: Array) -> tuple[Events, Array]:
    """Between new highs and new targets, the guard has met the target or run out of room."""
    rises = np.diff(targets, axis=0, prepend=0) > 0
    rows = chosen_bars(rises | records(policy.game.side, events.price))
    events, targets = Events(*(at(values, rows) for values in events)), at(targets, rows)
    return events, _step_through(
        policy, events, targets.shape[1:], lambda row, now: guard(policy, targets[row], now)
    )


def _step_through(
    policy: Policy, events: Events, shape: tuple[int, ...], step: Callable[[int, Moment], Numbers]
) -> Array:
    path = np.ones((len(events.bar), *shape))
    sold: Numbers = np.zeros(shape)[()]
    floor: Numbers = np.ones(shape)[()]
    for row, event in enumerate(zip(*events, strict=True)):
        now = Moment(*event, sold, floor)  # type: ignore[call-arg]
        try:
            path[row] = sold = step(row, now)
        except (Exception, SystemExit) as error:
            raise attributed(policy, error, bar=int(np.min(now.bar))) from error
        floor = raised_floor(now, sold)
        if (path[row] == 1).all():
            break
    return path


def _execute(
    sizer: OrderSizer, terms: RunTerms, paths: PricePaths, bar: Array, price: Array, sold: Array
) -> Fills:
    execution = sizer.execution
    if execution.uses_volume:
        bar, price, sold = row_numbers(paths.close), paths.close, _on_every_bar(paths, bar, sold)
    is_last = bar == len(paths) - 1
    if execution.fill == "next-open":
        bar = bar + ~is_last
        price = np.where(is_last, price, at(paths.opens, bar))
    price = np.asarray(sizer.slipped(price))
    liquidity = None
    if execution.uses_volume:
        volume = np.asarray(execution.volumes(paths.volumes))
        volumes = at(volume, bar), at(execution.latest_volumes(paths.volumes), bar)
        liquidity = execution.liquidity(terms.volatility, *volumes, is_last)
    wanted = sold * sizer.budget
    wanted[1:] -= wanted[:-1].copy()
    if sizer.divisible:
        order, is_held = sizer.market_order(wanted, wanted, price, terms.worst_price, liquidity)
        if not np.any(is_held):
            return Fills(bar, np.asarray(order.price), wanted, np.asarray(order.fee))
    undecided = sizer.budget - sold * sizer.budget
    orders = _carry(sizer, wanted, undecided, is_last, price, terms.worst_price, liquidity)
    return Fills(bar, *orders)


def _on_every_bar(paths: PricePaths, bar: Array, sold: Array) -> Array:
    """What is held back goes on the next bar, whether or not the policy is asked there."""
    by_bar = np.zeros((len(paths), *sold.shape[1:]))
    np.put_along_axis(by_bar, np.broadcast_to(bar, sold.shape), sold, axis=0)
    return running(np.maximum, by_bar)


def _carry(
    sizer: OrderSizer,
    wanted: Array,
    undecided: Array,
    is_last: Array,
    price: Array,
    worst_price: Numbers,
    liquidity: Liquidity | None,
) -> tuple[Array, Array, Array]:
    """Each row's price, amount and fee, where what one order leaves is added to the next."""
    paid, amount, fee = np.ones(wanted.shape), np.zeros(wanted.shape), np.zeros(wanted.shape)
    is_due = (wanted > 0) | is_last
    carried: Numbers = 0.0
    is_held: Numbers = False
    any_held = False
    for row, any_due in enumerate(np.ravel(is_due.reshape(len(is_due), -1).any(axis=1)).tolist()):
        if not (any_due or any_held):
            continue
        carried = carried + wanted[row]
        order, is_held = sizer.market_order(
            carried * (is_due[row] | is_held),
            carried + undecided[row],
            price[row],
            worst_price,
            liquidity and liquidity.on_row(row),
        )
        paid[row], amount[row], fee[row] = order.price, order.amount, order.fee
        carried = carried - amount[row]
        any_held = liquidity is not None and bool(np.any(is_held))
    return paid, amount, fee


def _bar_by_bar(
    policy: Policy,
    sizer: OrderSizer,
    paths: PricePaths,
    predictions: Array | None,
    stated: StatedForecast | None,
) -> Fills:
    """One run whose orders depend on the order of the prices within each bar."""
    trader, rows = Trader(policy, sizer), []
    prices = [paths.close if each is None else each for each in (paths.open, paths.extreme)]
    for bar, (open_, extreme, close) in enumerate(np.column_stack([*prices, paths.close]).tolist()):
        trader.revise(
            trader.prediction if predictions is None else float(predictions[bar]),
            stated and StatedForecast(*(np.asarray(x)[bar] for x in stated)),
        )
        share = np.nan if paths.volume_share is None else float(paths.volume_share[bar])
        for order in trader.step(open_, extreme, close, len(paths) - 1 - bar, volume_share=share):
            rows.append((bar, order.price, order.amount, order.fee))
    return Fills.of_rows(rows)


def _climb_ladder(policy: Policy, sizer: OrderSizer, paths: PricePaths) -> Fills:
    ladder = Ladder.build(policy, sizer, float(paths.close[0]))
    reached = ladder.reached(sizer.side.better.accumulate(paths.tradable("limit")))
    filled = ladder.rungs[: reached[-1]]
    orders = [*filled, ladder.closing_order(len(filled), float(paths.close[-1]))]
    price, _, amount, fee = np.array(orders, dtype=float).T
    bar = np.append(np.searchsorted(reached, np.arange(len(filled)), side="right"), len(paths) - 1)
    return Fills(bar, price, amount, fee).without_padding()
