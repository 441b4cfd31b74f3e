"""How an amount to trade becomes an order: its costs, and its rounding to what can be traded."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from owt_bt.base.formatting import exact_decimals
from owt_bt.base.options import Options
from owt_bt.components.feed import Feed
from owt_bt.errors import ConfigError
from owt_bt.extension.attribution import attribute_errors
from owt_bt.market.bars import MarketRules
from owt_bt.market.side import Side
from owt_bt.theory.numbers import Numbers

Share = Annotated[float, Field(ge=0, lt=1)]
Size = Annotated[float, Field(ge=0)]
Rule = Size | Literal["exchange"]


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

    def amount(self, units: Numbers, price: Numbers) -> Numbers:
        """The budget that an order of `units` takes. A buyer pays its fee from the budget."""
        if self.side is Side.SELL:
            return units
        return (units * price + self.execution.fixed_fee) / (1 - self.execution.fee)

    def commission(self, units: float, price: float) -> float:
        return float(self._fee(self.amount(units, price), price))

    def largest_untradable(self, worst_price: Numbers) -> Numbers:
        """No amount that is too small to trade, at any price in the bounds, is above this."""
        rules, execution, price = self.rules, self.execution, self.slipped(worst_price)
        pays_its_fee = self.side.pick(execution.fixed_fee / (1 - execution.fee), 0.0)
        smallest = np.maximum(rules.min_order, max(rules.min_value, pays_its_fee) / price)
        return self.amount(rules.lot + smallest, price)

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
