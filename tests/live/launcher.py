"""Runs `owt-bt` as real processes that start at once, by forking after the imports.

Each line on stdin asks for one process. Its id is printed, and later how it ended.
"""

import json
import os
import resource
import signal
import sqlite3
import sys
from contextlib import suppress
from pathlib import Path

import ccxt

import owt_bt.cli.paper_view
import owt_bt.feeds.exchange.live
import owt_bt.live.paper
from owt_bt.cli import main
from owt_bt.registry import installed_registry


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def die_in_a_write(statements=None, torn_after=None):
    """While a bar is written: after so many statements, or so many bytes of its commit."""
    connect, since_candle = sqlite3.connect, []

    def watch(statement):
        if since_candle or statement.startswith("INSERT INTO candles"):
            since_candle.append(statement)
        if not since_candle:
            return
        if statements and (len(since_candle) > statements or statement == "COMMIT"):
            die()
        if torn_after and statement == "COMMIT":
            limit = Path("run.sqlite-wal").stat().st_size + torn_after
            signal.signal(signal.SIGXFSZ, die)
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    def watched(*args, **options):
        db = connect(*args, **options)
        db.set_trace_callback(watch)
        return db

    sqlite3.connect = watched


def run(folder, args, death):
    os.chdir(folder)
    for number, name in ((1, "stdout"), (2, "stderr")):
        os.dup2(os.open(name, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), number)
    if death:
        die_in_a_write(**death)
    sys.argv, code = ["owt-bt", *args], 70
    try:
        main()
    except SystemExit as stopped:
        code = stopped.code or 0
    finally:
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(code)


if __name__ == "__main__":
    ccxt.Exchange.throttle = lambda self, cost=None: None
    assert owt_bt.live.paper and installed_registry()
    for line in sys.stdin:
        if (child := os.fork()) == 0:
            run(**json.loads(line))
        print(child, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
