"""A profile carried out with a few resting orders: where they go, and how large each is.

Rungs lie along the first axis, and runs along any others. NaN pads the runs that have fewer.
"""

from functools import reduce

import numpy as np

from owt_bt.theory.numbers import Array, Numbers, boundary, excess, grain
from owt_bt.theory.robustness import largest_safe_sale, threat_sale
from owt_bt.theory.steps import StepProfile


def rung_numbers(count: int, runs: Numbers) -> Array:
    """From 0, along an axis before those of `runs`."""
    return np.arange(count).reshape(-1, *[1] * np.ndim(runs))


def rates_then_top(rates: Array, M: Numbers) -> Array:
    """With one more row, and `M` after each run's last rung."""
    return np.fmin(np.concatenate([rates, np.full((1, *rates.shape[1:]), np.nan)]), M)


def last_rates_of(rates: Array, M: Numbers) -> Array:
    """The highest rate that each rung stands for.

    A next rung that rounding put a hair above a step's start still counts as being on it.
    """
    return rates_then_top(rates * (1 - 1e-11), M)[1:]


def rung_rates(profile: StepProfile, count: int, floor: float) -> Array:
    """At most `count` rates: one where each step starts to sell, the rest spread over climbs.

    Between two rungs the ratio worsens by the factor between them, so the widest gap is split.
    """
    legs = [
        (leg.jump + leg.climb, np.where(leg.jump > 0, leg.step.start, leg.knee), leg.step.end)
        for leg in profile.walk(floor)
    ]
    sizes, starts, ends = np.array(legs).swapaxes(0, 1)
    largest = np.argsort(-sizes, axis=0, kind="stable")[:count]
    sizes, starts, ends = (np.take_along_axis(x, largest, axis=0) for x in (sizes, starts, ends))
    sells = sizes > grain(profile.M)
    if not sells.any():
        return np.empty((0, *sells.shape[1:]))
    starts = np.where(sells, starts, np.nan)
    spans = np.log(ends / starts)
    counts, rows = _rungs_by_leg(spans, sells, count), rung_numbers(count, sells[0])
    past = counts.cumsum(axis=0)
    leg = np.minimum(sum(rows >= each for each in past), len(past) - 1)
    start, span, n, end = (np.take_along_axis(x, leg, 0) for x in (starts, spans, counts, past))
    return np.asarray(start * np.exp(span * (rows - (end - n)) / np.maximum(n, 1)))


def _rungs_by_leg(spans: Array, sells: Array, count: int) -> Array:
    """Each leg that sells gets one, and each further rung goes to the leg with the widest gaps."""
    counts, legs = sells.astype(int), rung_numbers(len(sells), sells[0])
    spans, placed = np.where(sells, spans, -np.inf), sells.sum(axis=0)
    for total in range(max(placed.min(), 1), count):
        widest = np.argmax(spans / np.maximum(counts, 1), axis=0)
        counts += (legs == widest) & sells & (placed <= total)
    return counts


def rung_shares(profile: StepProfile, rates: Array, floor: float, spend: Numbers) -> Array:
    """Split `spend` over rungs at `rates`, so that they meet the least multiple of the profile.

    A rung has to leave the floor that the profile asks for up to the next rung.
    """
    until, gains = last_rates_of(rates, profile.M), excess(np.fmin(rates, profile.M))
    by_step = (np.where(a <= until, np.minimum(b, until) / t, 0) for a, b, t in profile.steps)
    asked = reduce(np.maximum, by_step)

    def shares(strength: Numbers) -> Array:
        return np.diff(np.maximum(strength * asked, floor), axis=0, prepend=floor) / gains

    too_strong = (floor + spend * profile.M) / asked[-1]
    overrun = lambda strength: shares(strength).sum(axis=0) - spend  # noqa: E731
    return shares(boundary(overrun, too_strong, 0.0, grain(profile.M) / 4))


def guarded_totals(
    targets: Array, rates: Array, sold: Numbers, floor: Numbers, r: Numbers, M: Numbers
) -> Array:
    """The share sold after each rung: its target, as far as holding `r` on the rungs allows."""
    totals = np.empty(rates.shape)
    for rung, (target, rate) in enumerate(zip(targets, np.fmin(rates, M), strict=True)):
        wanted = np.minimum(target - sold, largest_safe_sale(rate, sold, floor, r, M))
        sale = np.minimum(np.maximum(wanted, threat_sale(rate, floor, r)), 1 - sold)
        totals[rung] = sold = sold + sale
        floor = floor + sale * (rate - 1)
    return totals


def need_from(profile: StepProfile, rate: Numbers, top: Numbers, floor: Numbers) -> Numbers:
    """The budget that a profile takes if the rate has been at `top`, and is now at `rate`."""
    asked = np.maximum(floor, top / profile.ratio_at(top))
    return (asked - floor) / excess(rate) + profile.above(top).need(asked)


def least_defensible(
    rate: Numbers, top: Numbers, sold: Numbers, floor: Numbers, M: Numbers
) -> Numbers:
    """The least ratio that a position can hold on any path, with a sale at `rate` if need be."""

    def overrun(ratio: Numbers) -> Numbers:
        return np.minimum(need_from(StepProfile.flat(ratio, M), rate, top, floor), 2) - (1 - sold)

    return boundary(overrun, 1.0, np.maximum(M / floor, 1), grain(M) / 4)


def catch_up(
    profile: StepProfile, r: float, rate: float, top: float, sold: float, floor: float
) -> tuple[float, StepProfile]:
    """The sale now that a `top` in the past calls for, and the profile that is left to follow.

    If the profile can no longer be met, the sale keeps the robustness `r`, or else the least
    ratio that can be kept. The steps that ask for less are then eased until the budget suffices.
    """
    asked = float(profile.ratio_at(top))
    if asked <= r and need_from(profile, rate, top, floor) <= 1 - sold + 1e-9:
        return float(max(top / asked - floor, 0) / excess(rate)), profile
    r = max(r, float(least_defensible(rate, top, sold, floor, profile.M)))
    sale = float(min(max(top / r - floor, 0) / excess(rate), 1 - sold)) if rate > 1 else 0.0

    def eased(least: Numbers) -> StepProfile:
        steps = (step._replace(ratio=np.clip(step.ratio, least, r)) for step in profile.steps)
        return StepProfile(tuple(steps))

    def overrun(least: Numbers) -> Numbers:
        return eased(least).above(rate).need(floor + sale * (rate - 1)) - (1 - sold - sale)

    return sale, eased(boundary(overrun, 1.0, r, grain(profile.M) / 4))
