"""What fills paid in fees, slippage and impact, worked out from the fills and the bars alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from owt_bt.compiler.rows import each_row
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths, at, sums_before
from owt_bt.market.side import Side
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.trading.execution import OrderSizer
from owt_bt.trading.liquidity import Liquidity


class _Prices(NamedTuple):
    """For each fill: its impact, its price without that, and its price without slippage too."""

    impact_share: Numbers
    unmoved: Numbers
    quoted: Numbers


class CostTotals(NamedTuple):
    """Over all fills of each run."""

    largest_impact: Numbers
    """The largest share by which a fill moved its own price."""
    slippage: Numbers
    impact: Numbers
    quoted_value: Numbers
    """The cash value of the units traded, at the prices before any cost."""
    proceeds_without_impact: Numbers


_TOTALS = (np.maximum, np.add, np.add, np.add, np.add)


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
    def totals(self) -> CostTotals:
        return CostTotals(*self._split[: len(_TOTALS)])

    @cached_property
    def without_impact(self) -> Fills:
        """The same amounts, at the prices that they would have had."""
        fills = self.fills
        if not self.sizer.execution.impact:
            return fills
        price = self._split[-1]
        return replace(fills, price=price, fee=self._fee_at(price, *self._columns[1:]))

    @cached_property
    def _split(self) -> list[Any]:
        """The totals, and then each fill's price without its impact."""
        return each_row(self._split_fill, *self._columns, totals=_TOTALS)

    @property
    def last_units(self) -> Numbers:
        """The units that were traded on the last bar."""
        bar, *order = self._columns
        return np.sum(self._units(*order) * (bar == len(self.paths) - 1), axis=0)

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
        return self._lacked_room_on(np.array([until])) or self._lacked_room_on(np.arange(until + 1))

    def _lacked_room_on(self, bars: Array) -> bool:
        sizer, done = self.sizer, np.searchsorted(self.fills.bar, bars)
        left = sizer.budget - sums_before(done, self.fills.amount)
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

    @property
    def _columns(self) -> Sequence[Array]:
        return self.fills.bar, self.fills.price, self.fills.amount, self.fills.fee

    def _units(self, price: Array, amount: Array, fee: Array) -> Array:
        return amount if self.sizer.side is Side.SELL else (amount - fee) / price

    def _fee_at(self, other: Numbers, price: Array, amount: Array, fee: Array) -> Array:
        """The fee of an order, had it filled at the other price."""
        share = self.sizer.side.pick(self.sizer.execution.fee, 0)
        return fee + amount * (other - price) * share if share else fee

    def _split_fill(self, bar: Array, *order: Array) -> Sequence[Numbers]:
        (price, amount, _), units = order, self._units(*order)
        share, unmoved, quoted = self._undone(bar, price, units)
        proceeds = self.sizer.side.proceeds(amount, unmoved, self._fee_at(unmoved, *order))
        slippage, impact = (units * np.abs(x) for x in (unmoved - quoted, price - unmoved))
        return *CostTotals(share, slippage, impact, units * quoted, proceeds), unmoved

    @cached_property
    def _quotes(self) -> list[Array]:
        """The prices at which market orders fill."""
        is_delayed = self.sizer.execution.fill == "next-open"
        return [self.paths.close, self.paths.opens] if is_delayed else [self.paths.close]

    def _undone(self, bar: Array, price: Array, units: Array) -> _Prices:
        """A resting order, or a trade that a user reports, has a price of its own."""
        sizer = self.sizer
        if not (sizer.execution.slippage or sizer.execution.impact):
            return _Prices(0 * price, price, price)
        share = (
            self._liquidity_at(bar).impact_of_units(units) if sizer.execution.impact else 0 * price
        )
        unmoved = price / sizer.worsened(1.0, share)
        quoted = unmoved / sizer.slipped(1.0)
        matches = [np.abs(quoted - at(quotes, bar)) < 1e-11 * quoted for quotes in self._quotes]
        undone, has_own_price = _Prices(share, unmoved, quoted), ~(matches[0] | matches[-1])
        if not np.any(has_own_price):
            return undone
        pairs = zip(_Prices(0.0, price, price), undone, strict=True)
        return _Prices(*(np.where(has_own_price, *pair) for pair in pairs))
