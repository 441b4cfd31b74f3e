"""One run, a bar at a time: the decisions behind a backtrader Strategy, free of backtrader."""

from dataclasses import dataclass
from math import inf, nan

from owt_bt.components.policy import Needs, Policy
from owt_bt.components.prediction import Prediction
from owt_bt.extension.attribution import attributed
from owt_bt.market.price_paths import known_or
from owt_bt.market.terms import Moment, StatedForecast
from owt_bt.theory.numbers import Numbers
from owt_bt.trading.decision import decide, guard, raised_floor
from owt_bt.trading.execution import Order, OrderSizer
from owt_bt.trading.ladder import Ladder, has_ladder
from owt_bt.trading.liquidity import NO_VOLUME, Liquidity
from owt_bt.trading.resting_guard import GuardGrid, rests_guard


@dataclass
class IdealPosition:
    """A position that is free of costs: the share sold, and the floor in rates."""

    sold: float = 0.0
    floor: float = 1.0

    def move(self, now: Moment, sold: Numbers) -> None:
        self.sold, self.floor = float(sold), float(raised_floor(now, sold))


class Trader:
    """Follows a bound policy as if trading were free, and trades what it can of that."""

    def __init__(self, policy: Policy, sizer: OrderSizer) -> None:
        self.policy, self.sizer = policy, sizer
        self.bar = -1
        self.best_close = self._close = nan
        self.best_price = nan
        """The best price so far that this way of filling could have had."""
        self.prediction = float(policy.game.prediction)
        self.ladder: Ladder | None = None
        self.rungs_filled = 0
        """Of the ladder, or of the guard's grid."""
        self.unguarded = IdealPosition()
        """The policy's own position, before the guard."""
        self.decided = IdealPosition() if policy.guard else self.unguarded
        self.ordered = 0.0
        """The amount of the budget that orders have been sized for so far."""
        self.carried = 0.0
        """The part of that which could not be traded, and is added to the next order."""
        self.is_held_back = False
        """Whether the latest bar had too little volume for its order, which is then carried."""
        self.latest_volume = NO_VOLUME
        """That of the latest bar that had any, if orders depend on it."""
        self.volume_share = nan
        self._volume = 0.0
        self._uses_volume = sizer.execution.uses_volume
        self.filled_floor, self.was_held_back = 1.0, False
        """The floor of the fills, which counts once the volume has held any order back."""
        self._predicted_rate = float(policy.game.rate(self.prediction))
        self._stated = StatedForecast() if Needs.STATED_FORECAST in policy.needs() else None
        self._revised = self._was_reached = False
        self._sign = sizer.side.pick(1, -1)
        self._fill = sizer.execution.fill
        self._rests_guard = rests_guard(policy, sizer)
        self.grid: GuardGrid | None = None

    @property
    def floor(self) -> float:
        """In rates and before costs: that of the decisions, or of the fills once those lag."""
        return self.filled_floor if self.was_held_back else self.decided.floor

    def take(self, forecast: Prediction, close: float) -> None:
        """Take the prediction of the best price that comes with the next call of `step`."""
        if self._stated is not None:
            given, best = forecast.stated, self._better(close, self.best_close)
            of_last = given.of == "last"
            self._stated = StatedForecast(given.value, of_last, self.bar + 1, close, best)
        if (prediction := forecast.value) != self.prediction:
            self._was_reached = bool(self._close_rate() >= self._predicted_rate)
            self.prediction, self._revised = prediction, True
            self._predicted_rate = float(self.policy.game.rate(prediction))

    def step(
        self,
        open_: float,
        extreme: float,
        close: float,
        bars_left: float,
        volume: float = nan,
        volume_share: float = nan,
    ) -> list[Order]:
        """The orders that fill on this bar. `extreme` is its high if selling, else its low."""
        is_high = self.watch(open_, extreme, close, volume, volume_share)
        if has_ladder(self.policy, self.sizer):
            return self._rest_orders(bars_left)
        if self._rests_guard:
            return self._step_with_resting_guard(float(known_or(open_, close)), is_high, bars_left)
        orders = []
        if self._fill == "next-open":
            orders += self._order(float(known_or(open_, close)))
        self.decide(is_high, bars_left)
        if bars_left == 0:
            orders += self.close_out()
        elif self._fill != "next-open":
            orders += self._order(close)
        return orders

    def watch(
        self, open_: float, extreme: float, close: float, volume: float, volume_share: float
    ) -> bool:
        """The first part of a step: take in the next bar, and say whether it is a new high."""
        self.bar += 1
        self._close, self.volume_share = close, volume_share
        if self._uses_volume:
            self._volume = float(self.sizer.execution.volumes(volume))
            self.latest_volume = self._volume or self.latest_volume
        is_high = self._beats(close, self.best_close)
        if is_high:
            self.best_close = close
            self.best_price = self._better(close, self.best_price)
        if self.bar and self._fill != "close":
            other = known_or(extreme if self._fill == "limit" else open_, close)
            self.best_price = self._better(float(other), self.best_price)
        return is_high

    def close_out(self) -> list[Order]:
        """The order for all that is left, at the latest close."""
        if self.ladder is not None:
            order = self.ladder.closing_order(self.rungs_filled, self._close)
            return [order] if order.amount > 0 else []
        self.decided.sold = 1.0
        return self._order(self._close, is_final=True)

    def order_beside(self, wanted: float, left: float, taken: float, *, is_final: bool) -> Order:
        """An order at the latest close for another position, which has `left` of the budget.

        It has already `taken` that much on this bar, which counts towards the volume cap.
        """
        sizer, liquidity = self.sizer, self._liquidity(is_final)
        price, worst = sizer.slipped(self._close), self.policy.game.worst_price
        if liquidity is not None:
            room = liquidity.room - sizer.side.pick(taken, taken / price)
            liquidity = liquidity._replace(room=max(float(room), 0.0))
        return sizer.market_order(wanted, left, price, worst, liquidity)[0]

    def _beats(self, price: float, other: float) -> bool:
        """`Side.beats` without NumPy's overhead, as it runs on every bar. Any price beats NaN."""
        return not self._sign * price <= self._sign * other

    def _better(self, price: float, other: float) -> float:
        return price if self._beats(price, other) else other

    def _close_rate(self) -> float:
        return float(self.policy.game.rate(self._close))

    def decide(self, is_high: bool, bars_left: float) -> None:
        """Move the ideal positions on the bar that was watched. No order has a say in this."""
        policy, unguarded = self.policy, self.unguarded
        awake = is_high or not policy.highs_only
        if self._revised:
            reached = self._close_rate() >= self._predicted_rate
            awake = awake or (reached and not self._was_reached)
            self._was_reached = reached
        if not awake or self.decided.sold == 1 or bars_left == 0:
            return
        target_before = unguarded.sold
        try:
            if unguarded.sold < 1:
                now = self._moment(unguarded, bars_left)
                unguarded.move(now, decide(policy, now))
            moved = is_high or unguarded.sold > target_before
            if policy.guard and moved and not self._rests_guard:
                now = self._moment(self.decided, bars_left)
                self.decided.move(now, guard(policy, unguarded.sold, now))
        except (Exception, SystemExit) as error:
            raise attributed(policy, error, bar=self.bar) from error

    def _moment(self, position: IdealPosition, bars_left: float) -> Moment:
        rate = self.policy.game.rate
        prices = (self._close, rate(self._close), rate(self.best_close), self._predicted_rate)
        held = (position.sold, position.floor)
        return Moment(self.bar, bars_left, *prices, *held, self._stated, self.volume_share)

    def _order(self, price: float, *, is_final: bool = False) -> list[Order]:
        orders = self._order_at(self.sizer.slipped(price), is_final)
        if self._uses_volume and orders:
            share = float(orders[0].amount) / self.sizer.budget
            self.filled_floor += share * (float(self.policy.game.rate(price)) - 1)
        return orders

    def _order_at(self, price: Numbers, is_final: bool = False) -> list[Order]:
        """The order that brings the real position up to the decided one, filling at `price`."""
        sizer, terms = self.sizer, self.policy.game
        total = self.decided.sold * sizer.budget
        if total == self.ordered and not (self.is_held_back or (is_final and self.carried > 0)):
            return []
        wanted = self.carried + (total - self.ordered)
        left = wanted + (sizer.budget - total)
        liquidity = self._liquidity(is_final)
        order, is_held = sizer.market_order(wanted, left, price, terms.worst_price, liquidity)
        self.is_held_back = bool(is_held)
        self.was_held_back |= self.is_held_back
        self.ordered, self.carried = total, wanted - float(order.amount)
        return [order] if order.amount > 0 else []

    def _liquidity(self, is_final: bool) -> Liquidity | None:
        if not self._uses_volume:
            return None
        volumes = (self._volume, self.latest_volume)
        return self.sizer.execution.liquidity(self.policy.game.volatility, *volumes, is_final)

    def _step_with_resting_guard(
        self, open_: float, is_high: bool, bars_left: float
    ) -> list[Order]:
        """The guard's sales fill on its grid, and the policy's own as far as the guard allows."""
        orders = []
        if self._fill == "next-open" and self.bar:
            orders += self._grid_orders(open_) + self._allowed_order(open_)
        orders += self._grid_orders(self.best_price)
        self.decide(is_high, bars_left)
        if bars_left == 0:
            return orders + self.close_out()
        return orders + self._allowed_order(self._close) if self._fill == "limit" else orders

    def _grid_orders(self, reached: float) -> list[Order]:
        if self.grid is None:
            self.grid = GuardGrid.build(self.policy.game, self.sizer, self._close, self.policy.r)
        orders = []
        for limit in self.grid.prices[self.rungs_filled :]:
            if self._beats(limit, reached):
                break
            self.rungs_filled += 1
            self._guard_at(limit, self.decided.sold)
            orders += self._order_at(float(limit))
        return orders

    def _allowed_order(self, price: float) -> list[Order]:
        if self.unguarded.sold > self.decided.sold:
            self._guard_at(price, self.unguarded.sold)
        return self._order(price)

    def _guard_at(self, price: float, target: float) -> None:
        assert self.grid is not None
        rate, held = self.policy.game.rate(price), self.decided
        now = Moment(self.bar, inf, price, rate, rate, nan, held.sold, held.floor)
        held.move(now, guard(self.policy, target, now, self.grid.held))

    def _rest_orders(self, bars_left: float) -> list[Order]:
        if self.ladder is None:
            self.ladder = Ladder.build(self.policy, self.sizer, self._close)
        orders = list(self.ladder.rungs[self.rungs_filled : self.ladder.reached(self.best_price)])
        self.rungs_filled += len(orders)
        return orders + self.close_out() if bars_left == 0 else orders
