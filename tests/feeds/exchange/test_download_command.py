import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support.stand_in import MINUTE, START, StandIn, rising


@pytest.fixture
def download(cli, exchange):
    def run(*options, symbol="BTC/USDT"):
        day = ["--timeframe", "1m", "--start", "2024-01-01", "--end", "2024-01-01"]
        return cli("data", "download", "binance", symbol, *day, "--api-url", exchange.url, *options)

    return run


def test_json_describes_the_candles(download):
    finished = download("--json")
    described = finished.json
    assert list(Path(described.pop("cache")).glob("*.parquet"))
    assert described == {
        "format": 1,
        "rows": 1440,
        "first_time": "2024-01-01T00:00:00Z",
        "last_time": "2024-01-01T23:59:00Z",
        "first_price": 100,
        "last_price": 1539,
        "max_price": 1539,
        "notes": [],
    }
    assert finished.err == ""


def test_the_summary_names_gaps(download, remove):
    remove([7])
    out = download().out
    assert "BTC/USDT 1m on binance: 1,439 candles from 2024-01-01 to 2024-01-01T23:59:00Z" in out
    assert "lacks 1 from 2024-01-01T00:07:00Z" in out


def test_a_terminal_shows_progress_and_retries_on_stderr(download, exchange, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    exchange.fail(503)
    finished = download("--json")
    assert finished.json["rows"] == 1440
    assert "100%" in finished.err
    assert "Trying again in 0.5 s" in finished.err


@pytest.mark.parametrize("file", ["btc.csv", "btc.parquet"])
def test_out_writes_the_exact_candles(download, feed, tmp_path, file):
    assert download("--out", file).code == 0
    if file.endswith("csv"):
        written = pd.read_csv(tmp_path / file, parse_dates=["time"])
    else:
        written = pd.read_parquet(tmp_path / file)
    expected = feed(0, 1439).read().to_frame().reset_index()
    assert written.to_dict("list") == expected.to_dict("list")
    assert [path.name for path in tmp_path.iterdir()] == [file]


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        (["--out", "btc.xlsx"], "must end in .csv or .parquet"),
        (["--out", "nowhere/btc.csv"], "does not exist"),
        (["--start", "yesterday"], "is not a time"),
        (["--start", "2024-02-01"], "Swap them"),
        (["--api-url", "127.0.0.1:1"], "api_url: must be a scheme"),
        (["--api-url", "http://127.0.0.1:1/v3"], "no path"),
        (["--api-url", "http://127.0.0.1:99999"], "perhaps a port"),
    ],
)
def test_bad_options_are_refused_before_any_request(download, exchange, options, advice):
    finished = download(*options)
    assert (finished.code, finished.out, exchange.requests) == (2, "", [])
    assert advice in finished.err


def test_a_file_that_cannot_be_written_is_explained(download, tmp_path):
    (tmp_path / "taken.csv").mkdir()
    finished = download("--out", "taken.csv")
    assert finished.code == 2
    assert "cannot write taken.csv" in finished.err
    assert [path.name for path in tmp_path.iterdir()] == ["taken.csv"]


def test_an_unknown_symbol_exits_with_2_and_stores_nothing(download):
    assert download(symbol="BTC/USDX").code == 2
    assert not list(Path(os.environ["OWT_BT_CACHE"]).iterdir())


@pytest.mark.parametrize("status", [451, 503])
def test_a_failing_exchange_exits_with_1(download, exchange, status):
    exchange.outage = status
    finished = download("--json")
    assert (finished.code, finished.out) == (1, "")
    assert f"HTTP {status}" in finished.err


files = pytest.mark.parametrize("name", ["btc.csv", "btc.parquet"])
FIRST_HOUR = ("--end", "2024-01-01T00:59:00Z")
LATER_HOUR = ("--start", "2024-01-01T00:30:00Z", "--end", "2024-01-01T01:29:00Z")


def table_in(path):
    return pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)


@files
@pytest.mark.parametrize(
    ("again", "rows", "cache_is_cleared"),
    [((), 1440, True), (LATER_HOUR, 60, True), (("--start", "2024-01-01T23:50:00Z"), 10, False)],
)
def test_an_earlier_download_is_replaced(download, tmp_path, name, again, rows, cache_is_cleared):
    download("--out", name, *FIRST_HOUR)
    if cache_is_cleared:
        shutil.rmtree(os.environ["OWT_BT_CACHE"])
    assert download("--out", name, *again).code == 0
    assert len(table_in(tmp_path / name)) == rows


def test_a_download_of_another_market_is_replaced(download, tmp_path):
    download("--out", "btc.csv", *FIRST_HOUR)
    with StandIn(rising(20), now=START + 30 * MINUTE) as other:
        assert download("--out", "btc.csv", "--api-url", other.url).code == 0
    assert len(table_in(tmp_path / "btc.csv")) == 20


@files
@pytest.mark.parametrize(
    "edit",
    [
        lambda table: table.assign(close=table["close"].mask(table.index == 45, 144.5)),
        lambda table: table.assign(volume=table["volume"].mask(table.index == 5, 7.25)),
        lambda table: table[:10].assign(open=1.0),
        lambda table: table.drop(index=5),
        lambda table: table.assign(signal=1),
    ],
)
def test_a_look_alike_of_the_users_own_is_refused(download, tmp_path, name, edit):
    download("--out", name, *FIRST_HOUR)
    path = tmp_path / name
    own = edit(table_in(path))
    (own.to_csv if name.endswith("csv") else own.to_parquet)(path, index=False)
    before = path.read_bytes()
    finished = download("--out", name, *LATER_HOUR)
    assert (finished.code, path.read_bytes()) == (2, before)
    assert "Move it, or choose another path" in " ".join(finished.err.split())
