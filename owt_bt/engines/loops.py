"""The three things that one run does in sequence: its policy, its guard and its orders."""

from collections.abc import Sequence
from math import inf, nan
from typing import Any

import numpy as np

from owt_bt.compiler.recording import Stepped
from owt_bt.compiler.rows import scan
from owt_bt.components.policy import Policy
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths
from owt_bt.market.terms import Moment, RunTerms
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.trading.decision import guard, raised_floor, settled_target
from owt_bt.trading.execution import OrderSizer
from owt_bt.trading.liquidity import NO_VOLUME

_State = Sequence[Numbers]


def targets(policy: Policy, events: Sequence[Array]) -> Array:
    """The share sold after each event, before the guard. `events` are a `Moment`'s first fields."""

    def step(state: _State, _: Numbers, *event: Numbers) -> Stepped:
        now = Moment(*event, *state)  # type: ignore[arg-type]
        sold = np.where(now.sold < 1, settled_target(policy, policy.target(now), now), 1.0)
        return Stepped((sold, raised_floor(now, sold)), [sold])

    return scan(step, (0.0, 1.0), events)[0]


def guarded(policy: Policy, prices: Array, targets: Array) -> Array:
    """The share sold after each event. The last event is on the last bar."""
    terms, last = policy.game, len(prices) - 1

    def step(state: _State, row: Numbers, price: Numbers, target: Numbers) -> Stepped:
        held, floor, earlier_target, top, refused_at = state
        rate = terms.rate(price)
        now = Moment(row, last - row, price, rate, np.maximum(top, rate), nan, held, floor)
        # A position that had no room to sell at some rate has none at a lower one.
        has_news = (rate > top) | ((target > earlier_target) & (rate > refused_at))
        is_asked = (held < 1) & (has_news | (row == last))
        sold = np.where(is_asked, guard(policy, target, now), held)
        is_refused = is_asked & (target - held > 2 * terms.grain)
        refused_at = np.where(sold > held, 0.0, np.where(is_refused, rate, refused_at))
        floor = np.where(is_asked, raised_floor(now, sold), floor)
        return Stepped((sold, floor, target, now.top, refused_at), [sold])

    return scan(step, (0.0, 1.0, 0.0, -inf, 0.0), (prices, targets))[0]


def fills(sizer: OrderSizer, terms: RunTerms, paths: PricePaths, bars: Array, sold: Array) -> Fills:
    """The orders that follow `sold` at those bars, where what one leaves is added to the next."""
    execution, prices, volumes = sizer.execution, paths.close, paths.volumes
    is_delayed = execution.fill == "next-open"
    first_volume = float(execution.volumes(volumes[0])) or NO_VOLUME
    if is_delayed:
        prices = np.append(paths.opens[1:], prices[-1])
        volumes = np.append(volumes[1:], volumes[-1])
    is_every_bar = execution.uses_volume or len(bars) == len(paths)
    if not is_every_bar:
        prices, volumes = prices[bars], volumes[bars]
    elif len(bars) < len(paths):  # what is held back goes on the next bar, asked or not
        sold = np.repeat(sold, np.diff(bars, append=len(paths)))

    def step(
        state: _State, row: Numbers, share: Numbers, price: Numbers, given: Numbers
    ) -> Stepped:
        ordered, carried, was_held, latest_volume = state
        total, is_last, liquidity = share * sizer.budget, row == len(sold) - 1, None
        if execution.uses_volume:
            volume = execution.volumes(given)
            latest_volume = np.where(volume > 0, volume, latest_volume)
            liquidity = execution.liquidity(terms.volatility, volume, latest_volume, is_last)
        wanted = carried + (total - ordered)
        left = wanted + (sizer.budget - total)
        order, is_held = sizer.market_order(
            wanted, left, sizer.slipped(price), terms.worst_price, liquidity
        )
        is_due: Any = (total > ordered) | (was_held > 0) | is_last
        carried = np.where(is_due, wanted - order.amount, carried)
        # Every use of the order depends on `is_due`, so that other bars do not work one out.
        outputs = [np.where(is_due, x, 0.0) for x in (order.price, order.amount, order.fee)]
        state = (total, carried, is_due & is_held, latest_volume)
        return Stepped(state, [row, *outputs], keep=is_due & (order.amount > 0))

    rows, *orders = scan(step, (0.0, 0.0, 0.0, first_volume), (sold, prices, volumes))
    filled = rows if is_every_bar else bars[rows]
    return Fills(np.minimum(filled + 1, len(paths) - 1) if is_delayed else filled, *orders)
