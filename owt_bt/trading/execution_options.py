"""The config's `execution` section: costs, order sizes, and the price at which orders fill."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from owt_bt.base.options import Options, Positive, option_error
from owt_bt.components.feed import Feed
from owt_bt.errors import ConfigError
from owt_bt.extension.attribution import attribute_errors
from owt_bt.market.bars import MarketRules
from owt_bt.market.price_paths import at, row_numbers, running
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.trading.liquidity import NO_CAP, NO_VOLUME, Liquidity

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
    impact: Size = 0.0
    """An order of `q` units on a bar of volume `V` gets a price that is worse by the share
    `impact · σ · √(q / V)`, with `σ` per bar from the warm-up. Estimates are about 0.5 to 1."""
    max_participation: Annotated[float, Field(gt=0, le=1)] | None = None
    """The largest share of a bar's volume that an order takes. The rest goes on the next bars,
    and the last bar takes all that is left."""
    volume: Positive | None = None
    """The units of the asset that trade on each bar, in place of the feed's volume."""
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

    @model_validator(mode="after")
    def _only_market_orders_meet_volume(self) -> Self:
        if self.fill == "limit" and self.uses_volume:
            raise option_error(
                "does not work with `fill: limit`, as a bar does not say how much traded at a "
                "resting order's price. Use `fill: close` or `next-open`",
                self.volume_key,
            )
        return self

    @property
    def uses_volume(self) -> bool:
        """Whether orders pay impact or are capped."""
        return bool(self.impact or self.max_participation)

    @property
    def volume_key(self) -> str:
        """The key to blame if volumes cannot be used."""
        return "impact" if self.impact else "max_participation"

    def volumes(self, given: Numbers) -> Numbers:
        """The stated volume, or else the feed's. One that is missing or makes no sense is 0."""
        if self.volume:
            return np.full(np.shape(given), self.volume)[()]
        return np.where((given > 0) & (given < np.inf), given, 0.0)[()]

    def latest_volumes(self, given: Array) -> Array:
        """For each bar, its own volume or else that of the latest bar that had any."""
        if self.volume:
            return np.broadcast_to(self.volume, given.shape)
        if given.min() > 0 and given.max() < np.inf:
            return given
        volume = np.asarray(self.volumes(given))
        latest = at(volume, running(np.maximum, np.where(volume > 0, row_numbers(volume), 0)))
        return np.maximum(latest, NO_VOLUME)

    def room(self, volume: Numbers) -> Numbers:
        """The most units that an order may take. A bar without volume has no room."""
        return self.max_participation * volume if self.max_participation else NO_CAP * (volume > 0)

    def liquidity(
        self, volatility: Numbers, volume: Numbers, latest_volume: Numbers, is_final: Numbers
    ) -> Liquidity:
        """The final order goes whole, on the latest volume."""
        room = np.where(is_final, NO_CAP, self.room(volume))[()]
        strength = self.impact * volatility if self.impact else 0.0
        return Liquidity(strength, latest_volume, room)

    def check_market(self, volatility: float, *, has_volume: bool) -> None:
        """Refuse a run that lacks what impact and the cap are worked out from."""
        if self.uses_volume and not (has_volume or self.volume):
            raise ConfigError(
                "needs each bar's volume, and these prices have none. State the units that "
                "trade on a bar as `execution.volume`, or use a feed with volumes.",
                ("execution", self.volume_key),
            )
        if self.impact and np.isnan(volatility):
            raise ConfigError(
                "needs the volatility before the run. Set `warmup` to at least 3.",
                ("execution", "impact"),
            )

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
        rules = self._asked_rules(feed)
        if unmet := [key for key, rule in rules.items() if rule is None]:
            raise ConfigError(
                "`exchange` works only with a feed that has market data, such as ccxt. "
                "Give a number.",
                ("execution", unmet[0]),
            )
        return self.model_copy(update=rules) if rules else self

    def rule_notes(self, feed: Feed | None) -> list[str]:
        """A note for each rule that says `exchange`, but for which the market gives no number."""
        return [
            f"`execution.{key}` says `exchange`, but the market's rule is unknown or there is "
            "none, so none was applied. If you know it, give it as a number."
            for key, rule in self._asked_rules(feed).items()
            if rule == 0
        ]

    def _asked_rules(self, feed: Feed | None) -> dict[str, float | None]:
        asked = [key for key in vars(MarketRules()) if getattr(self, key) == "exchange"]
        rules = None
        if asked and feed is not None:
            with attribute_errors(feed):
                rules = feed.market_rules()
        return {key: getattr(rules, key, None) for key in asked}
