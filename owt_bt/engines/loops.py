"""The decisions that one long run makes in sequence: those of its policy and of its guard."""

from collections.abc import Sequence
from functools import partial
from math import inf, nan
from typing import Any

import numpy as np

from owt_bt.compiler.recording import Stepped
from owt_bt.compiler.rows import scan
from owt_bt.components.policy import Policy
from owt_bt.market.terms import Moment
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.trading.decision import guard, raised_floor, settled_target

_State = Sequence[Numbers]
GUARD_STATE = (0.0, 1.0, 0.0, -inf, 0.0)
"""That of `guard_step` before the first event."""


def targets(policy: Policy, events: Sequence[Array]) -> Array:
    """The share sold after each event, before the guard. `events` are a `Moment`'s first fields."""

    def step(state: _State, _: Numbers, *event: Numbers) -> Stepped:
        now = Moment(*event, *state)  # type: ignore[arg-type]
        sold = np.where(now.sold < 1, settled_target(policy, policy.target(now), now), 1.0)
        return Stepped((sold, raised_floor(now, sold)), [sold])

    return scan(step, (0.0, 1.0), events)[0]


def guarded(policy: Policy, prices: Array, targets: Array) -> Array:
    """The share sold after each event. The last event is on the last bar."""
    step = partial(guard_step, policy, len(prices) - 1)
    return scan(step, GUARD_STATE, (prices, targets))[0]


def guard_step(policy: Policy, last: int, state: _State, *event: Numbers) -> Stepped:
    """An event is its row, price and target. The one output is the share sold after it."""
    (row, price, target), (held, floor, earlier_target, top, refused_at) = event, state
    rate = policy.game.rate(price)
    now = Moment(row, last - row, price, rate, np.maximum(top, rate), nan, held, floor)
    has_news = (rate > top) | ((target > earlier_target) & (rate > refused_at))
    sold, floor, refused_at = _guard_if(has_news, policy, policy.r, target, now, refused_at)
    return Stepped((sold, floor, target, now.top, refused_at), [sold])


def guarded_turns(
    policy: Policy, r: Numbers, prices: Array, targets: Array, is_rung: Array
) -> Array:
    """The share sold after each turn of a guard that rests orders. The last turn ends the run."""
    last = len(prices) - 1

    def step(state: _State, row: Numbers, *turn: Numbers) -> Stepped:
        (price, target, on_rung), (held, floor, refused_at) = turn, state
        rate = policy.game.rate(price)
        now = Moment(row, last - row, price, rate, rate, nan, held, floor)
        has_news = (on_rung > 0) | ((target > held) & (rate > refused_at))
        state = _guard_if(has_news, policy, r, target, now, refused_at)
        return Stepped(state, state[:1])

    return scan(step, (0.0, 1.0, 0.0), (prices, targets, is_rung))[0]


def _guard_if(
    has_news: Any, policy: Policy, r: Numbers, target: Numbers, now: Moment, refused_at: Numbers
) -> _State:
    """The share sold, the floor, and a rate at which that position had no room to sell.

    It then has none at a lower rate, so a sale there is no news.
    """
    is_asked = (now.sold < 1) & (has_news | (now.bars_left == 0))
    sold = np.where(is_asked, guard(policy, target, now, r), now.sold)
    is_refused = is_asked & (target - now.sold > 2 * policy.game.grain)
    refused_at = np.where(sold > now.sold, 0.0, np.where(is_refused, now.rate, refused_at))
    return sold, np.where(is_asked, raised_floor(now, sold), now.floor), refused_at
