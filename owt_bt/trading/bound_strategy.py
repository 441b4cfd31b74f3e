"""A strategy in one run: its policy, bound to the run's terms, and the predictions it gets."""

from dataclasses import dataclass
from typing import Self

from owt_bt.components.policy import Policy
from owt_bt.market.terms import Game
from owt_bt.trading.forecast import Forecast, informed


@dataclass(frozen=True)
class Entry:
    policy: Policy
    forecast: Forecast

    @classmethod
    def of(cls, options: Policy, game: Game, forecast: Forecast) -> Self:
        return cls(options.bind(informed(game, forecast.get(0))), forecast)
