"""The decisions that one long run makes in sequence: those of its policy and of its guard."""

from collections.abc import Sequence
from functools import partial
from math import inf, nan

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
    terms = policy.game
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
