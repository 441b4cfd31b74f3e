"""Bringing a trader through many recorded bars, to just where a step on each would leave it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from owt_bt.components.policy import Needs, needs_prediction
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths, records
from owt_bt.market.terms import Moment
from owt_bt.theory.numbers import Array
from owt_bt.trading.decision import decide, guard
from owt_bt.trading.execution import Order
from owt_bt.trading.forecast import Forecast, in_force, stated_in_force
from owt_bt.trading.resting_guard import rests_guard
from owt_bt.trading.trader import IdealPosition, Trader

_MOST_ROUNDS = 4
_SHORTEST_BLOCK = 32


class RecordedBars(NamedTuple):
    """The traded bars from the first on, and what one strategy was told and did on them."""

    paths: PricePaths
    bars_left: Array
    forecast: Forecast
    amounts: Array
    """What it converted on each bar."""


def fast_forward(
    trader: Trader, recorded: RecordedBars, on_new_best: Callable[[], object]
) -> Fills:
    """The fills that a trader makes after the first bar, which it has already traded."""
    policy, sizer = trader.policy, trader.sizer
    bars = np.arange(1, len(recorded.paths))
    acts_unasked = sizer.execution.uses_volume or rests_guard(policy, sizer)
    if not acts_unasked and (policy.highs_only or policy.memoryless):
        is_plain = not (policy.highs_only or policy.profile or needs_prediction(policy))
        if is_plain and (fills := _all_at_once(trader, recorded)):
            return fills
        bars = _eventful_bars(trader, recorded)
    return _step(trader, recorded, bars, on_new_best)


def _step(
    trader: Trader, recorded: RecordedBars, bars: Array, on_new_best: Callable[[], object]
) -> Fills:
    paths, rows, best = recorded.paths, [], trader.best_price
    forecast = recorded.forecast if _hears_predictions(trader) else {}
    extreme = paths.close if paths.extreme is None else paths.extreme
    shares = np.full(len(paths), np.nan) if paths.volume_share is None else paths.volume_share
    columns = (paths.opens, extreme, paths.close, recorded.bars_left, paths.volumes, shares)
    for bar, *known in zip(bars.tolist(), *(each[bars].tolist() for each in columns), strict=True):
        trader.bar = bar - 1
        if bar in forecast:
            trader.take(forecast[bar], known[2])
        rows += [(bar, order.price, order.amount, order.fee) for order in trader.step(*known)]
        if trader.best_price != best:
            best = trader.best_price
            on_new_best()
    return Fills.of_rows(rows)


def _hears_predictions(trader: Trader) -> bool:
    """Waking a policy that has no memory, and takes no later prediction, changes nothing."""
    takes_them = trader.policy.needs() & (Needs.PREDICTOR | Needs.STATED_FORECAST)
    return bool(takes_them) or not trader.policy.memoryless


def _eventful_bars(trader: Trader, recorded: RecordedBars) -> Array:
    """Those on which the trader can act or learn something, with their neighbours and the last."""
    policy, paths = trader.policy, recorded.paths
    eventful = paths.is_new_high | records(paths.side, paths.tradable(trader.sizer.execution.fill))
    if not policy.highs_only:
        eventful[1:] |= np.diff(_targets(trader, recorded)) > 0
    if Needs.STATED_FORECAST in policy.needs():
        eventful[list(recorded.forecast)] = True
    if _hears_predictions(trader) and any(bar > 0 for bar in recorded.forecast):
        predicted = in_force(recorded.forecast, len(paths))
        reached = np.asarray(policy.game.rate(paths.close) >= policy.game.rate(predicted))
        eventful[1:] |= (np.diff(np.nan_to_num(predicted)) != 0) | np.diff(reached)
    eventful[-1] = True
    return np.flatnonzero(np.convolve(eventful, np.ones(3))[2:-1]) + 1


def _targets(trader: Trader, recorded: RecordedBars) -> Array:
    """The share that a memoryless policy has sold after each bar, before the guard."""
    policy, paths, forecast = trader.policy, recorded.paths, recorded.forecast
    rate = np.asarray(policy.game.rate(paths.close))
    predicted = policy.game.rate(in_force(forecast, len(paths)))
    prices = (paths.close, rate, np.maximum.accumulate(rate), predicted)
    now = Moment(np.arange(len(paths)), recorded.bars_left, *prices)
    now.stated = stated_in_force(policy, forecast, paths)
    now.volume_share = np.nan if paths.volume_share is None else paths.volume_share
    targets = np.asarray(decide(policy, now))
    return np.maximum.accumulate(np.append(trader.unguarded.sold, targets[1:]))


def _all_at_once(trader: Trader, recorded: RecordedBars) -> Fills | None:
    """For a memoryless policy. None, with nothing changed, if the record misleads."""
    sizer, paths, fill = trader.sizer, recorded.paths, trader.sizer.execution.fill
    targets, rate = _targets(trader, recorded), np.asarray(trader.policy.game.rate(paths.close))
    sold = _guarded(trader, recorded, targets, rate) if trader.policy.guard else targets
    is_late = fill == "next-open"
    totals = np.append(trader.ordered, (sold[:-1] if is_late else sold[1:]) * sizer.budget)
    due = np.flatnonzero(np.diff(totals)) + 1
    price = np.asarray(sizer.slipped((paths.opens if is_late else paths.close)[due]))
    found = _orders(trader, totals[np.append(0, due)], price, recorded.amounts[due])
    if found is None:
        return None
    (order, trader.carried), trader.ordered = found, float(totals[-1])
    _move(trader.unguarded, targets, rate)
    if trader.policy.guard:
        _move(trader.decided, sold, rate)
    trader.bar = len(paths) - 1
    trader.best_close, trader.best_price = (float(paths.best_price(by)) for by in ("close", fill))
    return Fills(due, *map(np.asarray, (order.price, order.amount, order.fee))).without_padding()


def _move(position: IdealPosition, sold: Array, rate: Array) -> None:
    position.sold = float(sold[-1])
    position.floor = float(_floors(position.floor, sold, rate[1:])[-1])


def _floors(first: float, sold: Array, rate: Array) -> Array:
    """The floor at each share sold, where the later shares are reached at these rates."""
    return np.cumsum(np.append(first, np.diff(sold) * (rate - 1)))


def _guarded(trader: Trader, recorded: RecordedBars, targets: Array, rate: Array) -> Array:
    """The share that is sold after each bar, under the guard.

    For long stretches the guard lets the target through, or lets nothing through. So a block is
    guessed to go on like that, and is kept up to the first bar on which the guard differs.
    """
    paths, floor, size = recorded.paths, trader.decided.floor, _SHORTEST_BLOCK
    bars = np.flatnonzero(paths.is_new_high[1:] | (np.diff(targets) > 0)) + 1
    sold, latest = np.full(len(paths), trader.decided.sold), 0
    while len(block := bars[:size]) and sold[latest] < 1:
        is_held_back = sold[latest] < targets[latest]
        guess = np.maximum(sold[latest], np.append(0, targets[block] * (not is_held_back)))
        floors = _floors(floor, guess, rate[block])
        prices = (paths.close[block], rate[block], np.nan, np.nan)
        now = Moment(block, recorded.bars_left[block], *prices, guess[:-1], floors[:-1])
        found = np.asarray(guard(trader.policy, targets[block], now))
        row = int(np.argmax(np.append(found[:-1] != guess[1:-1], True)))
        sold[block[: row + 1]] = found[: row + 1]
        latest, floor = block[row], floors[row] + (found[row] - guess[row]) * (rate[block[row]] - 1)
        bars, size = bars[row + 1 :], max(4 * row, _SHORTEST_BLOCK)
    return np.maximum.accumulate(sold)


def _orders(
    trader: Trader, totals: Array, price: Array, guess: Array
) -> tuple[Order, float] | None:
    """The orders as the total grows, and what is carried after them.

    Each order depends on what those before it left. A guess of all amounts lets them be sized at
    once, and if they come out as guessed, they are those of sizing one after the other.
    """
    sizer = trader.sizer
    steps, takes_all = np.diff(totals).tolist(), np.full(len(guess), sizer.divisible)
    for _ in range(_MOST_ROUNDS):
        carried, wanted = trader.carried, np.empty(len(guess))
        for row, (amount, is_all) in enumerate(zip(guess.tolist(), takes_all, strict=True)):
            wanted[row] = carried = carried + steps[row]
            carried = 0.0 if is_all else carried - amount
        left = wanted + (sizer.budget - totals[1:])
        order = sizer.next_order(wanted, left, price, trader.policy.game.worst_price)
        if np.array_equal(order.amount, np.where(takes_all, wanted, guess)):
            return order, carried
        guess, takes_all = np.asarray(order.amount), np.equal(order.amount, wanted)
    return None
