"""A profile carried out with a few resting orders: where they go, and how large each is."""

import numpy as np

from owt_bt.theory.numbers import Array, Numbers, boundary, excess, grain
from owt_bt.theory.robustness import largest_safe_sale, threat_sale
from owt_bt.theory.steps import StepProfile


def rung_rates(profile: StepProfile, count: int, floor: float) -> Array:
    """At most `count` rates: one where each step starts to sell, the rest spread over climbs.

    Between two rungs the ratio worsens by the factor between them, so the widest gap is split.
    """
    legs = [leg for leg in profile.walk(floor) if leg.jump + leg.climb > grain(profile.M)]
    legs = sorted(legs, key=lambda leg: -float(leg.jump + leg.climb))[:count]
    if not legs:
        return np.empty(0)
    starts = np.array([leg.step.start if leg.jump > 0 else leg.knee for leg in legs])
    spans = np.log(np.array([leg.step.end for leg in legs]) / starts)
    counts = np.ones(len(legs), dtype=int)
    for _ in range(count - len(legs)):
        counts[np.argmax(spans / counts)] += 1
    rates = (
        start * np.exp(span * np.arange(n) / n)
        for start, span, n in zip(starts, spans, counts, strict=True)
    )
    return np.unique(np.concatenate(list(rates)))


def rung_shares(profile: StepProfile, rates: Array, floor: float, spend: float) -> Array:
    """Split `spend` over rungs at `rates`, so that they meet the least multiple of the profile.

    A rung has to leave the floor that the profile asks for up to the next rung.
    """
    # A rung that rounding put a hair above a step's start still counts as being on it.
    until = np.append(rates[1:] * (1 - 1e-11), profile.M)
    asked = np.max(
        [np.where(a <= until, np.minimum(b, until) / t, 0) for a, b, t in profile.steps], axis=0
    )

    def shares(strength: float | Array) -> Array:
        return np.diff(np.maximum(strength * asked, floor), prepend=floor) / excess(rates)

    too_strong = (floor + spend * float(profile.M)) / asked[-1]
    overrun = lambda strength: shares(strength).sum() - spend  # noqa: E731
    return shares(boundary(overrun, too_strong, 0.0, grain(profile.M) / 4))


def guarded_totals(
    targets: Array, rates: Array, sold: float, floor: float, r: float, M: Numbers
) -> Array:
    """The share sold after each rung: its target, as far as holding `r` on the rungs allows."""
    totals = []
    for target, rate in zip(targets, rates, strict=True):
        most = largest_safe_sale(rate, sold, floor, r, M)
        sale = float(min(max(min(target - sold, most), threat_sale(rate, floor, r)), 1 - sold))
        sold, floor = sold + sale, floor + sale * (rate - 1)
        totals.append(sold)
    return np.array(totals)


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
