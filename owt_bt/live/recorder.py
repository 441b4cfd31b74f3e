"""Where all that happens in a paper run goes: the journal first, then the watcher and hooks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from pluggy import HookImpl

from owt_bt.errors import PluginError
from owt_bt.extension.attribution import describe
from owt_bt.extension.fill_hooks import tell
from owt_bt.live.journal.events import Event, Kind
from owt_bt.live.journal.writer import Journal, Turn
from owt_bt.live.pause import Pause
from owt_bt.live.snapshot import Board, Watcher
from owt_bt.market.fills import Fill


@dataclass(frozen=True)
class Scribe:
    journal: Journal
    watcher: Watcher
    listeners: list[HookImpl]
    pause: Pause

    def log(self, kind: Kind, message: str) -> None:
        self.journal.log(Event(kind, message))
        self.watcher.on_event(Event(kind, message))

    def add(self, turn: Turn, board: Callable[[], Board]) -> None:
        with self.pause.deferred():
            self.journal.add(turn)
            self._announce(turn, board)

    def finish(
        self,
        last: Turn,
        told: Mapping[str, list[tuple[float, float]]],
        analyses: Mapping[str, Any],
        board: Callable[[], Board],
    ) -> None:
        """`told` has the amount and fee of each fill that the bar had before it became the last."""
        news = {label: _beyond(fills, told.get(label, [])) for label, fills in last.fills.items()}
        with self.pause.deferred():
            self.journal.finish(last, analyses)
            self._announce(replace(last, fills=news), board)

    def _announce(self, turn: Turn, board: Callable[[], Board]) -> None:
        self.watcher.on_bar(turn, board)
        for event in turn.events:
            self.watcher.on_event(event)
        for listener in self.listeners:
            for label, fills in turn.fills.items():
                for fill in fills:
                    try:
                        tell(listener, label, fill)
                    except (PluginError, SystemExit) as error:
                        self.log(Kind.HOOK, describe(error))


def _beyond(fills: list[Fill], told: list[tuple[float, float]]) -> list[Fill]:
    """What these fills add, so that the amounts that a hook is told add up to the budget."""
    grown = [
        replace(fill, amount=fill.amount - amount, fee=fill.fee - fee)
        for fill, (amount, fee) in zip(fills, told, strict=False)
        if fill.amount > amount
    ]
    return grown + fills[len(told) :]
