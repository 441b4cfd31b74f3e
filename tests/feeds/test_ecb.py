"""Refreshing the ECB's rates, from a loopback server."""

import io
import json
import os
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

import owt_bt
from owt_bt.errors import ConfigError
from owt_bt.feeds.ecb import EcbFeed

HEADER = "Date,USD,CYP,GBP,\n"
TWO_DAYS = "2099-01-06,1.25,N/A,0.5,\n2099-01-05,2,N/A,0.5,\n"
THIRD_DAY = "2099-01-07,4,N/A,0.5,\n"


def zipped(text):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("eurofxref-hist.csv", text)
    return content.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(self.server.body) + self.server.withheld))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *_):
        pass


@pytest.fixture
def bank():
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        vars(server).update(paths=[], status=200, withheld=0, body=zipped(HEADER + TWO_DAYS))
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.read = lambda: EcbFeed(refresh=True, url=server.url).read()
        threading.Thread(target=server.serve_forever, args=[0.005], daemon=True).start()
        yield server
        server.shutdown()


def stored():
    (path,) = Path(os.environ["OWT_BT_CACHE"], "ecb").glob("*.json")
    return path


def test_each_read_gets_the_current_file(bank):
    bars = bank.read()
    assert (list(bars.close), bars.notes) == ([0.5, 0.8], ())
    bank.body = zipped(HEADER + THIRD_DAY + TWO_DAYS)
    assert list(bank.read().close) == [0.5, 0.8, 0.25]
    assert bank.paths == ["/stats/eurofxref/eurofxref-hist.zip"] * 2
    assert json.loads(stored().read_text()) == {"format": 1, "csv": HEADER + THIRD_DAY + TWO_DAYS}


@pytest.mark.parametrize(
    "fault",
    [
        {"status": 503},
        {"body": b"<html>Back soon</html>"},
        {"body": zipped(HEADER + TWO_DAYS)[:-30]},
        {"body": (HEADER + THIRD_DAY).encode(), "withheld": 40},
        {"body": zipped(HEADER)},
        {"body": zipped(HEADER + "2099-01-07,-1,N/A,0.5,\n")},
        {"body": zipped(HEADER + "soon,1,N/A,0.5,\n")},
        {"body": zipped(HEADER + THIRD_DAY * 2)},
        {"body": zipped(HEADER + "2099-01-05,2,N/A,0.5,\n")},
    ],
    ids=["down", "html", "damaged", "cut", "empty", "negative", "no date", "repeated", "older"],
)
def test_a_bad_reply_leaves_the_cached_rates_and_a_note(bank, fault):
    bank.read()
    before = stored().read_bytes()
    vars(bank).update(fault)
    bars = bank.read()
    assert list(bars.close) == [0.5, 0.8]
    assert "could not be refreshed" in bars.notes[0] and "end on 2099-01-06" in bars.notes[0]
    assert stored().read_bytes() == before


def test_with_no_cache_the_installed_rates_stand_in(bank):
    bank.status = 404
    bars = bank.read()
    assert list(bars.close) == list(EcbFeed().read().close)
    assert "HTTP Error 404" in bars.notes[0]


def test_without_refresh_nothing_is_fetched_and_the_cache_is_ignored(bank):
    bank.read()
    assert EcbFeed(url=bank.url).read().times[-1].year < 2099
    assert len(bank.paths) == 1


def test_a_write_that_fails_keeps_the_old_file(bank, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    bank.read()
    before, bank.body = stored().read_bytes(), zipped(HEADER + THIRD_DAY + TWO_DAYS)
    monkeypatch.setattr(os, "fsync", full)
    bars = bank.read()
    assert len(bars) == 3 and "No space left" in bars.notes[0]
    assert stored().read_bytes() == before


def test_a_damaged_file_is_replaced_and_a_newer_format_is_left_alone(bank):
    bank.read()
    stored().write_text("{")
    assert bank.read().notes == () and json.loads(stored().read_text())["format"] == 1
    stored().write_text('{"format": 2}')
    assert "from a later owt-bt" in bank.read().notes[0]
    assert stored().read_text() == '{"format": 2}'


@pytest.mark.parametrize("url", ["file:///rates.zip", "127.0.0.1", "http://me:pw@127.0.0.1"])
def test_only_a_web_address_is_taken(url):
    with pytest.raises(ConfigError, match="must be a web address"):
        owt_bt.load_config({"feed": {"name": "ecb", "url": url}})


def test_unused_options_leave_a_saved_config_as_it_was():
    assert not {"refresh", "url"} & set(owt_bt.load_config({"feed": "ecb"}).to_dict()["feed"])
