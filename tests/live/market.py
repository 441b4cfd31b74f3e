"""A stand-in exchange with a price history, and paper runs against it."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
from support.stand_in import MINUTE, START, candles_of

import owt_bt

HISTORY = 300
BOUNDS = {"name": "fixed", "low": 80, "high": 135}


def wandering(count=HISTORY + 200):
    """Candles that wander, and are at 100 on the first traded bar."""
    rng = np.random.default_rng(5)
    heights = np.cumsum(rng.normal(0, 0.008, count))
    return candles_of((100 * np.exp(heights - heights[HISTORY])).round(2))


def opens(bar):
    """When a traded bar opens, in milliseconds."""
    return START + (HISTORY + bar) * MINUTE


def time_of(bar):
    return pd.Timestamp(opens(bar), unit="ms", tz="UTC").isoformat().replace("+00:00", "Z")


def during(bar):
    """A time at which this bar is half done, so the one before it has been traded."""
    return opens(bar) + 30_000


class Market:
    """`config` writes a config, and `backtest` runs the same one on the stand-in's candles."""

    def __init__(self, exchange, folder, name):
        self.exchange, self.folder, self.name = exchange, folder, name
        self.journal = folder / "run.sqlite"

    def feed(self, **more):
        return {"name": "ccxt", **self.exchange.options(self.name, **more)}

    def config(self, paper=None, **settings):
        self.settings = {
            "feed": self.feed(),
            "warmup": 20,
            "bounds": BOUNDS,
            "predictor": {"name": "fixed", "value": 104},
            "strategies": ["threat", "po", "ada-po"],
            "paper": {"bars": 12} if paper is None else paper,
        } | settings
        (self.folder / "run.yaml").write_text(json.dumps(self.settings))
        return self.folder / "run.yaml"

    def plugins(self, more=""):
        code = Path(__file__).with_name("user_code.py").read_text()
        (self.folder / "mine.py").write_text(code + more)
        return ["mine.py"]

    def noted(self, name):
        """What the plugins were `asked` or `told`."""
        path = self.folder / name
        return list(map(json.loads, path.read_text().splitlines())) if path.exists() else []

    def backtest(self, bars, warmup=20):
        """What `owt-bt run` gives on the warm-up and the first so many minutes."""
        self.exchange.now = max(self.exchange.now, during(bars + 1))
        dates = {"feed.start": time_of(-warmup), "feed.end": time_of(bars - 1), "warmup": warmup}
        return owt_bt.run(owt_bt.load_config(self.folder / "run.yaml", dates)).to_dict()

    def query(self, sql):
        with closing(sqlite3.connect(self.journal)) as db, db:
            return db.execute(sql).fetchall()


def fills_of(data):
    keys = ("bar", "time", "price", "amount", "fee")
    return {
        result["label"]: [[fill[key] for key in keys] for fill in result["fills"]]
        for result in data["results"]
    }


def assert_same_run(paper, backtest):
    """The fills are equal to the last bit, and there are some."""
    assert fills_of(paper) == fills_of(backtest)
    assert all(fills_of(paper).values())
    for key in ("format", "bars", "first_time", "last_time", "max_price", "bounds"):
        assert paper[key] == backtest[key]
    for ours, theirs in zip(paper["results"], backtest["results"], strict=True):
        for key in ("strategy", "ratio", "guarantee", "worst_case", "proceeds", "average_price"):
            assert ours[key] == theirs[key], (ours["label"], key)
