"""Whether a paper run can be left alone: time per bar, memory, and the cost of waiting.

    python benchmarks/paper_trading.py [--bars 100000] [--idle 120]

Each measurement has a process of its own. It reads /proc, so it needs Linux.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from owt_bt import load_config
from owt_bt.live.api import PaperRun
from owt_bt.live.journal.writer import BarRecord
from owt_bt.live.snapshot import RunObserver, Snapshot
from owt_bt.live.status import read_status

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.stand_in import MINUTE, StandIn, candles_of

WARMUP = 250
HISTORY_BYTES = 16  # a time and a close
PREDICTORS = {
    "one prediction": {"name": "volatility"},
    "a prediction on every bar": {"name": "lookback-max", "every": 1},
}


class Sample(NamedTuple):
    seconds: float
    cpu_seconds: float
    resident_bytes: int
    python_blocks: int


class Meter(RunObserver):
    """Takes a sample after each tenth of the bars, and pauses the run just before its end."""

    def __init__(self, bars: int) -> None:
        self.bars, self.samples, self.resumed_at = bars, [], 0.0

    def on_bar(self, record: BarRecord, snapshot: Callable[[], Snapshot]) -> None:
        if record.bar % (self.bars // 10) == 0:
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            memory = (pages * os.sysconf("SC_PAGE_SIZE"), sys.getallocatedblocks())
            self.samples.append(Sample(time.perf_counter(), time.process_time(), *memory))
        if record.bar == self.bars:
            raise KeyboardInterrupt

    def on_resume(self, snapshot: Snapshot) -> None:
        self.resumed_at = time.perf_counter()


def write_config(folder: str, **settings: Any) -> Path:
    path = Path(folder, "run.yaml")
    path.write_text(json.dumps({"warmup": WARMUP, **settings}))
    return path


def replay(name: str, bars: int) -> None:
    """The five default strategies, of which `twap` places an order on every bar."""
    with TemporaryDirectory() as folder:
        feed = {"name": "synthetic", "bars": WARMUP + bars + 2, "volatility": 0.001}
        path, meter = write_config(folder, feed=feed, predictor=PREDICTORS[name]), Meter(bars)
        run = PaperRun(load_config(path), path, meter, speed=inf)
        run.run()
        size, start = run.path.stat().st_size, time.perf_counter()
        read_status(run.path).to_dict()
        read_at = time.perf_counter()
        run.run()
    print(f"{bars:,} replayed bars, {name}")
    for title, field in (("wall", 0), ("CPU", 1)):
        tenths = (1e7 * (b[field] - a[field]) / bars for a, b in pairwise(meter.samples))
        print(f"  {title} µs a bar, by tenth: {' '.join(f'{tenth:.0f}' for tenth in tenths)}")
    first, last = meter.samples[1], meter.samples[-1]
    growth = (last.resident_bytes - first.resident_bytes) / (0.9 * bars)
    print(
        f"  after the first tenth: {growth:.1f} resident bytes a bar (the price history is "
        f"{HISTORY_BYTES}), and {last.python_blocks - first.python_blocks:+,} Python blocks in all"
    )
    print(
        f"  journal {size / bars:.0f} bytes a bar; status {read_at - start:.1f} s; "
        f"resuming {meter.resumed_at - read_at:.1f} s"
    )


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def idle(seconds: float) -> None:
    """The real command on one-minute candles, from a stand-in whose clock is the real one."""
    now = int(time.time() * 1000)
    closes = (100 + bar % 5 / 10 for bar in range(2000))
    candles = candles_of(closes, start=now - now % MINUTE - 300 * MINUTE)
    with TemporaryDirectory() as folder, StandIn(candles, now) as exchange:
        exchange.on_request = lambda _: setattr(exchange, "now", int(time.time() * 1000))
        feed = {"name": "ccxt", **exchange.options()}
        path = write_config(folder, feed=feed, paper={"bars": 1440})
        command = [sys.executable, "-m", "owt_bt", "paper", path, "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run:
            while len(exchange.asked("time")) < 3 and run.poll() is None:
                time.sleep(0.1)
            before = cpu_seconds(run.pid)
            time.sleep(seconds)
            used = cpu_seconds(run.pid) - before
            run.terminate()
            traded = json.loads(run.communicate()[0])["bars"]
    print(f"live for {seconds:g} s, with {traded} bars traded: {used / seconds:.2%} of a core")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--bars", type=int, default=100_000)
    parser.add_argument("--idle", type=float, default=120, help="seconds of live running")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for predictor in PREDICTORS:
            pool.submit(replay, predictor, arguments.bars).result()
    idle(arguments.idle)
