"""Where a paper run stands, as data, and who is told of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from owt_bt.live.journal.events import Event
from owt_bt.live.journal.writer import Turn
from owt_bt.live.trigger import Outlook
from owt_bt.market.terms import Game


class Standing(NamedTuple):
    label: str
    prediction: float | None
    share: float
    """Of the budget, converted so far."""
    ratio: float
    """With the rest valued at the worst bound."""
    outlook: Outlook


@dataclass(frozen=True)
class Board:
    game: Game
    time: pd.Timestamp
    bar: int
    bars_left: float
    price: float
    best_price: float
    standings: list[Standing]


class Watcher:
    """Is told of a run as it goes. This one ignores it."""

    def on_bar(self, turn: Turn, board: Callable[[], Board]) -> None:
        """A bar was recorded. The board is worked out only if it is called for."""

    def on_resume(self, board: Board) -> None:
        """The recorded bars have been played again."""

    def on_event(self, event: Event) -> None:
        pass

    def on_wait(self) -> None:
        """Nothing more is about to happen."""
