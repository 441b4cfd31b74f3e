"""A cache of format 1 may hold false gaps, which are asked for once more."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.stand_in import DROP, MINUTE, START

from owt_bt.feeds.exchange import cache
from owt_bt.feeds.exchange.cache import Cache
from owt_bt.feeds.exchange.candles import DAY, to_timestamp


@pytest.fixture
def store(exchange, feed):
    """Write a part of format 1 that claims bars `first` to `last`, and lacks some."""

    def write(first, last, lacking, name="binance"):
        times = [START + bar * MINUTE for bar in range(first, last + 1) if bar not in lacking]
        columns = list(zip(*((time, *exchange.candles[time]) for time in times), strict=True))
        header = {"format": 1, "spans": [[START + first * MINUTE, START + (last + 1) * MINUTE]]}
        table = pa.table(list(map(list, columns)), schema=cache._SCHEMA)
        folder = Cache(feed(name=name).source).folder
        folder.mkdir(parents=True, exist_ok=True)
        table = table.replace_schema_metadata({"owt_bt": json.dumps(header)})
        pq.write_table(table, folder / f"{first:020}.parquet")

    return write


def test_false_gaps_are_filled_and_true_ones_are_asked_for_once(exchange, read, remove, store):
    store(0, 2500, {0, 10, 20, 21, 1200, 2500})
    remove([1200])
    expected = [bar for bar in range(2501) if bar != 1200]
    assert read(0, 2500) == expected
    assert len(exchange.asked()) == 3
    exchange.requests.clear()
    assert read(0, 2500) == expected
    assert not exchange.requests


def test_without_gaps_nothing_is_asked(exchange, read, store):
    store(0, 99, ())
    assert read(0, 99) == list(range(100))
    assert not exchange.requests


def test_without_a_network_it_opens_at_once_and_asks_later(exchange, feed, read, store, waits):
    store(0, 99, {50})
    exchange.outage = DROP
    bars = feed(0, 99).read()
    assert (len(bars), len(exchange.requests), waits) == (99, 1, [])
    assert "its gaps may be false" in bars.notes[0]
    exchange.outage = None
    assert read(0, 99) == list(range(100))


def test_gaps_that_the_exchange_has_forgotten_stay(exchange, read, store):
    store(2000, 2400, {2100, 2350}, "kraken")
    for _ in range(2):
        exchange.requests.clear()
        assert read(2000, 2400, "kraken") == [bar for bar in range(2000, 2401) if bar != 2100]
    assert not exchange.requests


def test_merging_parts_verifies_no_gap(feed, read, store, monkeypatch):
    store(0, 99, {50})
    monkeypatch.setattr(cache, "_MOST_PARTS", 1)
    read(200, 210)
    assert len(list(Cache(feed().source).folder.glob("*.parquet"))) == 1
    assert read(0, 99) == list(range(100))


@pytest.mark.parametrize(
    ("name", "timeframe", "days"), [("bitstamp", "1w", 3), ("kraken", "2w", 15)]
)
def test_old_candles_of_another_length_open_whole_with_a_warning(feed, name, timeframe, days):
    times = list(range(START, START + 20 * days * DAY, days * DAY))
    ends = {"start": to_timestamp(START), "end": to_timestamp(times[-1])}
    old = feed(exchange=name, timeframe=timeframe, **ends)
    header = json.dumps({"format": 1, "spans": [[START, times[-1] + 1]]})
    table = pa.table([times, *[[1.0] * 20] * 5], schema=cache._SCHEMA)
    (folder := Cache(old.source).folder).mkdir(parents=True)
    pq.write_table(table.replace_schema_metadata({"owt_bt": header}), folder / "0.parquet")
    bars = old.read()
    assert list(bars.times.as_unit("ms").asi8) == times
    (note,) = bars.notes
    assert "old cache" in note
    assert f"really {days} days long" in note
