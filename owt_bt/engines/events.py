"""The bars at which the fast engine asks a policy, and what the policy sees there, as arrays."""

from math import nan
from typing import NamedTuple

import numpy as np

from owt_bt.compiler.rows import each_row
from owt_bt.components.policy import Policy
from owt_bt.extension.attribution import attribute_errors, is_built_in
from owt_bt.market.price_paths import PricePaths, at, chosen_bars, row_numbers, running
from owt_bt.market.terms import Moment, StatedForecast
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.trading.decision import decide, settled_target

CACHED_ROWS = 2**15
"""NumPy is several times faster on arrays of this length, which stay in the processor's cache."""


class Events(NamedTuple):
    """The bars at which a policy is asked, as `Moment`s in arrays. They hold every new high."""

    bar: Array
    bars_left: Array
    price: Array
    rate: Array
    top: Array
    prediction: Array


def events_of(policy: Policy, paths: PricePaths, predictions: Array | None) -> Events:
    terms = policy.game
    if not policy.highs_only:
        bar, price = row_numbers(paths.close), paths.close
    else:
        bar = paths.new_highs if predictions is None else _decision_bars(policy, paths, predictions)
        price = at(paths.close, bar)
    rate = np.asarray(terms.rate(price))
    predicted = np.asarray(
        terms.rate(terms.prediction if predictions is None else at(predictions, bar))
    )
    if predictions is None:
        predicted = predicted.reshape((1,) * (rate.ndim - predicted.ndim) + predicted.shape)
        predicted = np.broadcast_to(predicted, (len(bar), *predicted.shape[1:]))
    return Events(bar, len(paths) - 1 - bar, price, rate, running(np.maximum, rate), predicted)


def _decision_bars(policy: Policy, paths: PricePaths, predictions: Array) -> Array:
    """New highs, and bars where the price comes up to a prediction that was not there at first."""
    reached = policy.game.rate(paths.close) >= np.asarray(policy.game.rate(predictions))
    revised = running(np.logical_or, (predictions != predictions[0]) & ~np.isnan(predictions))
    crossed = reached & revised
    crossed[1:] &= ~reached[:-1]
    return chosen_bars(paths.is_new_high | crossed)


def targets_in_blocks(
    policy: Policy, paths: PricePaths, predictions: Array | None, stated: StatedForecast | None
) -> Array:
    """The share that a memoryless policy has sold after each bar of one long run.

    A plugin gets all bars in one block, as its arrays may look back over earlier bars.
    """
    rows = CACHED_ROWS if is_built_in(type(policy)) else len(paths)
    terms, sold = policy.game, np.empty(len(paths))
    top = so_far = 0.0
    for start in range(0, len(paths), rows):
        block = slice(start, start + rows)
        if so_far == 1:
            sold[start:] = 1
            break
        price = paths.close[block]
        bar, rate = np.arange(start, start + len(price)), np.asarray(terms.rate(price))
        predicted = terms.rate(terms.prediction if predictions is None else predictions[block])
        tops, predicted = _rising_from(top, rate), np.broadcast_to(predicted, len(bar))
        now = Moment(bar, len(paths) - 1 - bar, price, rate, tops, predicted)
        now.stated = stated and _stated_in(stated, block)
        if paths.volume_share is not None:
            now.volume_share = paths.volume_share[block]
        with attribute_errors(policy):
            sold[block] = _rising_from(so_far, np.broadcast_to(decide(policy, now), len(bar)))
        top, so_far = tops[-1], sold[block][-1]
    return sold


def compiled_targets(policy: Policy, paths: PricePaths) -> Array:
    """As `targets_in_blocks`, for a `compilable` schedule, which reads no `top` or prediction."""
    terms, last = policy.game, len(paths) - 1
    shares = np.broadcast_to(nan, len(paths)) if paths.volume_share is None else paths.volume_share

    def target(bar: Numbers, price: Numbers, share: Numbers) -> list[Numbers]:
        now = Moment(bar, last - bar, price, terms.rate(price), nan, nan, volume_share=share)
        return [settled_target(policy, policy.target(now), now)]

    [sold] = each_row(target, range(len(paths)), paths.close, shares)
    return _rising_from(0.0, sold)


def _stated_in(stated: StatedForecast, block: slice) -> StatedForecast:
    """As single numbers if one forecast stands throughout, so that it is weighed only once."""
    came = np.asarray(stated.bar)[block]
    rows = block.start if came[0] == came[-1] else block
    return StatedForecast(*(np.asarray(x)[rows] for x in stated))


def _rising_from(least: float, values: Array) -> Array:
    """The running maximum. That is slow to work out, and most blocks need none."""
    if values.max() <= least:
        return np.full(len(values), least)
    if values[0] >= least and (values[1:] >= values[:-1]).all():
        return values
    return np.maximum(np.maximum.accumulate(values), least)
