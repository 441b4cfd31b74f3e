"""A journal moves to a machine on which the last digits of computed numbers differ."""

import json
from datetime import UTC, datetime
from math import inf, nextafter

import pandas as pd
import pytest
from support.machines import move_to_another_machine

from owt_bt import Fill, load_config
from owt_bt.live.api import PaperRun
from owt_bt.live.journal.outbox import Position, _untold
from owt_bt.live.recorder import _beyond
from owt_bt.live.snapshot import RunObserver


class Pauser(RunObserver):
    def on_bar(self, record, snapshot):
        if record.bar == 9:
            raise KeyboardInterrupt


def test_a_synthetic_replay_resumes(tmp_path, monkeypatch):
    path = tmp_path / "run.yaml"
    path.write_text(json.dumps({"feed": {"name": "synthetic", "bars": 60}, "warmup": 30}))
    run = PaperRun(load_config(path), path, Pauser(), speed=inf)
    assert not run.run().stored.finished
    move_to_another_machine(monkeypatch)
    assert PaperRun(load_config(path), path, Pauser(), speed=inf).run().stored.finished


@pytest.mark.parametrize(("amount", "news"), [(nextafter(0.25, 1), 0), (0.2501, 1)])
def test_a_last_digit_is_not_told_as_a_fill(amount, news):
    assert len(_beyond([Fill(3, datetime.now(UTC), 100, amount, 0)], [(0.25, 0)])) == news
    fills = pd.DataFrame([{"bar": 3, "label": "twap", "number": 0, "amount": amount}])
    assert len(_untold(fills, Position(0, 3, json.dumps([["twap", 0, 0.25]])))) == news
