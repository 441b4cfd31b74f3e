"""What fills paid in fees, slippage and impact, worked out from the fills and the bars alone."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from owt_bt.compiler.rows import each_row
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths, at
from owt_bt.market.side import Side
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.trading.execution import OrderSizer
from owt_bt.trading.liquidity import Liquidity


class _Prices(NamedTuple):
    """For each fill: its impact, its price without that, and its price without slippage too."""

    impact_share: Array
    unmoved: Array
    quoted: Array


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
        return self._worth(self._prices.unmoved - self._prices.quoted)

    @property
    def impact(self) -> Numbers:
        return self._worth(self.fills.price - self._prices.unmoved)

    @property
    def quoted_value(self) -> Numbers:
        """The cash value of the units traded, at the prices before any cost."""
        return self._worth(self._prices.quoted)

    @cached_property
    def units(self) -> Array:
        fills = self.fills
        is_selling = self.sizer.side is Side.SELL
        return fills.amount if is_selling else (fills.amount - fills.fee) / fills.price

    @property
    def impact_shares(self) -> Array:
        """The share by which each fill moved its own price."""
        return self._prices.impact_share

    @cached_property
    def without_impact(self) -> Fills:
        """The same amounts, at the prices that they would have had."""
        fills, execution = self.fills, self.sizer.execution
        if not execution.impact:
            return fills
        price, fee = self._prices.unmoved, fills.fee
        if execution.fee and self.sizer.side is Side.SELL:
            fee = fee + fills.amount * (price - fills.price) * execution.fee
        return replace(fills, price=price, fee=fee)

    @property
    def last_units(self) -> Numbers:
        """The units that were traded on the last bar."""
        return np.sum(self.units * (self.fills.bar == len(self.paths) - 1), axis=0)

    @property
    def breaks_cap(self) -> Numbers:
        """Whether the last bar took more than it had room for."""
        execution = self.sizer.execution
        if not execution.uses_volume:
            return False
        volume = execution.volumes(self.paths.volumes[-1])
        return self.last_units > execution.room(volume) * (1 + 1e-9)

    def lacked_room(self, until: int) -> bool:
        """Whether some bar of one run, up to that one, had no room for all that was left."""
        if not self.sizer.execution.uses_volume:
            return False
        everything = np.arange(until + 1)
        return self._lacked_room_on(everything[-1:]) or self._lacked_room_on(everything)

    def _lacked_room_on(self, bars: Array) -> bool:
        sizer, done = self.sizer, np.searchsorted(self.fills.bar, bars)
        left = sizer.budget - np.cumsum(np.append(0, self.fills.amount[: done[-1]]))[done]
        room = self._liquidity_at(bars).room
        return bool((left > sizer.amount(room, self.paths.close[bars])).any())

    def _liquidity_at(self, bars: Array) -> Liquidity:
        """With the room that the last bar would have if it were not the last."""
        execution = self.sizer.execution
        volume = execution.volumes(at(self.paths.volumes, bars))
        latest, is_idle = volume, volume == 0
        if np.any(is_idle):
            latest = np.where(is_idle, at(self._latest_volumes, bars), volume)
        return execution.liquidity(self.volatility, volume, latest, is_final=False)

    @cached_property
    def _latest_volumes(self) -> Array:
        return self.sizer.execution.latest_volumes(self.paths.volumes)

    def _worth(self, per_unit: Array) -> Numbers:
        """Each cost worsens every price, so its differences all have one sign."""
        return np.abs(np.einsum("i...,i...->...", self.units, per_unit))

    @cached_property
    def _prices(self) -> _Prices:
        fills, execution = self.fills, self.sizer.execution
        if not (execution.slippage or execution.impact):
            return _Prices(np.zeros(fills.price.shape), fills.price, fills.price)
        return _Prices(*each_row(self._undone, fills.bar, fills.price, self.units))

    @cached_property
    def _quotes(self) -> list[Array]:
        """The prices at which market orders fill."""
        is_delayed = self.sizer.execution.fill == "next-open"
        return [self.paths.close, self.paths.opens] if is_delayed else [self.paths.close]

    def _undone(self, bar: Array, price: Array, units: Array) -> _Prices:
        """A resting order, or a trade that a user reports, has a price of its own."""
        sizer = self.sizer
        share = self._liquidity_at(bar).impact_of_units(units) if sizer.execution.impact else 0.0
        unmoved = price / sizer.worsened(1.0, share)
        quoted = unmoved / sizer.slipped(1.0)
        matches = [np.abs(quoted / at(quotes, bar) - 1) < 1e-11 for quotes in self._quotes]
        is_market_order = matches[0] | matches[-1]
        pairs = ((share, 0.0), (unmoved, price), (quoted, price))
        return _Prices(*(np.where(is_market_order, undone, own) for undone, own in pairs))
