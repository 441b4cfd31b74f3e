"""A paper run on stderr: a live view on a terminal, and plain log lines anywhere else."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from time import monotonic

from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from owt_bt.base.formatting import number
from owt_bt.base.times import brief
from owt_bt.cli.output import console, plain, rich_table
from owt_bt.live.journal.events import Event, Kind
from owt_bt.live.journal.writer import BarRecord
from owt_bt.live.snapshot import RunObserver, Snapshot
from owt_bt.live.snapshot_text import progress, snapshot_table
from owt_bt.market.terms import bounds_text

_SECONDS_A_FRAME = 0.1
_WARNINGS = (Kind.STALE, Kind.BREACH, Kind.GAP, Kind.REVISED, Kind.PREDICTOR, Kind.HOOK)


@contextmanager
def observing() -> Iterator[RunObserver]:
    screen = console(stderr=True)
    if not screen.is_terminal or screen.is_dumb_terminal:
        yield _Log()
        return
    with Live(console=screen, auto_refresh=False, transient=True) as live:
        yield _View(live)


def _snapshot_view(snapshot: Snapshot) -> RenderableType:
    terms = snapshot.terms
    heading = (
        f"{brief(snapshot.time)}, {progress(snapshot)}.\n"
        f"Price {number(snapshot.price)}, {terms.side.best_word} {number(snapshot.best_price)}, "
        f"bounds {bounds_text(terms)}."
    )
    return Group(Text(heading), rich_table(snapshot_table(snapshot), console(stderr=True).width))


def _sentence(event: Event) -> Text:
    stale = "The feed is stale: " if event.kind == Kind.STALE else ""
    label = "warning: " if event.kind in _WARNINGS else ""
    return Text.assemble((label, "yellow"), plain(stale + event.message))


class _Log(RunObserver):
    def __init__(self) -> None:
        self._file = console(stderr=True).file

    def on_bar(self, record: BarRecord, snapshot: Callable[[], Snapshot]) -> None:
        start = f"{brief(record.bars.times[record.row])} bar {record.bar}"
        lines = []
        if all(event.kind != Kind.FINISHED for event in record.events):  # else it was logged
            late = " (caught up)" if record.caught_up else ""
            lines.append(f"close {number(record.bars.close[record.row], 10)}{late}")
        for owner, prediction in record.predictions.items():
            lines.append(f"prediction {number(prediction.value)}{owner and f' for {owner}'}")
        for label, fills in record.fills.items():
            lines += [
                f"{label} converts {number(f.amount)} at {number(f.price, 10)}" for f in fills
            ]
        if lines:
            self._write("\n".join(plain(f"{start}: {line}").plain for line in lines))

    def on_event(self, event: Event) -> None:
        self._write(_sentence(event).plain)

    def on_delivery(self, news: str) -> None:
        self._write(news)

    def _write(self, text: str) -> None:
        print(f"{text}\n", end="", file=self._file, flush=True)  # one write, as threads share it


class _View(RunObserver):
    """Redraws only when something changed, so that waiting costs nothing."""

    def __init__(self, live: Live) -> None:
        self._live = live
        self._snapshot: Callable[[], Snapshot] | None = None
        self._stale: Text | None = None
        self._drawn_at, self._behind = -inf, True

    def on_bar(self, record: BarRecord, snapshot: Callable[[], Snapshot]) -> None:
        self._snapshot, self._behind = snapshot, True
        if monotonic() - self._drawn_at > _SECONDS_A_FRAME:
            self._draw()

    def on_resume(self, snapshot: Snapshot) -> None:
        self._snapshot = lambda: snapshot
        self._draw()

    def on_event(self, event: Event) -> None:
        if event.kind in (Kind.STALE, Kind.RECOVERED, Kind.STARTED):
            self._stale = _sentence(event) if event.kind == Kind.STALE else None
        if event.kind != Kind.STALE:
            self._live.console.print(_sentence(event))
        if self._snapshot or self._stale or not self._behind:  # until then, progress is shown
            self._draw()

    def on_delivery(self, news: str) -> None:
        self._live.console.print(plain(news, "yellow"))

    def on_wait(self) -> None:
        if self._behind:
            self._draw()

    def _draw(self) -> None:
        waiting = Text("Waiting for the next bar.")
        shown = _snapshot_view(self._snapshot()) if self._snapshot else waiting
        footer = self._stale or Text("Ctrl-C pauses.", "dim")
        self._live.update(Group(shown, footer), refresh=True)
        self._drawn_at, self._behind = monotonic(), False
