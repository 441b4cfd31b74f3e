"""A run's chances to place an order, in time order: its own on each bar, and its guard's rungs."""

from typing import NamedTuple

import numpy as np

from owt_bt.market.price_paths import PricePaths, at, first_reaching, running
from owt_bt.theory.numbers import Array


class Turns(NamedTuple):
    """Turns along the first axis, and runs along any others."""

    bar: Array
    price: Array
    """Before slippage."""
    decided_on: Array
    """The bar of the latest decision."""
    is_rung: Array


def with_rungs(own: Turns, limits: Array, paths: PricePaths, fill: str) -> Turns:
    """Each limit that the prices reach comes before the first own turn that has seen it reached.

    In a batch, the runs that reach fewer are padded with rungs after their last own turn.
    """
    side, best = paths.side, running(paths.side.better, paths.tradable(fill))
    is_reached = side.better(limits, best[-1]) == best[-1]
    count = np.count_nonzero(is_reached, axis=0).max()
    limits, is_reached = limits[:count], is_reached[:count]
    bar = np.minimum(first_reaching(side, best, limits), len(paths) - 1)
    price = np.where(is_reached, limits, paths.close[-1])
    rungs = Turns(bar, price, np.maximum(bar - 1, 0), np.ones(bar.shape, bool))
    places = first_reaching(side, side.better(at(best, own.decided_on), own.price), limits)
    return Turns(*(_inserted(old, places, new) for old, new in zip(own, rungs, strict=True)))


def _inserted(values: Array, places: Array, new: Array) -> Array:
    """`np.insert` along the first axis, at each run's own places."""
    shape = places.shape[1:]
    by_run = np.broadcast_to(values, (len(values), *shape)).T
    starts = np.arange(0, by_run.size, len(values)).reshape(*shape[::-1], 1)
    merged = np.insert(by_run.ravel(), (places.T + starts).ravel(), new.T.ravel())
    return np.ascontiguousarray(merged.reshape(*shape[::-1], -1).T)
