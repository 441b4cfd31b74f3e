import os
import shutil
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import pytest
from support.stand_in import FINE, HTML, MINUTE, START

from owt_bt.errors import DataError, ExchangeError, OwtError
from owt_bt.feeds.exchange import ExchangeFeed, cache
from owt_bt.feeds.exchange.cache import Cache
from owt_bt.feeds.exchange.candles import Candle, Source, Span
from owt_bt.market.bars import MarketRules

READ = """
import sys
from owt_bt.feeds.exchange import ExchangeFeed
feed = ExchangeFeed.model_validate_json(sys.argv[1])
print(len(feed.read()), feed.market_rules().tick, "ccxt" in sys.modules)
"""
NO_RATE_LIMIT = "import ccxt; ccxt.Exchange.throttle = lambda *_: None"


def start_reading(feed, setup=NO_RATE_LIMIT):
    command = [sys.executable, "-c", setup + READ, feed.model_dump_json(warnings=False)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def bars_asked(exchange):
    return [(int(page.query["startTime"]) - START) // MINUTE for page in exchange.asked()]


def parts(feed):
    return sorted(Cache(feed.source).folder.glob("*.parquet"))


def test_a_repeated_run_needs_neither_network_nor_ccxt(exchange, feed):
    feed(0, 2500).read()
    exchange.requests.clear()
    assert start_reading(feed(100, 2500), setup="").communicate()[0] == "2401 0.01 False\n"
    assert not exchange.requests


def test_only_missing_ranges_are_fetched(exchange, read):
    read(500, 999)
    read(1500, 1999)
    exchange.requests.clear()
    assert read(0, 2499) == list(range(2500))
    assert bars_asked(exchange) == [-3, 996, 1996]


@pytest.mark.parametrize("faults", [[451], [HTML] * 6, [503] * 6], ids=["451", "html", "503"])
def test_a_failed_page_is_fetched_by_the_next_run(exchange, read, faults):
    exchange.fail(FINE, *faults)
    with pytest.raises(ExchangeError):
        read(0, 2999)
    exchange.requests.clear()
    assert read(0, 2999) == list(range(3000))
    assert bars_asked(exchange) == [996, 1992, 2988]


def test_a_killed_download_resumes(exchange, feed, read):
    exchange.on_request = lambda _: len(exchange.asked()) == 3 and process.kill()
    process = start_reading(feed(0, 2999))
    assert process.communicate()[0] == ""
    exchange.requests.clear()
    assert read(0, 2999) == list(range(3000))
    assert bars_asked(exchange) == [1992, 2988]


def test_a_write_that_is_cut_short_leaves_no_part(read, monkeypatch):
    def interrupted(table, file, **_):
        file.write(b"PAR1")
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(cache.pq, "write_table", interrupted)
        read(0, 10)
    assert read(0, 10) == list(range(11))


def test_two_processes_store_and_merge_at_once(exchange, feed, read):
    in_step = threading.Barrier(2, timeout=60)
    exchange.on_request = lambda request: request.kind == "candles" and in_step.wait()
    processes = [start_reading(feed(0, 2699, "okx")) for _ in range(2)]
    assert [process.communicate()[0] for process in processes] == ["2700 0.1 True\n"] * 2
    assert len(exchange.asked()) == 20
    assert len(parts(feed(name="okx"))) <= 2
    exchange.requests.clear()
    assert read(0, 2699, "okx") == list(range(2700))
    assert not exchange.requests


def test_a_long_download_writes_each_candle_at_most_twice(feed, monkeypatch):
    written, write = [], cache.pq.write_table
    monkeypatch.setattr(cache, "_MOST_PARTS", 4)
    monkeypatch.setattr(
        cache.pq,
        "write_table",
        lambda table, *args, **more: (written.append(len(table)), write(table, *args, **more)),
    )
    feed(0, 2999, "okx").read()
    assert written == [297, *[296] * 9, 39, 3000]
    assert len(parts(feed(name="okx"))) == 1


def test_merging_keeps_holes_and_the_first_version_of_a_candle():
    stored = Cache(Source("binance", "BTC/USDT", "1m"))
    for close in range(1, 20):
        stored.add(Span(0, 10), [Candle(5, 1, 1, 1, close, 1)])
    stored.add(Span(20, 30), [])
    stored.compact()
    assert len(list(stored.folder.glob("*.parquet"))) == 1
    assert stored.missing(Span(0, 40)) == [(10, 20), (30, 40)]
    assert stored.read(Span(0, 40))["close"].to_pylist() == [1]


def test_each_part_of_the_key_has_its_own_folder():
    source = Source("binance", "BTC/USDT", "1m")
    others = [{"exchange": "okx"}, {"api_url": "http://127.0.0.1:1"}, {"timeframe": "1h"}]
    others += [{"symbol": symbol} for symbol in ("BTC/USDT", "BTC:USDT", "btc/usdt", "../../x")]
    folders = [Cache(replace(source, **other)).folder for other in others]
    assert len({folder.name.lower() for folder in folders}) == len(others)
    assert {folder.parent for folder in folders} == {Path(os.environ["OWT_BT_CACHE"], "candles")}


def test_a_cache_of_format_1_opens(monkeypatch):
    shutil.copytree(Path(__file__).parent / "cache_v1", Path(os.environ["OWT_BT_CACHE"], "candles"))
    monkeypatch.setitem(sys.modules, "ccxt", None)  # so that a miss cannot reach the network
    feed = ExchangeFeed(exchange="binance", symbol="BTC/USDT", start="2024-01-01", end="2024-01-04")
    bars = feed.read()
    assert [time.day for time in bars.times] == [1, 2, 4]
    assert bars.to_frame().to_numpy().tolist() == [
        [10, 13, 9, 12, 5],
        [12, 15, 11, 14, 6],
        [14, 17, 13, 16, 7],
    ]
    assert feed.market_rules() == MarketRules(0.01, 1e-5, 2e-5, 5)


def test_a_newer_format_is_refused_and_left_alone(feed, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(cache, "FORMAT", 3)
        feed(0, 10).read()
    before = parts(feed())
    for use in (feed(0, 20).read, feed().market_rules):
        with pytest.raises(DataError, match=r"has format 3.*Upgrade owt-bt"):
            use()
    assert parts(feed()) == before


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[:-9], lambda data: data[:200] + bytes([data[200] ^ 1]) + data[201:]],
    ids=["cut", "flipped"],
)
def test_a_damaged_part_is_named_and_can_be_deleted(feed, read, damage):
    read(0, 1999)
    part = parts(feed())[0]
    part.write_bytes(damage(part.read_bytes()))
    with pytest.raises(DataError, match=f"{part.name} is damaged"):
        read(0, 1999)
    part.unlink()
    assert read(0, 1999) == list(range(2000))


def test_an_unusable_cache_folder_is_explained(read, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("OWT_BT_CACHE", str(tmp_path / "file"))
    with pytest.raises(OwtError, match="Set OWT_BT_CACHE to a writable folder"):
        read(0, 10)
