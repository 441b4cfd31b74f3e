import pytest
from support.stand_in import FINE, MINUTE, START, Reply, rising
from support.stand_in_routes import SYMBOLS

from owt_bt.errors import DataError

DAY = 1440 * MINUTE
every_exchange = pytest.mark.parametrize("name", SYMBOLS)
both_kinds_of_paging = pytest.mark.parametrize("name", ["binance", "okx"])


@every_exchange
@pytest.mark.parametrize("overlap", [0, 5])
def test_every_candle_comes_once_with_its_own_numbers(exchange, feed, name, overlap):
    exchange.overlap = overlap
    first = 2300 if name == "kraken" else 10
    bars = feed(first, 2990, name).read()
    rows = zip(bars.times.as_unit("ms").asi8, bars.to_frame().itertuples(index=False), strict=True)
    assert list(rows) == list(exchange.candles.items())[first:2991]
    assert list(bars.columns) == ["open", "high", "low", "close", "volume"]
    assert bars.notes == ()
    assert not exchange.asked("unknown")


@pytest.mark.parametrize(("name", "pages"), [("binance", 4), ("okx", 11), ("coinbaseexchange", 11)])
def test_pages_are_as_large_as_the_exchange_allows(exchange, read, name, pages):
    read(0, 2999, name)
    assert len(exchange.asked()) == pages


@every_exchange
def test_a_gap_longer_than_a_page_is_crossed_noted_and_remembered(exchange, feed, remove, name):
    remove(range(1500, 2700))
    bars = feed(1400, 2900, name).read()
    assert list(bars.close - 100) == [*range(1400, 1500), *range(2700, 2901)]
    assert bars.notes == (
        "The exchange's candles have a gap: it lacks 1,200 from 2024-01-02T01:00:00Z.",
    )
    exchange.requests.clear()
    assert feed(1400, 2900, name).read().notes == bars.notes
    assert not exchange.requests


@both_kinds_of_paging
def test_a_range_may_start_and_end_in_gaps(exchange, feed, remove, name):
    remove([*range(100, 1300), *range(1400, 2800)])
    bars = feed(800, 1500, name).read()
    assert list(bars.close - 100) == list(range(1300, 1400))
    assert "2 gaps: it lacks 601 in all, and the longest run is 500 from" in bars.notes[0]
    exchange.requests.clear()
    assert len(feed(800, 1500, name).read()) == 100
    assert not exchange.requests


@both_kinds_of_paging
def test_a_range_inside_a_gap_is_an_error(read, remove, name):
    remove(range(100, 900))
    with pytest.raises(DataError, match="no closed candles from 2024-01-01T03:20:00Z"):
        read(200, 300, name)


@every_exchange
def test_the_unfinished_candle_waits_until_it_has_closed(exchange, feed, read, name):
    bars = feed(2990, 3050, name).read()
    assert bars.close[-1] == 100 + 2999
    assert "closed no later one yet" in bars.notes[0]
    exchange.now = START + 3001 * MINUTE + 1000
    assert read(2990, 3050, name)[-1] == 2999
    exchange.now += 1000
    assert read(2990, 3050, name) == list(range(2990, 3001))


@every_exchange
def test_a_late_candle_is_not_stored_as_a_gap(exchange, feed, read, remove, name):
    late = remove([2998, 2999])
    assert "published none since" in feed(2990, 2999, name).read().notes[0]
    exchange.candles.update(late)
    assert read(2990, 2999, name) == list(range(2990, 3000))


def test_one_empty_reply_is_not_taken_for_a_gap(exchange, read):
    exchange.fail(FINE, Reply(200, "[]"))
    assert read(0, 2999) == list(range(3000))


def test_kraken_refuses_what_is_older_than_its_720_candles(exchange, read):
    with pytest.raises(DataError, match="earliest candle found is at 2024-01-02T14:01:00Z"):
        read(2280, 2999, "kraken")
    assert len(exchange.asked()) == 3
    assert read(2281, 2999, "kraken") == list(range(2281, 3000))


def test_what_kraken_forgot_between_two_downloads_is_no_gap(exchange, read):
    exchange.now, later = START + 1000 * MINUTE, exchange.now
    read(500, 900, "kraken")
    exchange.now = later
    with pytest.raises(DataError, match="not served from 2024-01-01T15:01:00Z"):
        read(500, 2999, "kraken")
    assert read(500, 900, "kraken") == list(range(500, 901))


@both_kinds_of_paging
@pytest.mark.parametrize("start", ["2015-01-01", "1970-01-01", "0001-01-01"])
def test_a_start_years_before_the_listing_is_refused_quickly(exchange, read, name, start):
    with pytest.raises(DataError, match=r"earliest candle found is at 2024-01-01\. "):
        read(name=name, start=start)
    assert len(exchange.asked()) < 60


@both_kinds_of_paging
def test_an_end_after_the_market_closed_is_refused(exchange, read, name):
    exchange.now = START + 5 * DAY
    with pytest.raises(DataError, match="the last candle is at 2024-01-03T03:39:00Z"):
        read(3000, 4000, name)


def test_a_start_in_the_future_is_refused(read):
    with pytest.raises(DataError, match="no closed candles from 2030-01-01 to now"):
        read(start="2030-01-01")


def test_a_day_includes_all_its_bars(read):
    assert read(start="2024-01-02", end="2024-01-02") == list(range(1440, 2880))


@every_exchange
def test_without_a_range_the_last_500_candles_come(feed, name):
    bars = feed(name=name).read()
    assert list(bars.close - 100) == list(range(2500, 3000))
    assert bars.notes == ()


def test_either_end_of_the_range_may_be_absent(exchange, read):
    assert read(2900, None) == list(range(2900, 3000))
    assert read(None, 9000) == list(range(2500, 3000))
    assert read(None, 999) == list(range(500, 1000))
    exchange.requests.clear()
    assert read(None, 999) == list(range(500, 1000))
    assert not exchange.requests


@both_kinds_of_paging
def test_without_a_start_a_young_market_gives_what_it_has(feed, name):
    bars = feed(None, 49, name).read()
    assert len(bars) == 50
    assert bars.notes == (f"{name} serves no candles before 2024-01-01.",)


def test_weeks_need_not_start_where_the_epoch_does(exchange, feed):
    exchange.step = 7 * DAY
    exchange.candles, exchange.now = rising(20, step=exchange.step), START + 100 * DAY
    bars = feed(timeframe="1w", start="2024-01-03", end="2024-01-31").read()
    assert [time.day for time in bars.times] == [8, 15, 22, 29]
    assert bars.notes == ()
