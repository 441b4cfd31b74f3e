"""Where all that happens in a paper run goes: the journal first, then the observer and hooks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from pluggy import HookImpl

from owt_bt.errors import PluginError
from owt_bt.extension.attribution import describe
from owt_bt.extension.fill_hooks import tell
from owt_bt.live.journal.events import Event, Kind
from owt_bt.live.journal.writer import BarRecord, Journal
from owt_bt.live.pause import Pause
from owt_bt.live.snapshot import RunObserver, Snapshot
from owt_bt.market.fills import Fill
from owt_bt.trading.guarantee import ROUNDING


@dataclass(frozen=True)
class Recorder:
    journal: Journal
    observer: RunObserver
    listeners: list[HookImpl]
    pause: Pause

    def log(self, kind: Kind, message: str) -> None:
        self.journal.log(Event(kind, message))
        self.observer.on_event(Event(kind, message))

    def add(self, record: BarRecord, snapshot: Callable[[], Snapshot]) -> None:
        with self.pause.deferred():
            self.journal.add(record)
            self._announce(record, snapshot)

    def finish(
        self,
        last: BarRecord,
        told: Mapping[str, list[tuple[float, float]]],
        analyses: Mapping[str, Any],
        snapshot: Callable[[], Snapshot],
    ) -> None:
        """`told` has the amount and fee of each fill that the bar had before it became the last."""
        news = {label: _beyond(fills, told.get(label, [])) for label, fills in last.fills.items()}
        with self.pause.deferred():
            self.journal.finish(last, analyses)
            self._announce(replace(last, fills=news), snapshot)

    def _announce(self, record: BarRecord, snapshot: Callable[[], Snapshot]) -> None:
        self.observer.on_bar(record, snapshot)
        for event in record.events:
            self.observer.on_event(event)
        for listener in self.listeners:
            for label, fills in record.fills.items():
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
        if fill.amount > amount * (1 + ROUNDING)  # another machine may have made the told one
    ]
    return grown + fills[len(told) :]
