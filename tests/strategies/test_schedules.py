"""`vwap` and `almgren-chriss`, on cases that are worked by hand."""

from math import sinh

import numpy as np
import pandas as pd
import pytest
from support.runs import run, sales

import owt_bt
from owt_bt import ConfigError

BOTH_ENGINES = pytest.mark.parametrize("engine", ["backtrader", "fast"])


def vwap_sales(times, volume, warmup, engine="fast", **settings):
    prices = pd.DataFrame({"close": 10.0, "volume": volume}, times)
    config = {"bounds": {"name": "fixed", "low": 5, "high": 20}, "strategies": ["vwap"]}
    result = owt_bt.run(config | {"warmup": warmup} | settings, prices=prices, engine=engine)
    return sales(result["vwap"], len(times) - warmup)


@BOTH_ENGINES
@pytest.mark.parametrize("side", ["sell", "buy"])
def test_vwap_follows_the_warmups_hours_and_not_the_runs(engine, side):
    times = pd.date_range("2024-01-01", periods=14, freq="6h")
    volume = [1, 2, 0, 3, 1, 4, 0, 9, *[500, 1, 70, 1, 1, 9]]
    amounts = vwap_sales(times, volume, 8, engine, side=side, budget=14)
    assert amounts == pytest.approx([1, 3, 0, 6, 1, 3])


@BOTH_ENGINES
def test_vwap_follows_weekdays_when_the_clocks_change(engine):
    times = pd.bdate_range("2024-03-18", periods=17, tz="Europe/London")
    amounts = vwap_sales(times, times.day_of_week + 1.0, 10, engine, budget=18)
    assert amounts == pytest.approx([1, 2, 3, 4, 5, 1, 2])


@BOTH_ENGINES
def test_vwap_finds_its_place_again_after_a_holiday(engine):
    times = pd.bdate_range("2024-01-01", periods=9).delete(6)
    # On Monday it expects Tuesday and Wednesday, but Wednesday and Thursday come.
    amounts = vwap_sales(times, times.day_of_week + 1.0, 5, engine, budget=6)
    assert amounts == pytest.approx([1, 5 * 3 / 7, 5 * 4 / 7])


def test_vwap_takes_the_mean_for_an_hour_of_unknown_volume():
    times = pd.date_range("2024-01-01", periods=6, freq="8h")
    assert vwap_sales(times, [1, np.nan, 3, 0, 0, 0], 3, budget=6) == pytest.approx([1, 2, 3])


def test_vwap_trades_evenly_where_it_expects_no_volume_or_the_same():
    times = pd.date_range("2024-01-01", periods=6, freq="6h")
    assert vwap_sales(times, [0, 0, 5, 5, 1, 1], 4) == pytest.approx([0.5, 0.5])
    assert vwap_sales(times, np.nan, 2, execution={"volume": 9}) == pytest.approx([0.25] * 4)


@pytest.mark.parametrize(
    ("volume", "warmup", "message"),
    [(0, 24, "has none"), (1, 0, "has none"), (1, 23, "whole day.*24 bars or more")],
)
def test_vwap_needs_a_day_of_volumes(volume, warmup, message):
    with pytest.raises(ConfigError, match=message):
        vwap_sales(pd.date_range("2024-01-01", periods=30, freq="h"), volume, warmup)


@BOTH_ENGINES
def test_almgren_chriss_holds_a_quotient_of_sinhs(engine):
    urgencies = {"even": 0, "two": 2, "rushed": 5000}
    listed = [{"name": "almgren-chriss", "label": k, "urgency": u} for k, u in urgencies.items()]
    result = run([10, 30, 20, 5], listed, engine=engine)
    held = [sinh(1.5) / sinh(2), sinh(1) / sinh(2), sinh(0.5) / sinh(2), 0]
    assert 1 - np.cumsum(sales(result["two"], 4)) == pytest.approx(held)
    assert sales(result["even"], 4).tolist() == [0.25] * 4
    assert sales(result["rushed"], 4).tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize("urgency", [1e-9, 0.3, 15, 40, 700])
def test_almgren_chriss_is_exact_at_any_urgency(urgency):
    result = run([10] * 50, [{"name": "almgren-chriss", "urgency": urgency}])
    held = [sinh(urgency * left / 50) / sinh(urgency) for left in range(49, -1, -1)]
    assert 1 - np.cumsum(sales(result.results[0], 50)) == pytest.approx(held, abs=2e-14)
