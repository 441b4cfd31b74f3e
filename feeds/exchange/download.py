"""Fetch into the cache what it lacks, with a progress bar on a terminal."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property

from rich.console import Console

from owt_bt.base.progress import progress, showing
from owt_bt.components.retry import PassingFault, Retry
from owt_bt.errors import OwtError

from .cache import FORMAT, Cache
from .candles import Source, Span, joined
from .client import Client
from .market import Market
from .paging import HistoryStartsLater, Pager
from .quirks import quirks_of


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
    def _impatient_client(self) -> Client:
        """For what a run can do without, so that a machine with no network does not wait."""
        return Client(self.source, Retry(attempts=1))

    @cached_property
    def now(self) -> int:
        return self.client.now()

    @property
    def newest_closed(self) -> int:
        return self.client.newest_closed(self.now)

    def market(self) -> Market:
        quirks = quirks_of(self.source.exchange)
        misread_by_format_1 = not (quirks.counts_contracts and quirks.has_tick)
        if misread_by_format_1 and self.cache.market() and not self.cache.market(FORMAT):
            with suppress(OwtError):
                self.cache.set_market(self._impatient_client.market())
        return self.cache.market() or self._refresh_market()

    def fill(self, wanted: Span) -> None:
        """Each page is stored as it comes, so an interrupted download resumes."""
        holes = self.cache.missing(wanted)
        if not holes:
            return
        self._refresh_market()
        pager = Pager(self.client, self.now)
        self._each(holes, self.now, lambda hole: self._store(pager, hole))

    def verify_gaps(self, wanted: Span) -> bool:
        """Ask once more for the gaps that format 1 recorded. False if that was not possible."""
        gaps = self.cache.doubtful(wanted)
        if not gaps:
            return True
        try:
            client = self._impatient_client
            now = client.now()
            pager = Pager(client, now)
            self._each(joined(gaps, client.window), now, lambda gap: self._verify(pager, gap))
            if self.cache.doubtful(wanted):  # the exchange no longer serves these
                self.cache.mark_verified(Span(gaps[0].start, gaps[-1].stop))
        except (OwtError, ImportError):
            return False
        return True

    def _verify(self, pager: Pager, gap: Span) -> Iterator[Span]:
        try:
            yield from self._store(pager, gap)
        except HistoryStartsLater as history:
            if history.earliest < gap.stop:
                yield from self._store(pager, Span(history.earliest, gap.stop))

    def _store(self, pager: Pager, hole: Span) -> Iterator[Span]:
        for span, candles in pager.pages(hole):
            self.cache.add(span, candles)
            yield span

    def _each(self, holes: list[Span], now: int, fetch: Callable[[Span], Iterator[Span]]) -> None:
        """Fetch each hole, and move the progress bar by the spans that it stores."""
        total = sum(max(min(hole.stop, now) - hole.start, 0) for hole in holes)
        stored = 0
        with showing(), progress(str(self.source), total, lambda: stored, at_once=True):
            for hole in holes:
                for span in fetch(hole):
                    stored += span.stop - span.start
            stored = total
        self.cache.compact()

    def _refresh_market(self) -> Market:
        market = self.client.market()
        self.cache.set_market(market)
        return market

    def _announce(self, fault: PassingFault, seconds: float) -> None:
        if self._screen.is_terminal:
            reason = "".join(filter(str.isprintable, str(fault)))
            self._screen.print(f"{reason}. Trying again in {seconds:g} s.", style="dim")
