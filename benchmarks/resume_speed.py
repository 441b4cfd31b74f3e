"""Resuming a paper run, against the first release. speed.py runs this too.

    python benchmarks/resume_speed.py [--bars 100000]

The release comes from this repository's history. Each version resumes a journal in a new process.
Its CPU time counts, from opening the journal to the last check. The release writes the journal for
both, unless the case has rules that it lacked. Each version then resumes its own.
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
GUARDED = {"strategies": [{"name": "twap", "guard": True}]}
ALL_GUARDED = {
    "strategies": [
        {"name": n, "guard": True} for n in ("profile", "ada-po", "peak-tracker", "twap")
    ]
}
LOTS = {"lot": 0.001, "fee": 0.001}
CASES: dict[str, dict[str, Any]] = {
    "the default strategies": {},
    "a prediction on every bar": {"predictor": {"name": "lookback-max", "every": 1}},
    "guarded twap": GUARDED,
    "lots with fees": {"execution": LOTS},
    "buying lots with fees": {"side": "buy", "budget": 1000, "execution": LOTS},
}
NEW_RULES: dict[str, dict[str, Any]] = {
    "lots with a fixed fee": {"execution": LOTS | {"fixed_fee": 0.001}},
    "guarded twap, next-open": GUARDED | {"execution": {"fill": "next-open"}},
    "guarded twap, limit": GUARDED | {"execution": {"fill": "limit"}},
    "four guarded strategies, next-open": ALL_GUARDED | {"execution": {"fill": "next-open"}},
    "impact": {"execution": {"impact": 0.5, "volume": 1}},
    "a cap of 1/2,500 of the budget": {"execution": {"max_participation": 0.1, "volume": 0.004}},
}
NEW_KEYS = ("impact", "max_participation", "volume")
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


def written(folder: Path, settings: dict[str, Any]) -> Path:
    folder.mkdir()
    (folder / "run.yaml").write_text(json.dumps(settings))
    return folder / "run.yaml"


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
        for number, (name, changes) in enumerate((CASES | NEW_RULES).items()):
            settings = {"feed": feed, "warmup": WARMUP} | changes
            known = {k: v for k, v in changes.get("execution", {}).items() if k not in NEW_KEYS}
            config = written(release / f"then-{number}", settings | {"execution": known})
            paper(THEN, release, config, bars)
            then = float(paper(THEN, release, config, bars))  # first, as resuming now migrates it
            if name in NEW_RULES:
                config = written(release / f"now-{number}", settings)
                paper(NOW, config.parent, config, bars)
            now = float(paper(NOW, config.parent, config, bars))
            compare(f"the release / now, {name}", then, now, least=10)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--bars", type=int, default=BARS)
    resuming(parser.parse_args().bars)
    sys.exit(bool(missed))
