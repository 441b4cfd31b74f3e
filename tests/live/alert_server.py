"""A loopback server for Apprise's JSON target, which can be slow, down and back again."""

import json
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SECRET = "hunter2"


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


class AlertServer:
    """`mode` is `up`, `refusing` (HTTP 503), `down` (it hangs up) or `slow` (until it changes)."""

    def __init__(self):
        self.mode, self.tries, self.received = "up", 0, []
        server = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                alert = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                server.tries += 1
                wait_until(lambda: server.mode != "slow")
                if (mode := server.mode) == "up":
                    server.received.append(alert)
                if mode != "down":
                    with suppress(OSError):
                        self.send_response(200 if mode == "up" else 503)
                        self.end_headers()

            def log_message(self, *_):
                pass

        self._http = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"json://me:{SECRET}@127.0.0.1:{self._http.server_port}/{SECRET}?k={SECRET}"

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.mode = "down"
        self._http.shutdown()
        self._http.server_close()

    @property
    def text(self):
        return "\n".join(alert["message"] for alert in self.received)
