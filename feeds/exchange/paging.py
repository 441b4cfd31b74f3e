"""Page through a span of candles, telling a gap from history that the exchange does not serve.

A hole counts as a gap only when the exchange serves a candle on each side of it.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from owt_bt.errors import DataError

from .candles import DAY, Candle, Source, Span, shown
from .client import Client

# The far side of a hole is sought in each of the nearest windows, and then in ever farther ones.
_SHORT_WALK = 8
_PROBES = (*range(1, _SHORT_WALK + 1), 16, 32, 64, 128, 256, 512)


class HistoryStartsLater(DataError):
    """The exchange serves nothing as old as what was asked for."""

    def __init__(self, source: Source, asked: int, earliest: int) -> None:
        super().__init__(
            f"{source} is not served from {shown(asked)}: the earliest candle found is at "
            f"{shown(earliest)}. The market is younger, or the exchange keeps only recent candles "
            "(Kraken keeps 720). Set a later `start`, or choose a longer timeframe or another "
            "exchange."
        )
        self.earliest = earliest


@dataclass(frozen=True)
class Pager:
    client: Client
    now: int

    def pages(self, span: Span) -> Iterator[tuple[Span, list[Candle]]]:
        """Adjoining spans, each with every candle that it will ever have.

        They stop short of `span.stop` where candles may still come.
        """
        step = self.client.step
        settled = cursor = span.start
        while cursor < span.stop and cursor <= self.client.newest_closed(self.now):
            # An empty page may become a gap for ever, so it must be said twice.
            page = self._page(cursor) or self._page(cursor)
            if cursor == span.start and not (page and page[0].time < cursor + step):
                self._require_history(cursor, page)
            if not page:
                cursor += self._window
                continue
            inside = [candle for candle in page if candle.time < span.stop]
            cursor = inside[-1].time + step if inside else settled
            if len(inside) < len(page):
                cursor = max(cursor, span.stop)
            yield Span(settled, cursor), inside
            settled = cursor
        if settled < span.stop <= cursor and self._serves_from(span.stop):
            yield Span(settled, span.stop), []

    @property
    def _window(self) -> int:
        """The time that an empty page speaks for, whether or not its end is included."""
        return (self.client.page_size - 1) * self.client.step

    def _page(self, since: int) -> list[Candle]:
        # Many exchanges read a time of zero, or near it, as no time at all.
        return self.client.candles(max(since, 31 * DAY), self.now)

    def _require_history(self, start: int, page: list[Candle]) -> None:
        # Farthest first: an exchange that pages across gaps settles it in one request.
        found = self._probe(start - distance * self._window for distance in reversed(_PROBES))
        if found and found.time < start:
            return
        earliest = page[0].time if page else self._first_after(start)
        if earliest is not None:
            raise HistoryStartsLater(self.client.source, start, earliest)
        raise DataError(
            f"found no closed candles of {self.client.source} around or after {shown(start)}. "
            "If the market has closed, set `start` and `end` to a time when it traded."
        )

    def _serves_from(self, time: int) -> bool:
        newest = self.client.newest_closed(self.now)
        places = [time + distance * self._window for distance in (0, *_PROBES)]
        places.append(max(time, newest - self._window))
        return self._probe(place for place in places if place <= newest) is not None

    def _probe(self, places: Iterable[int]) -> Candle | None:
        """The first candle of the first page that has any."""
        for place in places:
            with suppress(DataError):  # some exchanges refuse a time that is too old
                if page := self._page(place):
                    return page[0]
        return None

    def _first_after(self, low: int) -> int | None:
        """Halve the years before a listing rather than walk them. A long gap can mislead this."""
        first, high = None, self.client.newest_closed(self.now)
        while low <= high:
            far = high - low > _SHORT_WALK * self._window
            place = (low + high) // 2 if far else low
            if page := self._page(place):
                first, high = page[0].time, place - 1
            else:
                low = place + self._window
        return first
