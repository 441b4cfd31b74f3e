"""How an amount to trade becomes an order: its costs, and its rounding to what can be traded."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, PrivateAttr

from owt_bt.base.formatting import exact_decimals
from owt_bt.base.options import Options
from owt_bt.components.feed import Feed
from owt_bt.errors import ConfigError
from owt_bt.extension.attribution import attribute_errors
from owt_bt.market.bars import MarketRules
from owt_bt.market.side import Side
from owt_bt.market.terms import RunTerms
from owt_bt.theory.numbers import Array, Numbers

Share = Annotated[float, Field(ge=0, lt=1)]
Size = Annotated[float, Field(ge=0)]
Rule = Size | Literal["exchange"]

_WORST_MOVE = 0.5
"""A rest should stay tradable down to the worst bound, or to this share of its worth now."""


class Execution(Options):
    """Costs, order sizes, and the price at which orders fill."""

    fee: Share = 0.0
    """The share of each order's cash value that is paid as a fee."""
    fixed_fee: Size = 0.0
    """Cash paid for each order."""
    slippage: Share = 0.0
    """The share by which a market order's price is worse than the quoted one."""
    lot: Rule = 0.0
    """Orders are whole multiples of this many units of the asset. Here and in the next three,
    `exchange` takes the rule of a ccxt feed's market."""
    min_order: Rule = 0.0
    """The smallest order, in units of the asset."""
    min_value: Rule = 0.0
    """The smallest order, in cash."""
    tick: Rule = 0.0
    """Limit prices are whole multiples of this."""
    fill: Literal["close", "next-open", "limit"] = "close"
    """`close` trades at the bar's close, `next-open` at the next bar's open, and `limit` by
    resting orders."""
    rungs: Annotated[int, Field(ge=1, le=10_000)] = 20
    """The most limit orders in a ladder."""

    _first_rules: bool = PrivateAttr(False)

    @property
    def has_first_rules(self) -> bool:
        """Whether it trades as release 0.1.0 did: no rest is taken along, and no guard rests."""
        return self._first_rules

    def with_first_rules(self) -> Self:
        """For a journal of that release, whose recorded fills must come out the same again."""
        copy = self.model_copy()
        copy._first_rules = True
        return copy

    def resolved(self, feed: Feed | None) -> Self:
        """With the market's own number for each rule that says `exchange`."""
        asked = [key for key in vars(MarketRules()) if getattr(self, key) == "exchange"]
        if not asked:
            return self
        rules = None
        if feed is not None:
            with attribute_errors(feed):
                rules = feed.market_rules()
        if rules is None:
            raise ConfigError(
                "`exchange` works only with a feed that has market data, such as ccxt. "
                "Give a number.",
                ("execution", asked[0]),
            )
        return self.model_copy(update={key: getattr(rules, key) for key in asked})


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

    def slipped(self, price: Numbers) -> Numbers:
        slippage = self.execution.slippage
        return price * self.side.pick(1 - slippage, 1 + slippage) if slippage else price

    def order(self, wanted: Numbers, price: Numbers) -> Order:
        """The largest order at `price` that takes at most `wanted` of the budget; maybe none."""
        if self.divisible:
            fee = self._fee(wanted, price)
            return Order(price, self._units(wanted, price), wanted, fee)
        rules = self.rules
        units, amount = self._units(wanted, price), wanted
        if rules.lot:
            # Sums of floats can fall short of a whole lot by a few last digits.
            lots = np.floor(self._units(wanted + 1e-13 * self.budget, price) / rules.lot)
            units = multiples(lots, rules.lot)
            amount = self.amount(units, price)
        fee = self._fee(amount, price)
        large_enough = (
            (units >= rules.min_order * (1 - 1e-12))
            & (units * price >= rules.min_value * (1 - 1e-12))
            & (self.side.cash(amount, price) > fee)
            & (units > 0)
        )
        return Order(price, *(np.where(large_enough, x, 0.0)[()] for x in (units, amount, fee)))

    def next_order(
        self, wanted: Numbers, left: Numbers, price: Numbers, worst_price: Numbers
    ) -> Order:
        """The order for `wanted`, or for all that is `left` if the rest could not be traded."""
        order = self.order(wanted, price)
        if not self._takes_rest_along:
            return order
        side = self.side
        worst = side.better(self.slipped(worst_price), side.times(price, _WORST_MOVE))
        rest = left - order.amount
        strands = (order.amount > 0) & self._too_small(rest, side.worse(price, worst))
        if not np.any(strands):
            return order
        whole = self.order(left, price)
        return Order(*(np.where(strands, *pair)[()] for pair in zip(whole, order, strict=True)))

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
        return (units * price + self.execution.fixed_fee) / (1 - self.execution.fee)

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


def multiples(counts: Numbers, unit: float) -> Numbers:
    """`counts * unit` as an exchange would write it: 0.3, not 0.30000000000000004."""
    return np.round(counts * unit, exact_decimals(unit))


def limit_prices(rates: Array, terms: RunTerms, sizer: OrderSizer, price: float) -> Array:
    """Rounded towards today's price, so that a step is met by the time that it starts."""
    side, tick = terms.side, sizer.rules.tick
    prices = np.array([float(f"{exact:.12g}") for exact in np.asarray(terms.price(rates))])
    if tick:
        ticks = side.pick(np.floor(prices / tick + 1e-6), np.ceil(prices / tick - 1e-6))
        today = side.pick(np.floor(price / tick + 1e-6), np.ceil(price / tick - 1e-6))
        prices = np.asarray(multiples(side.better(ticks, today), tick))
    else:
        prices = np.where(rates <= terms.rate(price), price, side.better(prices, price))
    return np.unique(prices[side.beats(prices, terms.worst_price)])[:: side.pick(1, -1)]
