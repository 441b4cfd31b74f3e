"""Whatever an exchange does with a request, the pager gets exactly the candles that exist."""

import random
from bisect import bisect_left

import ccxt
import pandas as pd
import pytest
from support.stand_in import START

from owt_bt.errors import DataError
from owt_bt.feeds.exchange import ExchangeFeed, client
from owt_bt.feeds.exchange.candles import DAY, Source, Span, to_timestamp
from owt_bt.feeds.exchange.live import ExchangeCandles
from owt_bt.feeds.exchange.paging import HistoryStartsLater, Pager

HOUR = 3_600_000
SOURCE = Source("made-up", "A/B", "1h")


class MadeUp:
    """Stands in for a ccxt client. It declares pages of 40 candles, which may not be true."""

    precisionMode = ccxt.TICK_SIZE
    last_json_response = ()

    def __init__(self, seed):
        self.has, self.features = {"fetchTime": True}, {"spot": {"fetchOHLCV": {"limit": 40}}}
        self.rng = rng = random.Random(seed)
        self.exclusive = rng.random() < 0.5
        self.window = rng.choice([None, None, 40, 40, 23, 13])
        self.most = rng.choice([40, 40, 25])
        self.keeps_newest = self.window is not None and rng.random() < 0.5
        self.longest_request = rng.choice([40, 40, 40, 15])
        self.shows_unfinished = rng.random() < 0.7
        self.times = self._history(rng)
        self.now = self.times[-1] + HOUR + 5000

    @staticmethod
    def _history(rng):
        """Runs of candles with gaps between them. Some runs are off the grid."""
        times, hour = [], 0
        for run in range(rng.randint(1, 7)):
            hour += rng.choice([0, 1, 2, rng.randint(3, 60), rng.randint(3, 90)]) * (run > 0)
            shift = rng.choice([0, 0, 0, 1_694_000]) * (run > 0)
            length = rng.choice([1, 2, rng.randint(3, 120)]) if run else rng.randint(20, 60)
            times += [START + (hour + bar) * HOUR + shift for bar in range(length)]
            hour += length
        return times + [START + (hour + bar) * HOUR for bar in range(12)]

    def load_markets(self):
        return {"A/B": {"type": "spot", "precision": {}, "limits": {}}}

    def fetch_time(self):
        return self.now

    def fetch_ohlcv(self, symbol, timeframe, since, limit, params):
        if limit > self.longest_request:
            raise ccxt.BadRequest("the range is too long")
        last = self.now if self.shows_unfinished else self.now - HOUR
        if self.window:
            last = min(last, since + min(self.window, limit) * HOUR)
        first = (since // HOUR + 1) * HOUR if self.exclusive else since
        times = self.between(first, last + 1)
        count = min(limit, self.most)
        times = times[-count:] if self.keeps_newest else times[:count]
        return [[time, 1, 1, 1, time / HOUR, 1] for time in times]

    def between(self, start, stop):
        return self.times[bisect_left(self.times, start) : bisect_left(self.times, stop)]

    def closed(self, start, stop):
        return self.between(start, min(stop, self.now - 2000 - HOUR + 1))


@pytest.fixture
def made_up(monkeypatch):
    def make(seed):
        exchange = MadeUp(seed)
        monkeypatch.setattr(client, "open_exchange", lambda source: exchange)
        return exchange

    return make


def download(exchange, span):
    """The times that come, and how far they are said to be complete."""
    pages = list(Pager(client.Client(SOURCE), exchange.now).pages(span))
    times = [candle.time for _, candles in pages for candle in candles]
    return times, pages[-1][0].stop if pages else span.start


def test_one_download_gets_exactly_the_candles_of_its_range(made_up):
    for seed in range(600):
        exchange = made_up(seed)
        start, stop = sorted(exchange.rng.sample(range(START, exchange.times[-1], HOUR // 2), 2))
        times, complete_to = download(exchange, Span(start, stop))
        assert [time for time in times if time >= start] == exchange.between(start, stop), seed
        assert complete_to == stop, seed


def test_short_replies_from_the_end_of_a_long_window_lose_nothing(made_up):
    for seed in range(60):
        exchange = made_up(seed)
        exchange.window, exchange.keeps_newest = exchange.rng.choice([13, 23, 40]), True
        exchange.most = exchange.rng.choice([5, 10, 20])
        wanted = Span(START + 4 * HOUR, exchange.times[-1])
        times, _ = download(exchange, wanted)
        assert [time for time in times if time >= wanted.start] == exchange.between(*wanted), seed


def test_many_downloads_while_the_market_trades_add_up_to_all_candles(made_up):
    for seed in range(200):
        exchange = made_up(seed)
        end, cursor, stored = exchange.now, START, set()
        for now in [*sorted(exchange.rng.sample(range(START + DAY, end), 12)), end]:
            exchange.now = now
            times, cursor = download(exchange, Span(cursor, end))
            stored.update(times)
            assert sorted(stored) == exchange.closed(START, end), seed


def test_a_young_market_names_its_first_candle(made_up):
    for seed in range(200):
        exchange = made_up(seed)
        with pytest.raises(HistoryStartsLater) as young:
            download(exchange, Span(START - exchange.rng.randint(1, 9000) * HOUR, exchange.now))
        assert young.value.earliest == START, seed


def test_live_candles_miss_none(made_up):
    for seed in range(200):
        exchange = made_up(seed)
        live, end, seen = ExchangeCandles(SOURCE), exchange.now, [START]
        for now in [*sorted(exchange.rng.sample(range(START, end), 4)), end]:
            exchange.now = now
            while True:
                times = live.since(to_timestamp(seen[-1]), live.newest_closed()).times
                if not (new := [time for time in times.as_unit("ms").asi8 if time > seen[-1]]):
                    break
                seen += new
        assert seen == exchange.times, seed


def test_ranges_in_any_order_fill_the_cache_with_exactly_the_candles(made_up):
    for seed in range(12):
        exchange = made_up(seed)
        ends = [sorted(exchange.rng.sample(exchange.times, 2)) for _ in range(3)]
        for start, end in [*ends, (START, exchange.times[-1])]:
            dates = {"start": to_timestamp(start), "end": to_timestamp(end)}
            feed = ExchangeFeed(exchange="made-up", symbol="A/B", timeframe="1h", **dates)
            bars = feed.model_copy(update={"api_url": f"http://127.0.0.1:{seed}"}).read()
            assert list(bars.times.as_unit("ms").asi8) == exchange.between(start, end + 1), seed


def test_an_exchange_that_pages_by_calendar_day(made_up):
    exchange = made_up(0)
    exchange.times = list(range(START, START + 5 * DAY, HOUR))
    exchange.now = START + 6 * DAY
    exchange.fetch_ohlcv = lambda symbol, timeframe, since, *_: [
        [time, 1, 1, 1, 1, 1] for time in exchange.between(since, (since // DAY + 1) * DAY)
    ]
    wanted = Span(START + DAY, START + 4 * DAY)
    assert download(exchange, wanted) == (exchange.between(*wanted), wanted.stop)


@pytest.mark.parametrize(("spacing", "said"), [("20min", "20m"), ("90min", "90m"), ("2h", "2h")])
def test_candles_of_another_length_are_refused_before_they_are_stored(made_up, spacing, said):
    exchange = made_up(0)
    exchange.window, exchange.most, exchange.longest_request = None, 40, 40
    step = pd.Timedelta(spacing).value // 10**6
    exchange.times, exchange.now = list(range(START, START + 9 * DAY, step)), START + 9 * DAY
    with pytest.raises(DataError, match=f"1h candles of made-up are really {said} long"):
        download(exchange, Span(START, exchange.now))


def test_a_reply_that_is_full_just_before_a_gap_hides_no_candles_after_it(made_up):
    exchange = made_up(0)
    exchange.times = [START + hour * HOUR for hour in (*range(20), 22, 23, *range(120, 140))]
    exchange.now, exchange.exclusive, exchange.keeps_newest = START + 9 * DAY, False, False
    exchange.window, exchange.most, exchange.longest_request = None, 4, 40
    assert download(exchange, Span(START, exchange.now))[0] == exchange.times
