"""The proceeds of fills, their ratio, and breaches of the bounds: for one run or for a batch."""

import numpy as np

from owt_bt.compiler.rows import each_row
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths
from owt_bt.market.terms import RunTerms
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.trading.execution import OrderSizer


def proceeds(sizer: OrderSizer, fills: Fills) -> Numbers:
    orders = (fills.amount, fills.price, fills.fee)
    return each_row(lambda *order: [sizer.side.proceeds(*order)], *orders, totals=[np.add])[0]


def ratio(sizer: OrderSizer, best_price: Numbers, proceeds: Numbers) -> Numbers:
    """What the best single price would have given, free of costs, over the proceeds."""
    with np.errstate(divide="ignore"):
        return np.divide(sizer.side.times(sizer.budget, best_price), proceeds)


def marked(
    sizer: OrderSizer, best_price: Numbers, converted: Numbers, proceeds: Numbers, price: Numbers
) -> Numbers:
    """The ratio so far, with what is not yet converted valued at `price`."""
    left = np.maximum(sizer.budget - converted, 0)
    return ratio(sizer, best_price, proceeds + sizer.at_market(left, price))


def outside_bounds(terms: RunTerms, paths: PricePaths, fill: str) -> Array:
    """The bars on which a price that the guarantee depends on left the bounds."""
    side = terms.side
    too_good = side.beats(paths.tradable(fill), terms.best_bound)
    return too_good | side.beats(terms.worst_price, paths.worst_tradable(fill))


def breached(terms: RunTerms, paths: PricePaths, fill: str) -> Numbers:
    """Whether any bar is outside the bounds, found from the extremes alone."""
    side = terms.side
    too_good = side.beats(paths.best_price(fill), terms.best_bound)
    return too_good | side.beats(terms.worst_price, paths.worst_price(fill))
