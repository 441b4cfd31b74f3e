"""A paper run on stderr: a live view on a terminal, and plain log lines anywhere else."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from time import monotonic

from rich import box
from rich.console import Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from owt_bt.base.formatting import MISSING, decimals_for, fixed, number, ratio_decimals_for
from owt_bt.base.times import brief
from owt_bt.cli.output import console, plain
from owt_bt.live.journal.events import Event, Kind
from owt_bt.live.journal.writer import Turn
from owt_bt.live.snapshot import Board, Standing, Watcher
from owt_bt.live.trigger import ABOVE, ANY, BELOW, LAST

_SECONDS_A_FRAME = 0.1
_WARNINGS = (Kind.STALE, Kind.GAP, Kind.REVISED, Kind.PREDICTOR, Kind.HOOK)


@contextmanager
def watching() -> Iterator[Watcher]:
    screen = console(stderr=True)
    if not screen.is_terminal or screen.is_dumb_terminal:
        yield _Log()
        return
    with Live(console=screen, auto_refresh=False, transient=True) as live:
        yield _View(live)


def board_view(board: Board) -> RenderableType:
    side, decimals = board.game.side, decimals_for(board.price)
    end = f" of {board.bar + 1 + board.bars_left:,.0f}" if board.bars_left < inf else ""
    heading = (
        f"{brief(board.time)}, {board.bar + 1:,}{end} bars.\n"
        f"Price {number(board.price)}, {side.best_word} {number(board.best_price)}, "
        f"bounds {number(float(board.game.low))} to {number(float(board.game.high))}."
    )
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("strategy", overflow="fold")
    for header in ("prediction", side.done_word, "ratio", "acts next"):
        table.add_column(header, justify="right", overflow="fold")
    for standing in board.standings:
        table.add_row(
            plain(standing.label),
            fixed(standing.prediction, decimals),
            f"{standing.share:.1%}",
            fixed(standing.ratio, ratio_decimals_for(float(board.game.M))),
            _next_action(standing, decimals),
        )
    return Group(Text(heading), table)


def _next_action(standing: Standing, decimals: int) -> str:
    price = fixed(standing.outlook.acts_at, decimals)
    words = {ANY: "at any price", ABOVE: f">= {price}", BELOW: f"<= {price}", LAST: "at the end"}
    return words.get(standing.outlook.acts or "", MISSING)


def _sentence(event: Event) -> Text:
    stale = "The feed is stale: " if event.kind == Kind.STALE else ""
    label = "warning: " if event.kind in _WARNINGS else ""
    return Text.assemble((label, "yellow"), plain(stale + event.message))


class _Log(Watcher):
    def __init__(self) -> None:
        self._file = console(stderr=True).file

    def on_bar(self, turn: Turn, board: Callable[[], Board]) -> None:
        start = f"{brief(turn.bars.times[turn.row])} bar {turn.bar}"
        lines = []
        if all(event.kind != Kind.FINISHED for event in turn.events):  # else it was logged
            late = " (caught up)" if turn.caught_up else ""
            lines.append(f"close {number(turn.bars.close[turn.row], 10)}{late}")
        for owner, said in turn.predictions.items():
            lines.append(f"prediction {number(said.value)}{owner and f' for {owner}'}")
        for label, fills in turn.fills.items():
            lines += [
                f"{label} converts {number(f.amount)} at {number(f.price, 10)}" for f in fills
            ]
        if lines:
            self._write("\n".join(plain(f"{start}: {line}").plain for line in lines))

    def on_event(self, event: Event) -> None:
        self._write(_sentence(event).plain)

    def _write(self, text: str) -> None:
        print(text, file=self._file, flush=True)


class _View(Watcher):
    """Redraws only when something changed, so that waiting costs nothing."""

    def __init__(self, live: Live) -> None:
        self._live = live
        self._board: Callable[[], Board] | None = None
        self._stale: Text | None = None
        self._drawn_at, self._behind = -inf, False

    def on_bar(self, turn: Turn, board: Callable[[], Board]) -> None:
        self._board, self._behind = board, True
        if monotonic() - self._drawn_at > _SECONDS_A_FRAME:
            self._draw()

    def on_resume(self, board: Board) -> None:
        self._board = lambda: board
        self._draw()

    def on_event(self, event: Event) -> None:
        if event.kind in (Kind.STALE, Kind.RECOVERED, Kind.STARTED):
            self._stale = _sentence(event) if event.kind == Kind.STALE else None
        if event.kind != Kind.STALE:
            self._live.console.print(_sentence(event))
        self._draw()

    def on_wait(self) -> None:
        if self._behind:
            self._draw()

    def _draw(self) -> None:
        shown = board_view(self._board()) if self._board else Text("Waiting for the next bar.")
        footer = self._stale or Text("Ctrl-C pauses.", "dim")
        self._live.update(Group(shown, footer), refresh=True)
        self._drawn_at, self._behind = monotonic(), False
