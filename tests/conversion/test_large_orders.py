"""`today` under impact and a volume cap."""

import numpy as np
import pandas as pd
import pytest
from support.runs import sales

import owt_bt

TIMES = pd.date_range("2024-01-01", periods=36, freq="h", tz="UTC")
RNG = np.random.default_rng(2)
PRICES = pd.DataFrame({"close": 100 * np.exp(np.cumsum(RNG.normal(0, 0.01, 36)))}, TIMES)
PRICES["volume"] = RNG.uniform(20, 90, 36)
PRICES.loc[TIMES[29], "volume"] = 0


def config(strategies, **settings):
    return {
        "horizon": {"start": TIMES[26].isoformat(), "bars": 10},
        "strategies": strategies,
        "budget": 40,
        "execution": {"impact": 0.7, "max_participation": 0.1},
    } | settings


@pytest.mark.parametrize(("side", "budget"), [("sell", 40), ("buy", 4000)])
def test_each_days_order_is_the_backtests(side, budget):
    settings = config(["profile", "now", "vwap", "almgren-chriss"], side=side, budget=budget)
    backtest = owt_bt.run(settings, prices=PRICES, engine="fast")
    for bar in (0, 2, 3, 4, 9):
        today = owt_bt.today(settings, prices=PRICES[: 27 + bar])
        for label, advice in today.advice.items():
            assert advice.order_now == pytest.approx(sales(backtest[label], 10)[bar]), label
        assert today.advice["vwap"].next_orders == ()
    assert today.summary["impact"].tolist() == pytest.approx(backtest.summary["impact"].tolist())


def test_catching_up_keeps_to_the_cap_and_real_trades_have_no_modelled_impact(tmp_path):
    (tmp_path / "fills.csv").write_text(f"time,price,amount\n{TIMES[30].isoformat()},99,1\n")
    today = owt_bt.today(config(["now"], fills=str(tmp_path / "fills.csv")), prices=PRICES[:31])
    assert today.advice["now"].order_now == pytest.approx(0.1 * PRICES["volume"].iloc[30] - 1)
    assert today["actual"].impact == 0


def test_the_twap_that_it_is_compared_with_pays_impact_too():
    alone, beside = (
        owt_bt.today(config(s), prices=PRICES[:32]) for s in (["now"], ["now", "twap"])
    )
    assert alone.summary["vs_twap_bps"]["now"] == pytest.approx(
        beside.summary["vs_twap_bps"]["now"]
    )
