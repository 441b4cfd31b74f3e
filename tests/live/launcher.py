"""Runs `owt-bt` as real processes that start at once, by forking after the imports.

Each line on stdin asks for one process. Its id is printed, and later how it ended.
"""

import json
import os
import resource
import signal
import sqlite3
import struct
import sys
from contextlib import suppress

import ccxt

import owt_bt.cli.paper_view
import owt_bt.feeds.exchange.live
import owt_bt.live.api
from owt_bt.cli import main
from owt_bt.extension.registry import installed_registry


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def end_of_log():
    """Where SQLite will write next. The file may be longer, by the rest of an earlier tear."""
    index = os.open("run.sqlite-shm", os.O_RDONLY)  # closing it would drop SQLite's locks
    page_size, frames = struct.unpack_from("=HI", os.read(index, 20), 14)
    return 32 + frames * (24 + page_size)


def die_in_a_write(statements=None, torn_after=None, disk_full_after=None):
    """While a bar is written: after so many statements, or so many bytes of its commit."""
    connect, since_candle = sqlite3.connect, []

    def watch(statement):
        if since_candle or statement.startswith("INSERT INTO candles"):
            since_candle.append(statement)
        if not since_candle:
            return
        if statements and (len(since_candle) > statements or statement == "COMMIT"):
            die()
        if (room := torn_after or disk_full_after) and statement == "COMMIT":
            limit = end_of_log() + room
            signal.signal(signal.SIGXFSZ, die if torn_after else signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))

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
    assert owt_bt.live.api and installed_registry()
    for line in sys.stdin:
        if (child := os.fork()) == 0:
            run(**json.loads(line))
        print(child, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
