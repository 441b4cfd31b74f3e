"""The example jobs in configs/. Those for studies and paper trading are tested with those."""

from importlib.resources import files

import ccxt
import numpy as np
import pandas as pd
import pytest
from support.stand_in import MINUTE, StandIn, candles_of

CONFIGS = files("owt_bt.configs")


def test_dollars_to_euros(cli):
    path = CONFIGS / "dollars_to_euros.yaml"
    result = cli("run", path, "--json").json
    assert (result["first_time"][:10], result["last_time"][:10]) == ("2024-07-01", "2024-09-30")
    assert result["notes"] == []
    for strategy in result["results"]:
        amounts = [fill["amount"] for fill in strategy["fills"]]
        assert sum(amounts) == 5e6
        assert all(amount % 10_000 == 0 for amount in amounts)
    assert all(r["ratio"] <= r["guarantee"] for r in result["results"][:3])
    plan = cli("plan", path, "--set", "feed.end=2024-07-01", "--json").json
    assert plan["bounds"]["high"] == result["bounds"]["high"]


def test_buy_bitcoin_takes_its_lot_and_minimum_from_the_exchange(cli, monkeypatch):
    monkeypatch.setattr(ccxt.Exchange, "throttle", lambda self, cost=None: None)
    hour, start = 60 * MINUTE, int(pd.Timestamp("2024-02-01").timestamp() * 1000)
    closes = (6e4 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.005, 1500)))).round(2)
    command = ("run", CONFIGS / "buy_bitcoin.yaml", "--json", "--set")
    with StandIn(candles_of(closes.tolist(), start, hour), start + 1499 * hour, hour) as exchange:
        origin = f"feed.api_url={exchange.options()['api_url']}"
        result = cli(*command, origin).json
    assert (result["bars"], result["first_time"]) == (744, "2024-03-01T00:00:00Z")
    for strategy in result["results"]:
        fills = pd.DataFrame(strategy["fills"])
        lots = (fills["amount"] - fills["fee"]) / fills["price"] / 1e-5
        assert lots.tolist() == pytest.approx(lots.round().tolist(), abs=1e-6)
        assert fills["amount"].min() >= 5
        assert fills["amount"].sum() + strategy["dust"] == pytest.approx(50_000)
    assert cli(*command, origin).json == result, "the cache serves it with the exchange gone"
