"""How an amount to trade becomes an order: its costs, and its rounding to what can be traded."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from owt_bt.base.formatting import exact_decimals
from owt_bt.market.bars import MarketRules
from owt_bt.market.side import Side
from owt_bt.market.terms import RunTerms
from owt_bt.theory.numbers import Array, Numbers, elementwise
from owt_bt.trading.execution_options import Execution
from owt_bt.trading.liquidity import Liquidity

CAP_ROUNDING = 1e-11
"""An order may pass the cap by this share, rather than leave a crumb of rounding for later."""
_WORST_MOVE = 0.5
"""A rest should stay tradable down to the worst bound, or to this share of its worth now."""


class Order(NamedTuple):
    """`units` of the asset, which take `amount` of the budget; `fee` is cash."""

    price: Numbers
    units: Numbers
    amount: Numbers
    fee: Numbers


@dataclass(frozen=True)
class OrderSizer:
    """Sizes the orders for one budget, under resolved execution settings."""

    execution: Execution
    side: Side
    budget: float

    @cached_property
    def rules(self) -> MarketRules:
        return MarketRules(**{key: getattr(self.execution, key) for key in vars(MarketRules())})

    @cached_property
    def divisible(self) -> bool:
        """Whether any amount can be traded, so that nothing is ever carried forward."""
        rules = self.rules
        return not (rules.lot or rules.min_order or rules.min_value or self.execution.fixed_fee)

    @cached_property
    def _takes_rest_along(self) -> bool:
        """With lots alone, a rest that is too small is less than a lot, which no order can take."""
        rules, execution = self.rules, self.execution
        has_minimum = rules.min_order or rules.min_value or execution.fixed_fee
        return bool(has_minimum) and not execution.has_first_rules

    @property
    def kept(self) -> float:
        """The share of a market order's proceeds that proportional costs leave."""
        return (1 - self.execution.fee) * float(self.side.worth(self.slipped(1.0)))

    def at_market(self, amount: Numbers, price: Numbers) -> Numbers:
        """What an amount that is not yet traded is worth at a price, less proportional costs."""
        return self.side.times(amount, price) * self.kept

    def slipped(self, price: Numbers) -> Numbers:
        slippage = self.execution.slippage
        return price * self.side.pick(1 - slippage, 1 + slippage) if slippage else price

    def worsened(self, price: Numbers, share: Numbers) -> Numbers:
        return price * (1 - share if self.side is Side.SELL else 1 + share)

    def order(self, wanted: Numbers, price: Numbers, liquidity: Liquidity | None = None) -> Order:
        """The largest order that takes at most `wanted` of the budget; maybe none.

        It fills at `price`, made worse by its own impact if there is a `liquidity`.
        """
        rules = self.rules
        if rules.lot:
            price, units, amount = self._in_whole_lots(wanted, price, liquidity)
        else:
            price = self._moved_by(wanted, price, liquidity) if liquidity else price
            units, amount = self._units(wanted, price), wanted
        fee = self._fee(amount, price)
        if self.divisible:
            return Order(price, units, amount, fee)
        large_enough = (
            (units >= rules.min_order * (1 - 1e-12))
            & (units * price >= rules.min_value * (1 - 1e-12))
            & (self.side.cash(amount, price) > fee)
            & (units > 0)
        )
        return Order(price, *(np.where(large_enough, x, 0.0)[()] for x in (units, amount, fee)))

    def _in_whole_lots(
        self, wanted: Numbers, price: Numbers, liquidity: Liquidity | None
    ) -> Sequence[Numbers]:
        """The price, the units and the amount."""
        slack = 1e-13 * self.budget  # sums of floats can fall a few digits short of a lot

        def counted_at(expected: Numbers) -> Sequence[Numbers]:
            units = multiples(np.floor(self._lots(wanted, slack, expected)), self.rules.lot)
            if liquidity is None:
                return price, units, self.amount(units, price)
            share = liquidity.impact_of_units(units)
            return self.worsened(price, share), units, self._amount_with_impact(units, price, share)

        quoted = counted_at(price)
        if liquidity is None or self.side is Side.SELL:
            return quoted
        # A buyer's impact is slow to solve for, and seldom costs it a lot.
        is_too_much = quoted[-1] > wanted + slack
        if not np.any(is_too_much):
            return quoted
        moved = counted_at(self._moved_by(wanted, price, liquidity))
        return [np.where(is_too_much, *pair)[()] for pair in zip(moved, quoted, strict=True)]

    def _lots(self, wanted: Numbers, slack: float, price: Numbers) -> Numbers:
        """A long run waits for this on each bar, so a buyer divides only what is known earlier."""
        lot, kept = self.rules.lot, 1 - self.execution.fee
        if self.side is Side.SELL:
            return (wanted + slack) / lot
        return (wanted + (slack - self.execution.fixed_fee / kept)) * (kept / lot / price)

    def _amount_with_impact(self, units: Numbers, price: Numbers, share: Numbers) -> Numbers:
        """`amount` at the worsened price. The impact is slowest to come, so it is added last."""
        if self.side is Side.SELL:
            return units
        return self.amount(units, price) + units * (price * (1 / (1 - self.execution.fee))) * share

    def _moved_by(self, amount: Numbers, price: Numbers, liquidity: Liquidity) -> Numbers:
        """The price after the impact of an order for this amount of the budget."""
        if self.side is Side.SELL:
            return self.worsened(price, liquidity.impact_of_units(amount))
        cash = amount - self._fee(amount, price)
        return self.worsened(price, liquidity.impact_of_cash(cash, price))

    def market_order(
        self,
        wanted: Numbers,
        left: Numbers,
        price: Numbers,
        worst_price: Numbers,
        liquidity: Liquidity | None,
    ) -> tuple[Order, Numbers]:
        """As `next_order`, within the bar's room; and whether that held some of it back."""
        if liquidity is None:
            return self.next_order(wanted, left, price, worst_price), False
        most = self._room_for(wanted, price, liquidity)
        is_held = wanted > most * (1 + CAP_ROUNDING)
        wanted = np.where(is_held, most, wanted)[()]
        plain = self.order(wanted, price, liquidity)
        if not self._takes_rest_along:
            return plain, is_held
        order = self._with_rest(plain, left, price, worst_price, liquidity)
        most = self._room_for(order.amount, price, liquidity)
        too_large = order.amount > most * (1 + CAP_ROUNDING) + 1e-12 * self.budget
        if np.any(too_large):
            # There is no room to take the rest along, so leave enough of it to trade later.
            less = np.minimum(wanted, left - self.largest_untradable(worst_price) * (1 + 1e-9))
            smaller = self.order(less, price, liquidity)
            order = _either(too_large, _either(smaller.amount > 0, smaller, plain), order)
        return order, is_held | too_large

    def room_before_costs(self, price: Numbers, liquidity: Liquidity) -> Numbers:
        """This much of the budget surely fits into the bar."""
        return liquidity.room if self.side is Side.SELL else liquidity.room * price

    def _room_for(self, amount: Numbers, price: Numbers, liquidity: Liquidity) -> Numbers:
        """The most of the budget that the bar takes. Costs are left out if `amount` fits anyway."""
        room, before_costs = liquidity.room, self.room_before_costs(price, liquidity)
        may_not_fit = amount > before_costs
        if self.side is Side.SELL or not np.any(may_not_fit):
            return before_costs
        most = (room > 0) * self.amount(room, self.worsened(price, liquidity.impact_of_units(room)))
        return np.where(may_not_fit, most, before_costs)[()]

    def next_order(
        self, wanted: Numbers, left: Numbers, price: Numbers, worst_price: Numbers
    ) -> Order:
        """The order for `wanted`, or for all that is `left` if the rest could not be traded."""
        order = self.order(wanted, price)
        return self._with_rest(order, left, price, worst_price) if self._takes_rest_along else order

    def _with_rest(
        self,
        order: Order,
        left: Numbers,
        price: Numbers,
        worst_price: Numbers,
        liquidity: Liquidity | None = None,
    ) -> Order:
        side, bound, rest = self.side, self.slipped(worst_price), left - order.amount
        may_strand = (rest < 2 * self.largest_untradable(worst_price)) | side.beats(bound, price)
        if not np.any(may_strand):
            return order
        worst = side.better(bound, side.times(price, _WORST_MOVE))
        strands = may_strand & (order.amount > 0) & self._too_small(rest, side.worse(price, worst))
        if not np.any(strands):
            return order
        return _either(strands, self.order(left, price, liquidity), order)

    def _too_small(self, amount: Numbers, price: Numbers) -> Array:
        """Whether the amount cannot be traded at this price, or at some better one."""
        rules, too_small = self.rules, np.equal(self.order(amount, price).amount, 0)
        if self.side is Side.BUY and rules.lot and rules.min_value:
            # At a better price a buyer's lots can be worth up to one lot less.
            return too_small | (amount < self.amount(rules.lot + rules.min_value / price, price))
        return too_small

    def amount(self, units: Numbers, price: Numbers) -> Numbers:
        """The budget that an order of `units` takes. A buyer pays its fee from the budget."""
        if self.side is Side.SELL:
            return units
        return (units * price + self.execution.fixed_fee) * (1 / (1 - self.execution.fee))

    def proceeds(self, order: Order) -> Numbers:
        return self.side.proceeds(order.amount, order.price, order.fee)

    def commission(self, units: float, price: float) -> float:
        return float(self._fee(self.amount(units, price), price))

    def most_orders(self, best_bound: Numbers) -> Numbers:
        """No run within the bounds has more orders than this. It may be infinite."""
        rules = self.rules
        units = np.maximum(max(rules.lot, rules.min_order), self._least_value / best_bound)
        with np.errstate(divide="ignore"):
            return np.floor(np.divide(self.budget * (1 + 1e-9), self.amount(units, best_bound)))

    def largest_untradable(self, worst_price: Numbers) -> Numbers:
        """No amount that is too small to trade, at any price in the bounds, is above this."""
        rules, price = self.rules, self.slipped(worst_price)
        smallest = np.maximum(rules.min_order, self._least_value / price)
        return self.amount(rules.lot + smallest, price)

    @property
    def _least_value(self) -> float:
        execution = self.execution
        pays_its_fee = self.side.pick(execution.fixed_fee / (1 - execution.fee), 0.0)
        return max(self.rules.min_value, pays_its_fee)

    def _units(self, amount: Numbers, price: Numbers) -> Numbers:
        return amount if self.side is Side.SELL else (amount - self._fee(amount, price)) / price

    def _fee(self, amount: Numbers, price: Numbers) -> Numbers:
        execution = self.execution
        if not (execution.fee or execution.fixed_fee):
            return np.broadcast_to(0.0, np.shape(amount))
        return self.side.cash(amount, price) * execution.fee + execution.fixed_fee


def _either(condition: Numbers, chosen: Order, other: Order) -> Order:
    return Order(*(np.where(condition, *pair)[()] for pair in zip(chosen, other, strict=True)))


def multiples(counts: Numbers, unit: float) -> Numbers:
    """`counts * unit` as an exchange would write it: 0.3, not 0.30000000000000004."""
    decimals = exact_decimals(unit)
    return np.round(counts * unit, decimals) if decimals else counts * unit


def as_limit(price: float) -> float:
    """Without the last digits, in which a price that came from a rate has rounding noise."""
    return float(f"{price:.12g}")


def limit_prices(rates: Array, terms: RunTerms, sizer: OrderSizer, price: Numbers) -> Array:
    """Distinct prices from the nearest to the best. In a batch, NaN pads the runs with fewer.

    They are rounded towards today's price, so that a step is met by the time that it starts.
    """
    side, tick, sign = terms.side, sizer.rules.tick, terms.side.pick(1, -1)
    prices = elementwise(as_limit, terms.price(rates))
    if tick:
        ticks = side.pick(np.floor(prices / tick + 1e-6), np.ceil(prices / tick - 1e-6))
        today = side.pick(np.floor(price / tick + 1e-6), np.ceil(price / tick - 1e-6))
        prices = np.asarray(multiples(side.better(ticks, today), tick))
    else:
        prices = np.where(rates <= terms.rate(price), price, side.better(prices, price))
    rising = np.sort(np.where(side.beats(prices, terms.worst_price), sign * prices, np.nan), axis=0)
    rising[1:][rising[1:] == rising[:-1]] = np.nan
    most = np.count_nonzero(~np.isnan(rising), axis=0).max()
    return np.asarray(sign * np.sort(rising, axis=0)[:most])
