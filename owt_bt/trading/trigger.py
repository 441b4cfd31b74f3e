"""What a strategy guarantees so far, and the next price at which it will act."""

from copy import deepcopy
from itertools import accumulate
from math import isnan, sqrt
from typing import Any, NamedTuple

from owt_bt.base.formatting import MISSING, fixed
from owt_bt.trading.execution import Order
from owt_bt.trading.guarantee import ROUNDING
from owt_bt.trading.trader import Trader

ANY, ABOVE, BELOW, LAST = "any", "above", "below", "last"
_PRECISION = 1e-7


class NextTrigger(NamedTuple):
    guarantee: float | None = None
    """The ratio that is guaranteed for the best price so far, before costs."""
    acts: str | None = None
    """On the next bar at ANY price, ABOVE or BELOW `acts_at`, or only on the LAST bar."""
    acts_at: float | None = None


class TriggerSearch:
    """Watches one trader, and works a thing out again only if it can have changed."""

    def __init__(self, trader: Trader) -> None:
        self._trader = trader
        self._guarantee: tuple[float, float | None] = (0.0, None)
        self._broken = False
        self._action: tuple[Any, tuple[str | None, float | None]] = (None, (None, None))

    def guarantee(self) -> float | None:
        policy, best = self._trader.policy, self._trader.best_price
        if self._guarantee[0] != best and not self._broken:
            ratio = float(policy.promise(top := policy.game.rate(best)))
            self._broken = bool(top > ratio * self._trader.floor * (1 + ROUNDING))
            self._broken &= self._trader.ladder is None
            self._guarantee = (best, None if isnan(ratio) or self._broken else ratio)
        return self._guarantee[1]

    def next_action(
        self, close: float, bars_left: float, ahead: float = 0.0
    ) -> tuple[str | None, float | None]:
        """`bars_left` is that of the next bar. A position that is `ahead` skips that amount."""
        trader, side = self._trader, self._trader.sizer.side
        if trader.ladder is not None and bars_left > 0:
            rungs = trader.ladder.rungs[trader.rungs_filled :]
            totals = accumulate(rung.amount for rung in rungs)
            resting = [rung for rung, total in zip(rungs, totals, strict=True) if total > ahead]
            return (side.pick(ABOVE, BELOW), float(resting[0].price)) if resting else (LAST, None)
        if bars_left == 0 or (trader.is_held_back and not ahead):
            return ANY, None
        if not trader.policy.batched:
            return None, None  # only code that takes arrays is sure to mind no made-up prices
        state: Any = trader.bar
        if trader.policy.highs_only and trader.sizer.execution.fill == "close":
            state = (trader.best_close, str(trader.prediction), trader.decided.sold)
        state = (state, ahead)
        if self._action[0] != state:
            try:
                self._action = (state, _search(trader, close, bars_left, ahead))
            except Exception:  # a plugin that fails on a made-up price must not stop the run
                self._action = (state, (None, None))
        return self._action[1]


def in_words(acts: str | None, acts_at: float | None, decimals: int) -> str:
    """For a table's column."""
    price = fixed(acts_at, decimals)
    words = {ANY: "at any price", ABOVE: f">= {price}", BELOW: f"<= {price}", LAST: "at the end"}
    return words.get(acts or "", MISSING)


def trial_orders(
    trader: Trader, price: float, bars_left: float, bars: int | None = None
) -> list[Order]:
    """Those of a copy of the trader at that price, by default until its next decision fills."""
    unchanging = (trader.sizer, trader.policy.game, trader.policy.profile)
    trial = deepcopy(trader, {id(kept): kept for kept in unchanging})
    bars = bars or (2 if trader.sizer.execution.fill == "next-open" and bars_left > 1 else 1)
    # The next bar is taken to have the latest volume, and an even part of what is expected.
    share = trader.volume_share + (1 - trader.volume_share) / (bars_left + 1)
    return [
        order
        for bar in range(bars)
        for order in trial.step(price, price, price, bars_left - bar, trader.latest_volume, share)
    ]


def _search(
    trader: Trader, close: float, bars_left: float, ahead: float
) -> tuple[str, float | None]:
    """Try prices on copies of the trader, to find the one nearest to `close` with an order."""
    terms = trader.policy.game

    def acts(price: float) -> bool:
        amount = sum(order.amount for order in trial_orders(trader, price, bars_left))
        return bool(amount > ahead * (1 + ROUNDING))

    def edge(idle: float, active: float) -> float:
        while abs(active / idle - 1) > _PRECISION:
            middle = sqrt(idle * active)
            idle, active = (idle, middle) if acts(middle) else (middle, active)
        return active

    if acts(close):
        return ANY, None
    edges = [edge(close, float(bound)) for bound in (terms.low, terms.high) if acts(float(bound))]
    if not edges:
        return LAST, None
    nearest = min(edges, key=lambda price: abs(price - close))
    return ABOVE if nearest > close else BELOW, nearest
