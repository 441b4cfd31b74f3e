"""Where a paper run stands, as data, and who is told of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from owt_bt.live.journal.events import Event
from owt_bt.live.journal.writer import BarRecord
from owt_bt.market.terms import RunTerms
from owt_bt.trading.trigger import NextTrigger


class StrategySnapshot(NamedTuple):
    label: str
    prediction: float | None
    share: float
    """Of the budget, converted so far."""
    ratio: float
    """With the rest valued at the worst bound."""
    trigger: NextTrigger


@dataclass(frozen=True)
class Snapshot:
    terms: RunTerms
    time: pd.Timestamp
    bar: int
    bars_left: float
    price: float
    best_price: float
    strategies: list[StrategySnapshot]


class RunObserver:
    """Is told of a run as it goes. This one ignores it."""

    def on_bar(self, record: BarRecord, snapshot: Callable[[], Snapshot]) -> None:
        """A bar was recorded. The snapshot is worked out only if it is called for."""

    def on_resume(self, snapshot: Snapshot) -> None:
        """The recorded bars have been traded again."""

    def on_event(self, event: Event) -> None:
        pass

    def on_delivery(self, news: str) -> None:
        """Alerts stopped arriving, or arrive again. Any thread may call this."""

    def on_wait(self) -> None:
        """Nothing more is about to happen."""
