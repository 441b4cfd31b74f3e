"""A loopback server that stands in for binance, kraken, okx and coinbaseexchange.

    with StandIn(rising(3000), now=START + 3000 * MINUTE) as exchange:
        feed = ExchangeFeed(**exchange.options("kraken"))

Its attributes may be changed while it runs. Times are milliseconds since 1970.
"""

import contextlib
import json
import threading
from collections import defaultdict, deque
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

from support.stand_in_routes import ROUTES, SYMBOLS

MINUTE = 60_000
START = 1_704_067_200_000  # 2024-01-01

DROP = "close the connection without a reply"
CUT = "close the connection in the middle of a reply"
FINE = "answer as usual"


class Reply(NamedTuple):
    status: int
    body: str
    headers: tuple = ()


HTML = Reply(200, "<!DOCTYPE html><html><body>Back soon</body></html>")


class Request(NamedTuple):
    kind: str  # markets, time, candles or unknown
    path: str
    query: dict


def candles_of(closes, start=START, step=MINUTE):
    """{time: (open, high, low, close, volume)}, with five different numbers in each."""
    return {
        start + bar * step: (close * 0.999, close * 1.002, close * 0.997, close, 1.0 + bar % 7)
        for bar, close in enumerate(map(float, closes))
    }


def rising(count, start=START, step=MINUTE):
    """Candles that close at 100, 101, 102..., so that a price names its bar."""
    return candles_of(range(100, 100 + count), start, step)


class StandIn:
    def __init__(self, candles, now, step=MINUTE):
        self.candles = candles
        """Delete from it for a gap or a late candle; assign to it for a revised one."""
        self.now = now
        """The clock. Later candles are hidden, and the one that spans it is unfinished."""
        self.step = step
        self.overlap = 0
        """How many candles before the asked time a page repeats."""
        self.outage = None
        """A fault that every request gets, until this is None again."""
        self.on_request = lambda request: None
        """Called before each reply, in the server's thread. It may block, or move the clock."""
        self.requests = []
        self._faults = defaultdict(deque)
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.stand_in = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.005], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def options(self, exchange="binance", **more):
        """The options of a `ccxt` feed that is pointed here."""
        source = {"exchange": exchange, "symbol": SYMBOLS[exchange], "timeframe": "1m"}
        return {**source, "api_url": self.url, **more}

    def fail(self, *faults, kind="candles"):
        """Meet the next requests of a kind with these: a status, a Reply, HTML, DROP, CUT, FINE."""
        self._faults[kind].extend(faults)

    def asked(self, kind="candles"):
        return [request for request in self.requests if request.kind == kind]

    def published(self, first=0, last=float("inf")):
        """Rows of time, open, high, low, close and volume, oldest first. Both ends are included."""
        now = self.now
        first, last = first - self.overlap * self.step, min(last, now)
        return [
            (time, *candle) if time + self.step <= now else (time, *[candle[0]] * 4, 0.5)
            for time, candle in sorted(self.candles.copy().items())
            if first <= time <= last
        ]

    def _answer(self, target):
        url = urlsplit(target)
        kind, route = ROUTES.get(url.path, ("unknown", None))
        request = Request(kind, url.path, dict(parse_qsl(url.query)))
        self.requests.append(request)
        self.on_request(request)
        queue = self._faults[kind]
        fault = self.outage or (queue.popleft() if queue else FINE if route else 404)
        if fault is FINE:
            return Reply(200, json.dumps(route(self, request.query)))
        return Reply(fault, "<h1>The stand-in says no</h1>") if isinstance(fault, int) else fault


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        reply = self.server.stand_in._answer(self.path)
        if reply is DROP:
            return
        status, body, headers = Reply(200, "[[17040") if reply is CUT else reply
        with contextlib.suppress(ConnectionError):  # a test may have killed the client
            self.send_response(status)
            self.send_header("Content-Length", str(len(body.encode()) + (reply is CUT)))
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body.encode())

    def log_message(self, *_):
        pass
