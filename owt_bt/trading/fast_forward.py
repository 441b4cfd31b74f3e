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
from owt_bt.trading.recorded_orders import trade_turns, turns_of
from owt_bt.trading.trader import IdealPosition, Trader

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


def fast_forward(
    trader: Trader, recorded: RecordedBars, on_new_best: Callable[[], object]
) -> Fills:
    """The fills that a trader makes after the first bar, which it has already traded."""
    if trader.ladder is not None:
        return _climb_ladder(trader, recorded, on_new_best)
    paths, execution = recorded.paths, trader.sizer.execution
    turns, bars = turns_of(trader, paths), np.arange(len(paths))
    by_bar = np.searchsorted(turns.bar, bars, "right")  # the turns taken after each bar
    unguarded, decided = _decisions(trader, recorded)
    if trader.grid is None:
        sold, decided_on = decided.sold[turns.decided_on], bars
        is_done = decided.sold == 1
    else:
        by_turn = _guarded(trader, turns.price, turns.asked(unguarded.sold), turns.is_rung)
        decided = _Track(by_turn.sold[by_bar], by_turn.floor[by_bar])
        sold, decided_on = by_turn.sold[1:], np.append(0, turns.decided_on)
        is_done = by_turn.sold == 1
        trader.rungs_filled += int(turns.is_rung.sum())
    fills, filled_floor, was_held_back = trade_turns(trader, paths, recorded.fills, turns, sold)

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
