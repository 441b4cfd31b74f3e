"""Bringing a trader through many recorded bars, to just where a step on each would leave it.

No decision depends on an order. So the decisions come first, and then all orders at once.
"""

from collections.abc import Callable, Iterator
from math import inf, nan
from typing import NamedTuple

import numpy as np

from owt_bt.components.policy import Needs, needs_prediction
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths, records
from owt_bt.market.terms import Moment
from owt_bt.theory.numbers import Array
from owt_bt.trading.decision import decide, guard
from owt_bt.trading.forecast import Forecast, in_force, stated_in_force
from owt_bt.trading.trader import IdealPosition, Trader

_MOST_ROUNDS = 4
_SHORTEST_BLOCK = 32


class RecordedBars(NamedTuple):
    """The traded bars from the first on, and what one strategy was told and did on them."""

    paths: PricePaths
    bars_left: Array
    forecast: Forecast
    fills: Fills


class _Track(NamedTuple):
    """An `IdealPosition` now, and after each of the bars or the turns to come."""

    sold: Array
    floor: Array

    def put(self, position: IdealPosition, row: int) -> None:
        position.sold, position.floor = float(self.sold[row]), float(self.floor[row])


class _Turns(NamedTuple):
    """The trader's chances to place an order: one on each bar, and one at each rung reached."""

    bar: Array
    price: Array
    """Before slippage."""
    decided_on: Array
    """The bar of the latest decision."""
    is_rung: Array


def fast_forward(
    trader: Trader, recorded: RecordedBars, on_new_best: Callable[[], object]
) -> Fills:
    """The fills that a trader makes after the first bar, which it has already traded."""
    if trader.ladder is not None:
        return _climb_ladder(trader, recorded, on_new_best)
    paths, execution = recorded.paths, trader.sizer.execution
    turns, bars = _turns(trader, paths), np.arange(len(paths))
    by_bar = np.searchsorted(turns.bar, bars, "right")  # the turns taken after each bar
    unguarded, decided = _decisions(trader, recorded)
    if trader.grid is None:
        sold, decided_on = decided.sold[turns.decided_on], bars
        is_done = decided.sold == 1
    else:
        targets = unguarded.sold[turns.decided_on] * ~turns.is_rung
        by_turn = _guarded(trader, turns.price, targets, turns.is_rung)
        decided = _Track(by_turn.sold[by_bar], by_turn.floor[by_bar])
        sold, decided_on = by_turn.sold[1:], np.append(0, turns.decided_on)
        is_done = by_turn.sold == 1
        trader.rungs_filled += int(turns.is_rung.sum())
    fills, filled_floor, was_held_back = _trade(trader, recorded, turns, sold)

    def stand_after(bar: int) -> None:
        decided.put(trader.decided, bar)
        trader.filled_floor = float(filled_floor[by_bar[bar]])
        trader.was_held_back = bool(was_held_back[by_bar[bar]])

    tradable = paths.tradable(execution.fill)
    for bar in np.flatnonzero(records(paths.side, tradable))[1:].tolist():
        stand_after(bar)
        trader.best_price = float(tradable[bar])
        on_new_best()
    stand_after(-1)
    # The policy is asked no more once everything is sold.
    unguarded.put(trader.unguarded, decided_on[is_done.argmax()] if is_done[-1] else -1)
    trader.best_close = float(paths.best_price("close"))
    if execution.uses_volume:
        trader.latest_volume = float(execution.latest_volumes(paths.volumes)[-1])
    return fills


def _visits(trader: Trader, recorded: RecordedBars, bars: Array) -> Iterator[list[float]]:
    """Put the trader before each of these bars, and give the arguments of its `step`."""
    paths = recorded.paths
    forecast = recorded.forecast if _hears_predictions(trader) else {}
    extreme = paths.close if paths.extreme is None else paths.extreme
    shares = np.full(len(paths), nan) if paths.volume_share is None else paths.volume_share
    columns = (paths.opens, extreme, paths.close, recorded.bars_left, paths.volumes, shares)
    for bar, *known in zip(bars.tolist(), *(each[bars].tolist() for each in columns), strict=True):
        trader.bar = bar - 1
        if bar in forecast:
            trader.take(forecast[bar], known[2])
        yield known


def _climb_ladder(
    trader: Trader, recorded: RecordedBars, on_new_best: Callable[[], object]
) -> Fills:
    rows, best = [], trader.best_price
    for known in _visits(trader, recorded, _eventful_bars(trader, recorded)):
        rows += [(trader.bar, each.price, each.amount, each.fee) for each in trader.step(*known)]
        if trader.best_price != best:
            best = trader.best_price
            on_new_best()
    return Fills.of_rows(rows)


def _decisions(trader: Trader, recorded: RecordedBars) -> tuple[_Track, _Track]:
    """By bar, the policy's own position, and that under a guard which rests no orders."""
    policy, paths = trader.policy, recorded.paths
    if policy.highs_only or policy.profile or needs_prediction(policy) or not policy.memoryless:
        return _stepped_decisions(trader, recorded)
    targets, rate = _targets(trader, recorded), np.asarray(policy.game.rate(paths.close))
    unguarded = decided = _Track(targets, _floors(trader.unguarded.floor, targets, rate[1:]))
    if policy.guard and trader.grid is None:
        moves = paths.is_new_high[1:] | (np.diff(targets) > 0)
        found = _guarded(trader, paths.close[1:][moves], targets[1:][moves], moves[moves])
        decided = _Track(*(each[np.append(0, moves.cumsum())] for each in found))
    for open_, extreme, close, _, *volume in _visits(trader, recorded, np.array([len(paths) - 1])):
        trader.watch(open_, extreme, close, *volume)
    return unguarded, decided


def _stepped_decisions(trader: Trader, recorded: RecordedBars) -> tuple[_Track, _Track]:
    own, decided, bars = trader.unguarded, trader.decided, _eventful_bars(trader, recorded)
    rows = [(own.sold, own.floor, decided.sold, decided.floor)]
    for open_, extreme, close, bars_left, *volume in _visits(trader, recorded, bars):
        trader.decide(trader.watch(open_, extreme, close, *volume), bars_left)
        rows.append((own.sold, own.floor, decided.sold, decided.floor))
    table = np.repeat(rows, np.diff(bars, prepend=0, append=len(recorded.paths)), axis=0).T
    return _Track(*table[:2]), _Track(*table[2:])


def _hears_predictions(trader: Trader) -> bool:
    """Waking a policy that has no memory, and takes no later prediction, changes nothing."""
    takes_them = trader.policy.needs() & (Needs.PREDICTOR | Needs.STATED_FORECAST)
    return bool(takes_them) or not trader.policy.memoryless


def _eventful_bars(trader: Trader, recorded: RecordedBars) -> Array:
    """Those on which the trader can act or learn something, with their neighbours and the last."""
    policy, paths = trader.policy, recorded.paths
    if not (policy.highs_only or policy.memoryless):
        return np.arange(1, len(paths))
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


def _floors(first: float, sold: Array, rate: Array) -> Array:
    """The floor at each share sold, where the later shares are reached at these rates."""
    return np.cumsum(np.append(first, np.diff(sold) * (rate - 1)))


def _turns(trader: Trader, paths: PricePaths) -> _Turns:
    fill, bars = trader.sizer.execution.fill, np.arange(1, len(paths))
    is_late = fill == "next-open"
    price = (paths.opens if is_late else paths.close)[1:]
    turns = _Turns(bars, price, bars - is_late, np.zeros(len(bars), bool))
    if trader.grid is None:
        return turns
    # Each bar has two halves: the prices before its own turn, and those after it.
    best, sign = paths.tradable(fill)[1:], paths.side.pick(1, -1)
    reached = np.maximum.accumulate(
        sign * np.column_stack([price if is_late else best, best]).ravel()
    )
    limits = trader.grid.prices[trader.rungs_filled :]
    halves = np.searchsorted(reached, sign * limits[sign * limits <= reached[-1]])
    rungs = _Turns(halves // 2 + 1, limits[: len(halves)], halves // 2, np.ones(len(halves), bool))
    places = (halves + 1) // 2
    return _Turns(*(np.insert(own, places, new) for own, new in zip(turns, rungs, strict=True)))


def _guarded(trader: Trader, price: Array, targets: Array, acts_unasked: Array) -> _Track:
    """The position as the guard is asked for each target in turn, at these prices.

    For long stretches the guard lets the target through, or lets nothing through. So a block is
    guessed to go on like that, and is kept up to the first turn on which the guard differs.
    """
    start, rate = trader.decided, np.asarray(trader.policy.game.rate(price))
    r = None if trader.grid is None else trader.grid.held
    sold, floor = np.full(len(price) + 1, start.sold), start.floor
    done, size, is_held_back = 0, _SHORTEST_BLOCK, False
    while done < len(price) and sold[done] < 1:
        block = slice(done, done + size)
        asked = targets[block]
        guess = np.maximum.accumulate(np.append(sold[done], asked * (not is_held_back)))
        floors = _floors(floor, guess, rate[block])
        now = Moment(0, inf, price[block], rate[block], nan, nan, guess[:-1], floors[:-1])
        acts = acts_unasked[block] | (asked > now.sold)
        found = np.where(acts, guard(trader.policy, asked, now, r), now.sold)
        row = int(np.argmax(np.append(found[:-1] != guess[1:-1], True)))
        sold[done + 1 : done + row + 2] = found[: row + 1]
        floor = floors[row] + (found[row] - guess[row]) * (rate[done + row] - 1)
        done, size = done + row + 1, max(4 * row, _SHORTEST_BLOCK)
        is_held_back = found[row] < asked[row]
    sold = np.maximum.accumulate(sold)
    return _Track(sold, _floors(start.floor, sold, rate))


def _trade(
    trader: Trader, recorded: RecordedBars, turns: _Turns, sold: Array
) -> tuple[Fills, Array, Array]:
    """The fills, and the trader's `filled_floor` and `was_held_back` now and after each turn."""
    sizer, execution, terms = trader.sizer, trader.sizer.execution, trader.policy.game
    totals = sold * sizer.budget
    due = np.flatnonzero(execution.uses_volume | (np.diff(totals, prepend=trader.ordered) != 0))
    price = np.where(turns.is_rung, turns.price, sizer.slipped(turns.price))
    given = recorded.paths.volumes
    volumes = np.array([execution.volumes(given), execution.latest_volumes(given)])[:, turns.bar]
    wishes = np.array([totals, price, _recorded_amounts(recorded.fills, turns), *volumes])
    placed = np.zeros((4, len(sold)))
    placed[:, due] = _orders(trader, wishes[:, due])
    price, amount, fee, is_held = placed
    gains = execution.uses_volume * amount / sizer.budget * (terms.rate(turns.price) - 1)
    return (
        Fills(turns.bar, price, amount, fee).without_padding(),
        np.cumsum(np.append(trader.filled_floor, gains)),
        np.logical_or.accumulate(np.append(trader.was_held_back, is_held)),
    )


def _recorded_amounts(fills: Fills, turns: _Turns) -> Array:
    """By turn. A rung's fill is known by its price, and a bar's own turn has the rest."""
    amounts, count = np.zeros(len(turns.bar)), turns.bar[-1] + 1
    for turn in np.flatnonzero(turns.is_rung):
        rows = slice(*fills.bar.searchsorted([turns.bar[turn], turns.bar[turn] + 1]))
        amounts[turn] = fills.amount[rows][fills.price[rows] == turns.price[turn]][:1].sum()
    rest = np.bincount(fills.bar, fills.amount, count)[:count] - np.bincount(turns.bar, amounts)
    amounts[~turns.is_rung] = rest[1:]
    return amounts


def _orders(trader: Trader, wishes: Array) -> Array:
    """Size orders, from a table of their totals, prices, guessed amounts and two volumes.

    Each order depends on what those before it left. A guess of all amounts lets them be sized at
    once, and if they come out as guessed, they are those of sizing one after the other. Where the
    guess misleads, each half is tried alone, down to single orders, which need no guess.

    Returns:
        A table of their prices, amounts and fees, and whether the volume held each back.
    """
    sizer, terms, (totals, price, guess, *volumes) = trader.sizer, trader.policy.game, wishes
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
    return np.hstack([_orders(trader, half) for half in np.array_split(wishes, 2, axis=1)])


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
