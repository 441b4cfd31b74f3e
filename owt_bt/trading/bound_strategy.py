"""A strategy in one run: its policy, bound to the run's terms, and the predictions it gets."""

from dataclasses import dataclass
from typing import Self

from owt_bt.components.policy import Policy
from owt_bt.market.terms import RunTerms
from owt_bt.trading.forecast import Forecast, with_prediction


@dataclass(frozen=True)
class BoundStrategy:
    policy: Policy
    forecast: Forecast

    @classmethod
    def of(cls, options: Policy, terms: RunTerms, forecast: Forecast) -> Self:
        return cls(options.bind(with_prediction(terms, forecast.get(0))), forecast)
