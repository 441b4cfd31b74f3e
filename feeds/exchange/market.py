"""A market's rules for orders, from ccxt's description of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

from owt_bt.market.bars import MarketRules

from .quirks import Quirks


@dataclass(frozen=True)
class Market(MarketRules):
    """Amounts are in the base asset, and `min_value` is in the quote currency. Zero is unknown."""

    price_digits: int = 0
    """Where prices have so many significant digits, in place of a fixed tick."""

    @classmethod
    def from_ccxt(cls, market: Mapping[str, Any], precision_mode: int, quirks: Quirks) -> Self:
        import ccxt

        def increment(of: str) -> float:
            precision = market["precision"].get(of)
            if precision is None:
                return 0.0
            # Exchanges that count significant digits in prices count decimals in amounts.
            return float(precision) if precision_mode == ccxt.TICK_SIZE else _power(-precision)

        def least(of: str) -> float:
            return float((market["limits"].get(of) or {}).get("min") or 0)

        def times_contract_size(contracts: float) -> float:
            size = market.get("contractSize") if quirks.counts_contracts else 1
            return float(Decimal(str(contracts)) * Decimal(str(size or 1)))

        tick, digits = increment("price") if quirks.has_tick else 0.0, 0
        if precision_mode == ccxt.SIGNIFICANT_DIGITS:
            tick, digits = 0.0, int(market["precision"].get("price") or 0)
        min_order = times_contract_size(least("amount"))
        if market.get("inverse") and not market.get("option"):
            # Its contracts are worth a fixed sum of the quote currency, not of the base asset.
            return cls(tick, min_value=min_order, price_digits=digits)
        return cls(tick, times_contract_size(increment("amount")), min_order, least("cost"), digits)

    def rules(self, highest_price: float | None = None) -> MarketRules:
        """With `price_digits`, the tick is one that is valid at all prices up to the highest."""
        tick = self.tick
        if self.price_digits and highest_price:
            tick = _power(math.floor(math.log10(highest_price)) + 1 - self.price_digits)
        return MarketRules(tick, self.lot, self.min_order, self.min_value)


def _power(exponent: float) -> float:
    """The float nearest to a power of ten, which `10.0 ** exponent` is not always."""
    return float(f"1e{int(exponent)}")
