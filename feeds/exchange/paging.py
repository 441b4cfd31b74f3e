"""Page through candles so that none is lost, however the exchange cuts its pages.

A reply is trusted from its first candle to its last, so each page starts before the end of the one
before it. Any other hole is a gap only once the exchange has served a candle on each side of it,
and has shown that its replies reach as far as was assumed in crossing it.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from heapq import merge

from owt_bt.errors import DataError

from .candles import DAY, SECOND, Candle, Source, Span, is_on_grid, shown
from .client import Client
from .faults import Rejected

OVERLAP = 3
"""How many candles before the first wanted one a request starts."""

# The far side of a hole is sought in each of the nearest windows, and then in ever farther ones.
_SHORT_WALK = 8
_LOOK_BACK = 16
_PROBES = (*range(1, _SHORT_WALK + 1), 16, 32, 64, 128, 256, 512)


class HistoryStartsLater(DataError):
    """The exchange serves nothing as old as what was asked for."""

    def __init__(self, source: Source, asked: int, earliest: int) -> None:
        if asked % SECOND:  # just after a stored candle, so the next one is meant
            asked += source.step - asked % SECOND
        super().__init__(
            f"{source} is not served from {shown(asked)}: the earliest candle found is at "
            f"{shown(earliest)}. The market is younger, or the exchange keeps only recent candles "
            "(Kraken keeps 720). Set a later `start`, or choose a longer timeframe or another "
            "exchange."
        )
        self.earliest = earliest


class Pager:
    """The candles that have closed by `now`. A window is the time that one reply speaks for."""

    def __init__(self, client: Client, now: int) -> None:
        self._client, self._now, self._step = client, now, client.step
        self._newest = client.newest_closed(now)
        self._oldest_start = 31 * DAY  # many exchanges read a time near zero as no time at all
        self._followed_at: dict[int, int] = {}
        """For the last closed candle of a reply, when the unfinished one after it opens."""
        self._page = lru_cache(maxsize=8)(self._fetch)

    def pages(self, span: Span) -> Iterator[tuple[Span, list[Candle]]]:
        """Adjoining spans, each with every candle that it will ever have.

        They may start a little before `span`, and stop short of it where candles may still come.
        """
        if span.start > self._newest:
            return
        self._require_history(span.start)
        cursor, last = span.start, None
        while cursor < span.stop and (page := self.page_from(Span(cursor, span.stop))):
            # The overlap is kept at the start, in case an earlier download ended inside a candle.
            start = min(cursor, page[0].time) if last is None else cursor
            last = page[-1].time
            cursor = min(self._followed_at.get(last, last + 1), span.stop)
            yield Span(start, cursor), [candle for candle in page if start <= candle.time < cursor]
        if last is None or last in self._followed_at or not is_on_grid(last, self._step):
            return
        if cursor < (stop := min(last + self._step, span.stop)):
            yield Span(cursor, stop), []

    def page_from(self, span: Span) -> list[Candle]:
        """A page that lacks nothing from the start of `span` to its own end, or within `span`.

        It may begin with earlier candles. It is empty if no candle is found from that start on.
        """
        if span.start > self._newest:
            return []
        page = self._overlapping(span.start)
        if page and page[0].time <= span.start <= page[-1].time:
            return page
        on_grid = span.start + -span.start % self._step
        if page and page[-1].time < span.start and on_grid <= self._newest:
            # An exchange that pages by calendar day ends a reply where the day ends.
            page = self._page(on_grid)
            if page and page[0].time < span.start + self._step:
                return page
            return self._across_hole(span, on_grid)
        return self._across_hole(span)

    def _across_hole(self, span: Span, *asked: int) -> list[Candle]:
        """The walk is joined by the places already `asked`, since its first reply may be cut."""
        window = self._client.window
        while True:
            near = self._first_page(merge(self._walk(span, window), asked), span.start)
            page = near or self._first_page(self._beyond(span, window), span.start)
            sides = [candle for candle in page if candle.time >= span.start]
            if not page and self._newest - span.start > OVERLAP * self._step:
                sides = self._overlapping(span.start)
            if not sides:
                return []
            if window == (window := self._proved_window(sides[0].time, window)):
                inside = page and (near or sides[0].time < span.stop)
                return self._uncut(page, span.start, window) if inside else page

    def _walk(self, span: Span, window: int) -> range:
        """The starts of overlapping windows that cover the span."""
        stop = min(span.stop, self._newest + 1)
        return range(self._before(span.start), stop, max(window - self._step, self._step))

    def _beyond(self, span: Span, window: int) -> list[int]:
        places = [span.stop + distance * window for distance in (0, *_PROBES)]
        places += [self._newest - window, self._before(self._newest)]
        return [place for place in places if span.start <= place <= self._newest]

    def _proved_window(self, known: int, window: int) -> int:
        """Halve the window until a request from so far before a known candle reaches it."""
        while window > self._step and not self._first_page([known - window], known):
            window = max(window // self._step // 2, 1) * self._step
        return window

    def _uncut(self, page: list[Candle], start: int, window: int) -> list[Candle]:
        """Go back while there are earlier candles, since a full reply may drop its oldest."""
        while (first := page[0].time) > start:
            earlier = self._reaching_back(first, window)
            if not (earlier and earlier[0].time < first and earlier[-1].time >= start):
                break
            page = earlier
        return page

    def _reaching_back(self, first: int, window: int) -> list[Candle]:
        """A page that has the candles just before `first`, if any lie within a window of it."""
        place = first - window
        page = self._page(place)
        # A short page that runs past `first` may be the end of its window alone. So move that end.
        while page and page[0].time >= first and (excess := page[-1].time - first):
            if page[0].time == first and len(page) > self._client.page_size // 2 + OVERLAP:
                break
            place -= excess
            if page == (page := self._page(place)):
                break
        return page

    def _require_history(self, start: int) -> None:
        page, window = self._overlapping(start), self._client.window
        if page and page[0].time < start + self._step:
            return
        while True:
            # Farthest first: an exchange that pages across gaps settles it in one request.
            before = (start - distance * window for distance in reversed(_PROBES))
            if any(found and found[0].time < start for found in self._until_later(before, start)):
                return
            if not (found := page or self._first_after(start, window)):
                raise DataError(
                    f"found no closed candles of {self._client.source} around or after "
                    f"{shown(start)}. If the market has closed, set `start` and `end` to a time "
                    "when it traded."
                )
            if window == (window := self._proved_window(found[0].time, window)):
                break
        if (earliest := self._uncut(found, start, window)[0].time) >= start + self._step:
            raise HistoryStartsLater(self._client.source, start, earliest)

    def _until_later(self, places: Iterable[int], start: int) -> Iterator[list[Candle]]:
        """The pages at these places, until one from afar shows that history begins later."""
        for place in places:
            yield (page := self._page(place, twice=False))
            if page and page[0].time - place > 2 * self._client.window:
                return

    def _first_after(self, start: int, window: int) -> list[Candle]:
        """The market's first page. Only a gap of more than `_LOOK_BACK` windows misleads this."""
        start = max(start, self._oldest_start)
        page = self._bisect(start, self._newest, window) or self._overlapping(self._newest)
        while page:
            first = page[0].time
            earlier = self._first_in(Span(max(start, first - _LOOK_BACK * window), first), window)
            if not earlier or earlier[0].time >= first:
                break
            page = self._bisect(start, earlier[0].time - window, window) or earlier
        return page

    def _bisect(self, low: int, high: int, window: int) -> list[Candle]:
        """An early page. Halve the years before a listing rather than walk them."""
        earliest: list[Candle] = []
        while high - low > _SHORT_WALK * window:
            middle = (low + high) // 2
            if page := self._page(middle, twice=False):
                earliest, high = page, middle
            else:
                low = middle
        return self._first_in(Span(low, high + 1), window) or earliest

    def _first_in(self, span: Span, window: int) -> list[Candle]:
        pages = (self._page(place, twice=False) for place in self._walk(span, window))
        return next(filter(None, pages), [])

    def _first_page(self, places: Iterable[int], start: int) -> list[Candle]:
        """The first page that has a candle at or after `start`."""
        pages = map(self._page, places)
        return next((page for page in pages if page and page[-1].time >= start), [])

    def _before(self, time: int) -> int:
        return (time - OVERLAP * self._step) // SECOND * SECOND

    def _overlapping(self, start: int) -> list[Candle]:
        return self._page(self._before(start))

    def _fetch(self, since: int, twice: bool = True) -> list[Candle]:
        try:
            page = self._client.page(max(since, self._oldest_start), self._now)
        except Rejected:
            if not self._find_oldest_start(max(since, self._oldest_start)):
                raise
            return self._fetch(since, twice)
        if page.candles and page.unfinished:
            last = page.candles[-1].time
            if page.unfinished <= last + self._step:
                self._followed_at[last] = page.unfinished
        # An empty page may become a gap for ever, so it must be said twice.
        return self._fetch(since, twice=False) if twice and not page.candles else page.candles

    def _find_oldest_start(self, refused: int) -> bool:
        """Some exchanges refuse a start that is too old. False if that is not the reason."""
        served = self._newest
        if refused >= served or not self._client.accepts(served):
            return False
        while served - refused > self._step:
            middle = (refused + served) // 2
            refused, served = (
                (refused, middle) if self._client.accepts(middle) else (middle, served)
            )
        self._oldest_start = served
        return True
