"""The fast engine's resting orders, for one run or a batch: a profile's ladder, and the guard's."""

from math import nan

import numpy as np

from owt_bt.components.policy import Policy
from owt_bt.engines import decisions, loops
from owt_bt.engines.events import Events
from owt_bt.engines.order_loops import orders_at
from owt_bt.engines.orders import filled_at, sized
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths, row_numbers
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.trading.execution import OrderSizer
from owt_bt.trading.resting_guard import GuardGrid
from owt_bt.trading.rung_orders import closing_order, rung_orders
from owt_bt.trading.turns import Turns, with_rungs


def ladder_fills(
    policy: Policy, sizer: OrderSizer, paths: PricePaths, shape: tuple[int, ...]
) -> Fills:
    """The rungs that the prices reach, and a market order for the rest on the last bar."""
    rungs, _ = rung_orders(policy, sizer, _first_price(paths, shape))
    price, _, amount, fee = map(np.asarray, rungs)
    bar = paths.bars_reaching("limit", price)
    amount, fee = (np.where(bar < len(paths), each, 0.0) for each in (amount, fee))
    converted = sum(amount, np.zeros(shape))  # in order, as the fills come
    last = closing_order(sizer, policy.game, converted, paths.close[-1])
    closing = np.broadcast_arrays(len(paths) - 1, last.price, last.amount, last.fee)
    resting = (np.minimum(bar, len(paths) - 1), price, amount, fee)
    return Fills(*(np.concatenate([x, [y]]) for x, y in zip(resting, closing, strict=True)))


def guarded_fills(policy: Policy, sizer: OrderSizer, paths: PricePaths, targets: Array) -> Fills:
    """The guard's sales on its rungs, and the `targets` of every bar as far as it allows."""
    turns, r = _turns(policy, sizer, paths, targets.shape[1:])
    is_last = (turns.decided_on == len(paths) - 1) & ~turns.is_rung
    rate = np.asarray(policy.game.rate(turns.price))
    events = Events(turns.bar, 1 - is_last, turns.price, rate, rate, np.full(len(rate), nan))
    sold = decisions.guarded_turns(policy, r, events, turns.asked(targets), turns.is_rung)
    return Fills(turns.bar, *sized(sizer, policy.game, sold, is_last, turns.paid(sizer)))


def compiled_guarded_fills(
    policy: Policy, sizer: OrderSizer, paths: PricePaths, targets: Array
) -> Fills:
    """As `guarded_fills`, for one long run."""
    turns, r = _turns(policy, sizer, paths, ())
    sold = loops.guarded_turns(policy, r, turns.price, turns.asked(targets), turns.is_rung)
    row, *orders = orders_at(sizer, policy.game, turns.paid(sizer), sold)
    return Fills(turns.bar[row], *orders)


def _turns(
    policy: Policy, sizer: OrderSizer, paths: PricePaths, shape: tuple[int, ...]
) -> tuple[Turns, Numbers]:
    """With the ratio that the guard holds on them."""
    grid = GuardGrid.build(policy.game, sizer, _first_price(paths, shape), policy.r)
    fill, bars = sizer.execution.fill, row_numbers(paths.close)
    own = Turns(*filled_at(fill, paths, bars, paths.close), bars, np.zeros(bars.shape, bool))
    return with_rungs(own, grid.prices, paths, fill), grid.held


def _first_price(paths: PricePaths, shape: tuple[int, ...]) -> Numbers:
    return np.broadcast_to(paths.close[0], shape)[()]
