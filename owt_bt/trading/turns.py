"""A run's chances to place an order, in time order: its own on each bar, and its guard's rungs."""

from typing import NamedTuple

import numpy as np

from owt_bt.market.price_paths import PricePaths, at
from owt_bt.theory.numbers import Array
from owt_bt.trading.execution import OrderSizer


class Turns(NamedTuple):
    """Turns along the first axis, and runs along any others."""

    bar: Array
    price: Array
    """Before slippage."""
    decided_on: Array
    """The bar of the latest decision."""
    is_rung: Array

    def asked(self, targets: Array) -> Array:
        """The share to have sold at each, from that of each bar. A rung asks for nothing."""
        return np.where(self.is_rung, 0.0, at(targets, self.decided_on))

    def paid(self, sizer: OrderSizer) -> Array:
        """The price of each. A rung fills at its own, with no slippage."""
        return np.where(self.is_rung, self.price, sizer.slipped(self.price))


def with_rungs(own: Turns, limits: Array, paths: PricePaths, fill: str) -> Turns:
    """The own turns, whose bars are the same in all runs, and one at each limit that is reached.

    In a batch, the runs that reach fewer are padded with rungs after their last own turn.
    """
    bar = paths.bars_reaching(fill, limits)
    count = np.count_nonzero(bar < len(paths), axis=0).max()
    is_reached, bar = bar[:count] < len(paths), np.minimum(bar[:count], len(paths) - 1)
    price = np.where(is_reached, limits[:count], paths.close[-1])
    rungs = Turns(bar, price, np.maximum(bar - 1, 0), np.ones(bar.shape, bool))
    first = own.bar.ravel().searchsorted(bar)
    # A turn at the open comes before the rungs that only the rest of its bar reaches.
    decided_on, quoted = (np.take_along_axis(x, first, 0) for x in (own.decided_on, own.price))
    comes_after = (decided_on < bar) & paths.side.beats(price, quoted)
    places = np.where(is_reached, first + comes_after, len(own.bar))
    return Turns(*(_inserted(old, places, new) for old, new in zip(own, rungs, strict=True)))


def _inserted(values: Array, places: Array, new: Array) -> Array:
    """`np.insert` along the first axis, at each run's own places."""
    shape = places.shape[1:]
    by_run = np.broadcast_to(values, (len(values), *shape)).T
    starts = np.arange(0, by_run.size, len(values)).reshape(*shape[::-1], 1)
    merged = np.insert(by_run.ravel(), (places.T + starts).ravel(), new.T.ravel())
    return np.ascontiguousarray(merged.reshape(*shape[::-1], -1).T)
