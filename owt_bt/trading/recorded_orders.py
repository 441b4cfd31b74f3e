"""Sizing all of a trader's orders on recorded bars at once, with the record as a first guess."""

import numpy as np

from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths
from owt_bt.theory.numbers import Array
from owt_bt.trading.trader import Trader
from owt_bt.trading.turns import Turns, with_rungs

_MOST_ROUNDS = 4


def turns_of(trader: Trader, paths: PricePaths) -> Turns:
    """Those after the first bar, which the trader has traded."""
    fill, bars = trader.sizer.execution.fill, np.arange(1, len(paths))
    is_late = fill == "next-open"
    price = (paths.opens if is_late else paths.close)[1:]
    turns = Turns(bars, price, bars - is_late, np.zeros(len(bars), bool))
    if trader.grid is None:
        return turns
    return with_rungs(turns, trader.grid.prices[trader.rungs_filled :], paths, fill)


def trade_turns(
    trader: Trader, paths: PricePaths, recorded: Fills, turns: Turns, sold: Array
) -> tuple[Fills, Array, Array]:
    """The fills, and the trader's `filled_floor` and `was_held_back` now and after each turn."""
    sizer, execution, terms = trader.sizer, trader.sizer.execution, trader.policy.game
    totals = sold * sizer.budget
    due = np.flatnonzero(execution.uses_volume | (np.diff(totals, prepend=trader.ordered) != 0))
    given = paths.volumes
    volumes = np.array([execution.volumes(given), execution.latest_volumes(given)])[:, turns.bar]
    table = np.array([totals, turns.paid(sizer), _recorded_amounts(recorded, turns), *volumes])
    placed = np.zeros((4, len(sold)))
    placed[:, due] = _orders(trader, table[:, due])
    price, amount, fee, is_held = placed
    gains = execution.uses_volume * amount / sizer.budget * (terms.rate(turns.price) - 1)
    return (
        Fills(turns.bar, price, amount, fee).without_padding(),
        np.cumsum(np.append(trader.filled_floor, gains)),
        np.logical_or.accumulate(np.append(trader.was_held_back, is_held)),
    )


def _recorded_amounts(fills: Fills, turns: Turns) -> Array:
    """By turn. A rung's fill is known by its price, and a bar's own turn has the rest."""
    amounts, count = np.zeros(len(turns.bar)), turns.bar[-1] + 1
    for turn in np.flatnonzero(turns.is_rung):
        rows = slice(*fills.bar.searchsorted([turns.bar[turn], turns.bar[turn] + 1]))
        amounts[turn] = fills.amount[rows][fills.price[rows] == turns.price[turn]][:1].sum()
    rest = np.bincount(fills.bar, fills.amount, count)[:count] - np.bincount(turns.bar, amounts)
    amounts[~turns.is_rung] = rest[1:]
    return amounts


def _orders(trader: Trader, table: Array) -> Array:
    """Size orders, from a table of their totals, prices, guessed amounts and two volumes.

    Each order depends on what those before it left. A guess of all amounts lets them be sized at
    once, and if they come out as guessed, they are those of sizing one after the other. Where the
    guess misleads, each half is tried alone, down to single orders, which need no guess.

    Returns:
        A table of their prices, amounts and fees, and whether the volume held each back.
    """
    sizer, terms, (totals, price, guess, *volumes) = trader.sizer, trader.policy.game, table
    if not len(totals):
        return np.empty((4, 0))
    liquidity = None
    if sizer.execution.uses_volume:
        liquidity = sizer.execution.liquidity(terms.volatility, volumes[0], volumes[1], False)
    steps = np.diff(totals, prepend=trader.ordered)
    takes_all = np.full(len(guess), sizer.divisible and liquidity is None)
    for _ in range(_MOST_ROUNDS):
        wanted, carried = _wanted(trader.carried, steps, guess, takes_all)
        left = wanted + (sizer.budget - totals)
        order, is_held = sizer.market_order(wanted, left, price, terms.worst_price, liquidity)
        # Where the total stands still, there is an order only while the one before was held back.
        is_new = np.append(trader.is_held_back, steps != 0)
        is_held = _latest(is_new) > _latest(~np.append(True, np.broadcast_to(is_held, len(steps))))
        amounts = np.where(is_new[1:] | is_held[:-1], order.amount, 0.0)
        if np.array_equal(amounts, np.where(takes_all, wanted, guess)):
            trader.ordered, trader.carried = float(totals[-1]), carried
            trader.is_held_back = bool(is_held[-1])
            return np.array([order.price, amounts, order.fee, is_held[1:]])
        guess, takes_all = amounts, (amounts == wanted) & (amounts > 0)
    return np.hstack([_orders(trader, half) for half in np.array_split(table, 2, axis=1)])


def _wanted(carried: float, steps: Array, amounts: Array, takes_all: Array) -> tuple[Array, float]:
    """What each order is asked for if they take these amounts, and what is carried after them."""
    wanted = []
    for step, amount, is_all in zip(
        steps.tolist(), amounts.tolist(), takes_all.tolist(), strict=True
    ):
        wanted.append(carried := carried + step)
        carried = 0.0 if is_all else carried - amount
    return np.array(wanted), carried


def _latest(flags: Array) -> Array:
    """For each row, the number from 1 of the latest row with a flag, or else 0."""
    return np.maximum.accumulate(flags * np.arange(1, len(flags) + 1))
