"""Resuming a paper run, against the first release on the same journal. speed.py runs this too.

    python benchmarks/resume_speed.py [--bars 100000]

The release comes from this repository's history. It writes the journal, and each version then
resumes that in a new process. Its CPU time counts, from opening the journal to the last check.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from measuring import compare, missed, table

RELEASE = "c01fbbe"
BARS, WARMUP = 5_000, 250
CASES: dict[str, dict[str, Any]] = {
    "the default strategies": {},
    "a prediction on every bar": {"predictor": {"name": "lookback-max", "every": 1}},
    "guarded twap": {"strategies": [{"name": "twap", "guard": True}]},
}
# It pauses after the bar argv[2], or else stops once it has resumed.
TIMER = """
import sys, time
from pathlib import Path
from owt_bt import load_config
{imports}

class Timer(RunObserver):
    def on_bar(self, record, snapshot):
        if record.bar == int(sys.argv[2]):
            raise KeyboardInterrupt

    def on_resume(self, snapshot):
        print(time.process_time() - start)
        raise SystemExit

path = Path(sys.argv[1])
run = PaperRun(load_config(path), path, Timer(), speed=float("inf"))
start = time.process_time()
run.run()
"""
THEN = (
    "from owt_bt.live.paper import PaperRun; from owt_bt.live.board import Watcher as RunObserver"
)
NOW = "from owt_bt.live.api import PaperRun; from owt_bt.live.snapshot import RunObserver"


def unpack_release(folder: Path) -> None:
    """Laid out as when it is installed, so that a Python started in `folder` imports it."""
    command = ["git", "-C", Path(__file__).parents[1], "archive", RELEASE]
    archive = subprocess.run(command, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    for name in ("configs", "feeds", "plugins", "strategies"):
        (folder / name).rename(folder / "owt_bt" / name)


def paper(imports: str, folder: Path, config: Path, last_bar: int) -> str:
    command = [sys.executable, "-c", TIMER.format(imports=imports), config, str(last_bar)]
    return subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=True, text=True).stdout


def resuming(bars: int = BARS) -> None:
    table(f"Resuming a paper run after {bars:,} bars")
    feed = {"name": "synthetic", "bars": WARMUP + bars + 2, "volatility": 0.001}
    with TemporaryDirectory() as scratch:
        release = Path(scratch)
        try:
            unpack_release(release)
        except (OSError, subprocess.CalledProcessError):
            print(f"  not measured, as git cannot give the release, {RELEASE}")
            return
        for name, changes in CASES.items():
            config = release / name / "run.yaml"
            config.parent.mkdir()
            config.write_text(json.dumps({"feed": feed, "warmup": WARMUP} | changes))
            paper(THEN, release, config, bars)
            then = float(paper(THEN, release, config, bars))  # first, as resuming now migrates it
            now = float(paper(NOW, config.parent, config, bars))
            compare(f"the release / now, {name}", then, now, least=10)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--bars", type=int, default=BARS)
    resuming(parser.parse_args().bars)
    sys.exit(bool(missed))
