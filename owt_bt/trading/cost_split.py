"""What fills paid in fees, slippage and impact, worked out from the fills and the bars alone."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths, at, row_numbers
from owt_bt.market.side import Side
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.trading.execution import OrderSizer
from owt_bt.trading.liquidity import Liquidity, latest_volumes


@dataclass(frozen=True)
class CostSplit:
    """Of one run or a batch. Costs are in cash on both sides."""

    sizer: OrderSizer
    paths: PricePaths
    volatility: Numbers
    fills: Fills

    @property
    def fees(self) -> Numbers:
        return np.sum(self.fills.fee, axis=0)

    @property
    def slippage(self) -> Numbers:
        return np.sum(self.units * np.abs(self._unmoved - self._quoted), axis=0)

    @property
    def impact(self) -> Numbers:
        return np.sum(self.units * np.abs(self.fills.price - self._unmoved), axis=0)

    @property
    def quoted_value(self) -> Numbers:
        """The cash value of the units traded, at the prices before any cost."""
        return np.sum(self.units * self._quoted, axis=0)

    @cached_property
    def units(self) -> Array:
        fills = self.fills
        is_selling = self.sizer.side is Side.SELL
        return fills.amount if is_selling else (fills.amount - fills.fee) / fills.price

    @cached_property
    def impact_shares(self) -> Array:
        """The share by which each fill moved its own price."""
        return np.where(self._is_market_order, self._modelled_impact, 0.0)

    @cached_property
    def without_impact(self) -> Fills:
        """The same amounts, at the prices that they would have had."""
        fills, sizer = self.fills, self.sizer
        if not sizer.execution.impact:
            return fills
        more_cash = sizer.side.pick(fills.amount * (self._unmoved - fills.price), 0.0)
        return replace(fills, price=self._unmoved, fee=fills.fee + more_cash * sizer.execution.fee)

    @cached_property
    def liquidity(self) -> Liquidity:
        """That of each bar, with the room that the last one would have if it were not the last."""
        volume = np.asarray(self.sizer.execution.volumes(self.paths.volumes))
        return self.sizer.execution.liquidity(
            self.volatility, volume, latest_volumes(volume), is_final=False
        )

    @property
    def last_units(self) -> Numbers:
        """The units that were traded on the last bar."""
        return np.sum(self.units * (self.fills.bar == len(self.paths) - 1), axis=0)

    @property
    def breaks_cap(self) -> Numbers:
        """Whether the last bar took more than it had room for."""
        if not self.sizer.execution.uses_volume:
            return False
        return self.last_units > np.asarray(self.liquidity.room)[-1] * (1 + 1e-9)

    def lacked_room(self, until: int) -> bool:
        """Whether some bar of one run, up to that one, had no room for all that was left."""
        if not self.sizer.execution.uses_volume:
            return False
        sizer, close = self.sizer, self.paths.close
        done = np.searchsorted(self.fills.bar, row_numbers(close))
        left = sizer.budget - np.cumsum(np.append(0, self.fills.amount))[done]
        return bool((left > sizer.amount(self.liquidity.room, close))[: until + 1].any())

    @cached_property
    def _modelled_impact(self) -> Numbers:
        if not self.sizer.execution.impact:
            return 0.0
        its = Liquidity(*(at(np.asarray(each), self.fills.bar) for each in self.liquidity))
        return its.impact_of_units(self.units)

    @cached_property
    def _is_market_order(self) -> Array:
        """A resting order, or a trade that a user reports, has a price of its own."""
        sizer, bar = self.sizer, self.fills.bar
        if not (sizer.execution.slippage or sizer.execution.impact):
            return np.array(True)  # it then makes no difference
        before = self.fills.price / sizer.worsened(1.0, self._modelled_impact)
        at_close, at_open = (
            np.abs(before / sizer.slipped(at(quotes, bar)) - 1) < 1e-11
            for quotes in (self.paths.close, self.paths.opens)
        )
        return at_close | (at_open & (sizer.execution.fill == "next-open"))

    @cached_property
    def _unmoved(self) -> Array:
        return self.fills.price / self.sizer.worsened(1.0, self.impact_shares)

    @cached_property
    def _quoted(self) -> Array:
        return self._unmoved / np.where(self._is_market_order, self.sizer.slipped(1.0), 1.0)
