"""Built-in strategies pass through recorded bars outside the Cerebro, and no digit shows it."""

import json
import sqlite3
from contextlib import closing
from math import inf

import numpy as np
import pandas as pd
import pytest
from support.runs import ALGORITHMS, GUARDED, UNGUARDED

from owt_bt import load_config
from owt_bt.errors import InputError
from owt_bt.live import session
from owt_bt.live.api import PaperRun
from owt_bt.live.journal.settings import PaperSettings
from owt_bt.live.snapshot import RunObserver

WARMUP, BARS = 24, 50
OTHERS = [*ALGORITHMS, *UNGUARDED[1:], *GUARDED, "vwap", "almgren-chriss"]
CASES = [
    {},
    {"side": "buy", "predictor": {"name": "lookback-max", "window": 3, "every": 1}},
    {"execution": {"fill": "next-open", "fee": 0.001}, "predictor": {"every": 9}},
    {"execution": {"fill": "limit"}, "bounds": {"name": "fixed", "low": 97, "high": 104}},
    {"execution": {"lot": 30, "min_order": 60, "slippage": 0.001}},
    {"side": "buy", "execution": {"min_value": 50, "fixed_fee": 0.1, "fill": "next-open"}},
    {"execution": {"impact": 0.5, "max_participation": 0.1}},
]


class Pauser(RunObserver):
    def __init__(self, *bars):
        self.bars, self.resumed = bars, []

    def on_bar(self, record, snapshot):
        if record.bar in self.bars:
            raise KeyboardInterrupt

    def on_resume(self, snapshot):
        self.resumed.append(snapshot)


@pytest.fixture
def replay(tmp_path):
    random, count = np.random.default_rng(5), WARMUP + BARS
    open_, close = (100 * np.exp(np.cumsum(random.normal(0, 0.006, 2 * count)))).reshape(-1, 2).T
    high, low = np.maximum(open_, close) * 1.003, np.minimum(open_, close) * 0.997
    volume = random.uniform(50, 400, count)
    columns = {"open": open_, "high": high, "low": low, "close": close, "volume": volume}
    times = pd.date_range("2024-01-01", periods=count, freq="h", name="time")
    pd.DataFrame(columns, times).to_csv(tmp_path / "prices.csv")

    def run(name, observer, **changes):
        config = {"feed": "prices.csv", "warmup": WARMUP, "budget": 1000} | changes
        path = tmp_path / f"{name}.yaml"
        path.write_text(json.dumps(config))
        return PaperRun(load_config(path), path, observer, speed=inf)

    return run


@pytest.mark.parametrize("number", range(len(CASES)))
def test_a_resumed_run_ends_as_one_that_never_paused(replay, number):
    case = CASES[number] | {"strategies": ["twap", *OTHERS[number % 4 :: 4]]}
    whole = replay("whole", Pauser(), **case).run()
    pauser = Pauser(35)
    replay("paused", pauser, **case).run()
    resumed = replay("paused", pauser, **case).run()
    assert [snapshot.bar for snapshot in pauser.resumed] == [35]
    assert resumed.to_dict() == whole.to_dict()
    breaches = ([e for e in each.stored.events if e.kind == "breach"] for each in (resumed, whole))
    assert next(breaches) == next(breaches)


def test_it_shows_what_the_cerebro_would_on_resuming(replay, monkeypatch):
    changes, snapshots = {"predictor": {"reveal_at": 7}, "strategies": ["ada-po", "twap"]}, []
    for name in ("outside", "inside"):
        pauser = Pauser(30, 31)
        for _ in range(2):
            replay(name, pauser, **changes).run()
        snapshots.append(pauser.resumed[0].strategies)
        monkeypatch.setattr(session, "_is_all_built_in", lambda config: False)
    for outside, inside in zip(*snapshots, strict=True):
        assert outside[:4] == pytest.approx(inside[:4])
        assert outside.trigger == inside.trigger


@pytest.mark.parametrize("execution", [{}, {"lot": 30}])
@pytest.mark.parametrize("label", ["threat", "twap"])
def test_a_fill_in_the_middle_of_the_record_is_checked(replay, label, execution):
    run = replay("run", Pauser(40), strategies=["threat", "twap"], execution=execution)
    bars = run.run().stored.strategies[label].fills.bar
    bar = int(bars[len(bars) // 2])
    assert 0 < bar < 40
    with closing(sqlite3.connect(run.path)) as db, db:
        db.execute("UPDATE fills SET amount = 0.5 WHERE label = ? AND bar = ?", (label, bar))
    with pytest.raises(InputError, match=f"{label} converted 0.5 on bar {bar}, and would now"):
        run.run()


@pytest.mark.parametrize("bar", [0, 20, 40])
@pytest.mark.parametrize(("column", "said"), [("price", "got the price"), ("fee", "paid a fee of")])
def test_a_price_and_a_fee_are_checked_beyond_rounding(replay, bar, column, said):
    run = replay("run", Pauser(40), strategies=["twap"], execution={"fee": 0.001})
    run.run()

    def scale(factor):
        with closing(sqlite3.connect(run.path)) as db, db:
            db.execute(f"UPDATE fills SET {column} = {column} * ? WHERE bar = ?", (factor, bar))

    scale(1 + 1e-7)
    with pytest.raises(InputError, match=f"twap {said} .* on bar {bar}, and would now"):
        run.run()
    scale((1 + 1e-12) / (1 + 1e-7))
    assert run.run().stored.finished


@pytest.mark.parametrize("change", ["fee = 1", "price = 1e14", "fee = 1, amount = 1e-30"])
def test_a_tiny_fill_cannot_hide_a_price_or_a_fee(replay, change):
    hurried = {"name": "almgren-chriss", "urgency": 100}
    run = replay("run", Pauser(40), strategies=[hurried], execution={"fee": 0.001})
    run.run()
    with closing(sqlite3.connect(run.path)) as db, db:
        assert db.execute(f"UPDATE fills SET {change} WHERE amount < 5e-10").rowcount
    with pytest.raises(InputError, match="cannot be resumed"):
        run.run()


@pytest.mark.parametrize("bar", [-1, 6])
@pytest.mark.parametrize("row", ["fill", "prediction"])
def test_a_row_outside_the_traded_bars_is_damage(replay, row, bar):
    run = replay("run", Pauser(5), strategies=["twap", "ada-po"], predictor={"every": 1})
    run.run()
    with closing(sqlite3.connect(run.path)) as db, db:
        db.execute(f"UPDATE {row}s SET bar = ? WHERE bar = 3", (bar,))
    with pytest.raises(InputError, match=f"is damaged.*a {row} has no candle"):
        run.run()


@pytest.mark.parametrize("bars", [None, 12])
@pytest.mark.parametrize("until", [None, "2024-01-01T00:14:59.999999Z", "9000-01-01T00:00Z"])
def test_bars_left_are_counted_alike_across_gaps(bars, until):
    known = {"replay": False, "folder": "", "given": {}, "config": {}, "columns": {}}
    settings = PaperSettings(**known, time_unit="ns", bars=bars, until=until, step=60)
    times = pd.date_range("2024", periods=10, freq="min", tz="UTC", unit="ns").delete([2, 3, 4, 5])
    expected = [settings.bars_left(bar, time) for bar, time in enumerate(times)]
    assert settings.all_bars_left(times).tolist() == expected
