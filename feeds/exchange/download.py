"""Fetch into the cache what it lacks, with a progress bar on a terminal."""

from functools import cached_property

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from owt_bt.components.retry import PassingFault, Retry

from .cache import Cache
from .candles import Source, Span
from .client import Client
from .market import Market
from .paging import Pager


class Download:
    """Goes to the exchange, and imports ccxt, only when the cache cannot answer."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.cache = Cache(source)
        self._screen = Console(stderr=True, markup=False, highlight=False, emoji=False)

    @cached_property
    def client(self) -> Client:
        return Client(self.source, Retry(on_wait=self._announce))

    @cached_property
    def now(self) -> int:
        return self.client.now()

    @property
    def newest_closed(self) -> int:
        return self.client.newest_closed(self.now)

    def market(self) -> Market:
        return self.cache.market() or self._refresh_market()

    def fill(self, wanted: Span) -> None:
        """Each page is stored as it comes, so an interrupted download resumes."""
        holes = self.cache.missing(wanted)
        if not holes:
            return
        self._refresh_market()
        pager = Pager(self.client, self.now)
        total = sum(max(min(hole.stop, self.now) - hole.start, 0) for hole in holes)
        with self._progress_bar() as bar:
            task = bar.add_task(str(self.source), total=total)
            for hole in holes:
                for span, candles in pager.pages(hole):
                    self.cache.add(span, candles)
                    bar.advance(task, span.stop - span.start)
            bar.update(task, completed=total)
        self.cache.compact()

    def _refresh_market(self) -> Market:
        market = self.client.market()
        self.cache.set_market(market)
        return market

    def _announce(self, fault: PassingFault, seconds: float) -> None:
        if self._screen.is_terminal:
            reason = "".join(filter(str.isprintable, str(fault)))
            self._screen.print(f"{reason}. Trying again in {seconds:g} s.", style="dim")

    def _progress_bar(self) -> Progress:
        return Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(),
            console=self._screen,
            transient=True,
            redirect_stdout=False,
            disable=not self._screen.is_terminal,
        )
