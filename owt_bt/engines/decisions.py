"""The fast engine's decisions for one run or a batch, with a Python step for each row at most."""

from collections.abc import Callable

import numpy as np

from owt_bt.components.policy import Policy
from owt_bt.engines.events import Events
from owt_bt.extension.attribution import attribute_errors, attributed
from owt_bt.market.price_paths import PricePaths, at, chosen_bars, records, running
from owt_bt.market.terms import Moment, StatedForecast
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.trading.decision import decide, guard, raised_floor


def targets(
    policy: Policy,
    paths: PricePaths,
    events: Events,
    stated: StatedForecast | None,
    shape: tuple[int, ...],
) -> Array:
    """The share sold after each event, before the guard."""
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


def guarded(policy: Policy, events: Events, targets: Array) -> tuple[Events, Array]:
    """Between new highs and new targets, the guard has met the target or run out of room."""
    rises = np.diff(targets, axis=0, prepend=0) > 0
    rows = chosen_bars(rises | records(policy.game.side, events.price))
    events, targets = Events(*(at(values, rows) for values in events)), at(targets, rows)
    return events, _step_through(
        policy, events, targets.shape[1:], lambda row, now: guard(policy, targets[row], now)
    )


def guarded_turns(
    policy: Policy, r: Numbers, turns: Events, targets: Array, is_rung: Array
) -> Array:
    """A guard that rests orders acts only on its rungs, and where the policy wants to sell."""

    def step(row: int, now: Moment) -> Numbers:
        acts = is_rung[row] | (targets[row] > now.sold)
        if not acts.any():
            return now.sold
        return np.where(acts, guard(policy, targets[row], now, r), now.sold)

    return _step_through(policy, turns, targets.shape[1:], step)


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
