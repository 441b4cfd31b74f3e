"""A profile carried out with a few resting orders: where they go, and how large each is."""

import numpy as np

from owt_bt.theory.numbers import Array, boundary, excess, grain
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
