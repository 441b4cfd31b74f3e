"""The fast engine's market orders, from the shares that one run or a batch has decided to sell."""

import numpy as np

from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths, at, row_numbers, running
from owt_bt.market.terms import RunTerms
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.trading.execution import OrderSizer
from owt_bt.trading.liquidity import Liquidity


def market_fills(
    sizer: OrderSizer, terms: RunTerms, paths: PricePaths, bar: Array, price: Array, sold: Array
) -> Fills:
    """For decisions at those bars and closes."""
    execution = sizer.execution
    if execution.uses_volume:
        bar, price, sold = row_numbers(paths.close), paths.close, on_every_bar(paths, bar, sold)
    is_last = bar == len(paths) - 1
    bar, price = filled_at(execution.fill, paths, bar, price)
    liquidity = None
    if execution.uses_volume:
        volume = np.asarray(execution.volumes(paths.volumes))
        volumes = at(volume, bar), at(execution.latest_volumes(paths.volumes), bar)
        liquidity = execution.liquidity(terms.volatility, *volumes, is_last)
    price = np.asarray(sizer.slipped(price))
    return Fills(bar, *sized(sizer, terms, sold, is_last, price, liquidity))


def filled_at(fill: str, paths: PricePaths, bar: Array, close: Array) -> tuple[Array, Array]:
    """The bar and the quoted price of a market order that is decided at that bar and close."""
    if fill != "next-open":
        return bar, close
    is_last = bar == len(paths) - 1
    bar = bar + ~is_last
    return bar, np.where(is_last, close, at(paths.opens, bar))


def on_every_bar(paths: PricePaths, bar: Array, sold: Array) -> Array:
    """What is held back goes on a later bar, whether or not the policy is asked there."""
    if sold.ndim == 1:  # several times faster
        return np.repeat(sold, np.diff(bar, append=len(paths)))
    by_bar = np.zeros((len(paths), *sold.shape[1:]))
    np.put_along_axis(by_bar, np.broadcast_to(bar, sold.shape), sold, axis=0)
    return running(np.maximum, by_bar)


def sized(
    sizer: OrderSizer,
    terms: RunTerms,
    sold: Array,
    is_last: Array,
    price: Array,
    liquidity: Liquidity | None = None,
) -> tuple[Array, Array, Array]:
    """Each row's price, amount and fee. The given price has any slippage, but no impact yet."""
    wanted = sold * sizer.budget
    wanted[1:] -= wanted[:-1].copy()
    if sizer.divisible:
        order, is_held = sizer.market_order(wanted, wanted, price, terms.worst_price, liquidity)
        if not np.any(is_held):
            return np.asarray(order.price), wanted, np.asarray(order.fee)
    undecided = sizer.budget - sold * sizer.budget
    return _carry(sizer, wanted, undecided, is_last, price, terms.worst_price, liquidity)


def _carry(
    sizer: OrderSizer,
    wanted: Array,
    undecided: Array,
    is_last: Array,
    price: Array,
    worst_price: Numbers,
    liquidity: Liquidity | None,
) -> tuple[Array, Array, Array]:
    """Each row's price, amount and fee, where what one order leaves is added to the next."""
    paid, amount, fee = np.ones(wanted.shape), np.zeros(wanted.shape), np.zeros(wanted.shape)
    is_due = (wanted > 0) | is_last
    carried: Numbers = 0.0
    is_held: Numbers = False
    any_held = False
    for row, any_due in enumerate(np.ravel(is_due.reshape(len(is_due), -1).any(axis=1)).tolist()):
        if not (any_due or any_held):
            continue
        carried = carried + wanted[row]
        order, is_held = sizer.market_order(
            carried * (is_due[row] | is_held),
            carried + undecided[row],
            price[row],
            worst_price,
            liquidity and liquidity.on_row(row),
        )
        paid[row], amount[row], fee[row] = order.price, order.amount, order.fee
        carried = carried - amount[row]
        any_held = liquidity is not None and bool(np.any(is_held))
    return paid, amount, fee
