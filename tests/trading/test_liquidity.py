"""Impact and the volume cap, on cases that are worked by hand."""

import json
from math import exp, sqrt

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.runs import run, sales, timed

import owt_bt
from owt_bt import ConfigError
from owt_bt.strategies import Now, Vwap
from owt_bt.trading.liquidity import Liquidity

BOTH_ENGINES = pytest.mark.parametrize("engine", ["backtrader", "fast"])
WARMUP = [50, 50 * exp(0.1 / sqrt(2)), 50]
"""Its σ is 0.1."""
STOP_ONCE = """
from pathlib import Path
from owt_bt import hookimpl

@hookimpl
def owt_on_fill(fill):
    mark = Path(__file__).with_suffix(".stopped")
    if fill.bar >= 3 and not mark.exists():
        mark.touch()
        raise KeyboardInterrupt
"""


def market(closes, volume=100, **columns):
    volume = np.broadcast_to(volume, len(closes))
    table = {"close": [*WARMUP, *closes], "volume": [100] * 3 + [*volume]}
    return pd.DataFrame(table | {name: [*WARMUP, *values] for name, values in columns.items()})


def traded(prices, strategy, execution, **settings):
    result = run(prices, [strategy], warmup=3, execution=execution, **settings)
    return result.results[0], " ".join(result.notes)


def fills(outcome):
    return [pytest.approx((f.bar, f.price, f.amount)) for f in outcome.fills]


@BOTH_ENGINES
def test_a_seller_pays_the_square_root_law(engine):
    costs = {"impact": 0.8, "slippage": 0.02, "fee": 0.01}
    now, _ = traded(market([50, 60]), "now", costs, budget=25, engine=engine)
    # 0.8 · 0.1 · √(25 / 100) is 4% of the 49 that slippage leaves.
    assert fills(now) == [(0, 47.04, 25)]
    assert (now.fees, now.slippage, now.impact) == pytest.approx((11.76, 25, 49))
    assert now.proceeds == pytest.approx(25 * 50 - 11.76 - 25 - 49)


@BOTH_ENGINES
@pytest.mark.parametrize(("budget", "lot"), [(1336, 0), (1500, 25)])
def test_a_buyer_pays_for_the_units_that_it_gets(engine, budget, lot):
    costs = {"impact": 0.8, "slippage": 0.02, "fixed_fee": 10, "lot": lot}
    now, _ = traded(market([50, 40]), "now", costs, side="buy", budget=budget, engine=engine)
    assert fills(now) == [(0, 53.04, 1336)]
    assert (now.proceeds, now.fees, now.slippage, now.impact) == pytest.approx((25, 10, 25, 51))


def test_a_buyers_impact_is_solved_to_the_last_digits():
    liquidity, cash = Liquidity(1.0, 1.0, 1e9), np.geomspace(1e-20, 1.95, 200)
    shares = liquidity.impact_of_cash(cash, 1.0)
    assert shares == pytest.approx(np.sqrt(cash / (1 + shares)), rel=1e-14, abs=0)


@BOTH_ENGINES
@pytest.mark.parametrize(("side", "budget", "price"), [("sell", 1e6, 0.5), ("buy", 1e9, 99.5)])
def test_impact_stops_at_99_percent(engine, side, budget, price):
    settings = {"side": side, "budget": budget, "engine": engine}
    now, notes = traded(market([50, 60]), "now", {"impact": 1}, **settings)
    assert fills(now) == [(0, price, budget)]
    assert "impact was 99% of its price, the most that is ever charged" in notes


@BOTH_ENGINES
@pytest.mark.parametrize(("side", "unit"), [("sell", 1), ("buy", 50)])
def test_the_cap_carries_the_rest_while_the_strategy_sleeps(engine, side, unit):
    prices, cap = market([50] * 5, [100, 50, 0, np.nan, 40]), {"max_participation": 0.1}
    now, notes = traded(prices, "now", cap, side=side, budget=25 * unit, engine=engine)
    assert sales(now, 5) / unit == pytest.approx([10, 5, 0, 0, 10])
    assert "the last bar took all that was left, 25% of its volume, which breaks the cap" in notes
    assert "zero or missing on 2 of the bars" in notes
    _, notes = traded(prices, "now", cap, side=side, budget=19 * unit, engine=engine)
    assert "breaks the cap" not in notes


@BOTH_ENGINES
def test_a_last_bar_without_volume_counts_on_the_latest(engine):
    hold, _ = traded(market([50] * 3, [7, 400, 0]), "hold", {"impact": 1}, budget=4, engine=engine)
    assert fills(hold) == [(2, 49.5, 4)]


@BOTH_ENGINES
def test_next_open_meets_the_next_bars_volume(engine):
    prices = market([50] * 4, [1, 100, 400, 1], open=[1, 40, 60, 1])
    costs = {"impact": 1, "max_participation": 0.25, "fill": "next-open"}
    now, _ = traded(prices, "now", costs, budget=29, engine=engine)
    assert fills(now) == [(1, 38, 25), (2, 59.4, 4)]
    assert now.impact == pytest.approx(52.4)


@BOTH_ENGINES
def test_a_capped_order_leaves_a_rest_that_can_be_traded(engine):
    costs = {"max_participation": 0.1, "min_order": 3}
    now, _ = traded(market([50] * 4), "now", costs, budget=21, engine=engine)
    assert sales(now, 4) == pytest.approx([10, 8, 3, 0])


def test_a_guarantee_is_weakened_by_the_impact_paid():
    prices, settings = market([10, 40, 1]), {"budget": 25, "low": 1, "high": 100}
    free, _ = traded(prices, "threat", {}, **settings)
    paid, notes = traded(prices, "threat", {"impact": 0.8}, **settings)
    assert paid.guarantee == pytest.approx(free.guarantee * free.proceeds / paid.proceeds)
    assert free.guarantee < paid.guarantee < free.guarantee / 0.96
    assert paid.worst_case is None
    assert "no worst case in advance, as volumes are not known" in notes
    stated, _ = traded(prices[["close"]], "threat", {"impact": 0.8, "volume": 100}, **settings)
    assert stated.guarantee == paid.guarantee
    assert stated.worst_case == pytest.approx(free.worst_case / 0.96)


def test_past_the_bounds_impact_counts_once():
    prices, settings = market([10, 40, 0.5]), {"budget": 25}
    free, paid = (traded(prices, "threat", {"impact": k}, **settings)[0] for k in (0, 0.8))
    weakened = free.guarantee_beyond_bounds * free.proceeds / paid.proceeds
    assert paid.ratio <= paid.guarantee_beyond_bounds == pytest.approx(weakened)


@pytest.mark.parametrize("strategy", ["threat", {"name": "hold", "guard": True, "trust": 0}])
def test_the_cap_voids_a_guarantee_only_if_it_held_back_what_that_needed(strategy):
    cap = {"max_participation": 0.1}
    late, notes = traded(market([2, 40, 40, 40], [9, 0.1, 9, 9]), strategy, cap)
    assert (late.guarantee, late.worst_case) == (None, None)
    assert late.series["guarantee"].notna().tolist() == [True, False, False, False]
    assert "the volume cap held back a sale that its promise needed by bar 1" in notes
    roomy, _ = traded(market([2, 40, 40, 40], [0.1, 9, 9, 9]), strategy, cap)
    assert roomy.guarantee == pytest.approx(3.6287, abs=1e-4)


def test_a_sale_that_no_promise_needed_can_wait():
    eager = {"name": "now", "guard": True, "robustness": 50}
    now, _ = traded(market([30, 20, 20], 2), eager, {"max_participation": 0.1})
    assert sales(now, 3)[0] == pytest.approx(0.2)
    assert now.ratio <= now.guarantee == 50


def test_the_twap_that_a_run_is_compared_with_pays_impact_too():
    settings = {"warmup": 3, "budget": 25, "execution": {"impact": 1}}
    alone, beside = (run(market([50, 60]), s, **settings) for s in (["now"], ["now", "twap"]))
    assert alone.summary["vs_twap_bps"]["now"] == beside.summary["vs_twap_bps"]["now"]


@pytest.mark.parametrize("impact", [0, 1e-12])
def test_that_twap_has_neither_lots_nor_a_fixed_fee(impact):
    costs = {"impact": impact, "lot": 2, "fixed_fee": 10}
    result = run(market([50, 60]), ["now"], warmup=3, budget=6, execution=costs)
    assert result.summary["vs_twap_bps"]["now"] == pytest.approx(1e4 * (290 / 330 - 1))


@pytest.mark.parametrize("impact", [0, 1e-12])
def test_that_twap_trades_at_the_closes(impact):
    prices, costs = market([50, 60]).assign(open=58.0), {"impact": impact, "fill": "next-open"}
    result = run(prices, ["now"], warmup=3, execution=costs)
    assert result.summary["vs_twap_bps"]["now"] == pytest.approx(1e4 * (58 / 55 - 1))


def test_costs_are_shown_only_if_there_are_any():
    costs = {"impact": 0.8, "slippage": 0.02, "fee": 0.01}
    paid, free = (run(market([50]), ["now"], warmup=3, budget=25, execution=c) for c in (costs, {}))
    assert "now 11.76 25.00 49.00 686.1 bp" in " ".join(repr(paid).split())
    assert "slippage" not in repr(free)


def test_resting_orders_pay_no_slippage():
    costs = {"fill": "limit", "slippage": 0.01}
    threat, _ = traded(market([2, 40, 10]), "threat", costs)
    assert len(threat.fills) > 2
    assert threat.slippage == pytest.approx(threat.fills[-1].amount * 0.1)


@pytest.mark.parametrize(
    ("volume", "settings", "message"),
    [
        (0, {"execution": {"impact": 1}}, "execution.impact: needs each bar's volume"),
        (np.nan, {"execution": {"max_participation": 1}}, "as `execution.volume`"),
        (1, {"execution": {"impact": 1}, "warmup": 2}, "`warmup` to at least 3"),
        (1, {"execution": {"impact": 1, "fill": "limit"}}, "not work with `fill: limit`"),
        (1, {"execution": {"max_participation": 10}}, "max_participation"),
    ],
)
def test_what_cannot_be_worked_out_is_refused(volume, settings, message):
    with pytest.raises(ConfigError, match=message):
        run(market([50, 60], volume), ["now"], **{"warmup": 3} | settings)


def test_impact_asks_for_a_warmup():
    assert run(market([50, 51] * 11), ["now"], execution={"impact": 1}).config.warmup == 5


def own_cerebro(prices, strategy, **params):
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(bt.feeds.PandasData(dataname=timed(prices).tz_localize(None)))
    cerebro.addstrategy(strategy, low=1, high=100, **params)
    return cerebro.run()[0]


def test_a_users_own_cerebro():
    costs = {"impact": 0.8, "max_participation": 0.25}
    now = own_cerebro(market([50, 60, 70]), Now, warmup=3, budget=50, execution=costs)
    assert fills(now) == [(0, 48, 25), (1, 57.6, 25)]
    with pytest.raises(ConfigError, match="needs each bar's volume"):
        own_cerebro(market([50, 60])[["close"]], Now, warmup=3, execution=costs)
    week = pd.DataFrame({"close": 50.0, "volume": [1, 3, 9, 9, 9, 9, 9, 5, 5]})
    assert fills(own_cerebro(week, Vwap, warmup=7, budget=4)) == [(0, 50, 1), (1, 50, 3)]


@pytest.mark.parametrize(("side", "budget"), [("sell", 30), ("buy", 1500)])
def test_a_paper_run_resumes_and_agrees_with_a_backtest(cli, tmp_path, side, budget):
    rng = np.random.default_rng(3)
    prices = pd.DataFrame({"close": 50 * np.exp(np.cumsum(rng.normal(0, 0.02, 30)))})
    prices["volume"] = np.append(rng.uniform(5, 50, 20), rng.choice([0, np.nan, 20, 60], 10))
    timed(prices).rename_axis("time").to_csv(tmp_path / "prices.csv")
    (tmp_path / "stop.py").write_text(STOP_ONCE)
    config = {
        "feed": "prices.csv",
        "warmup": 14,
        "side": side,
        "budget": budget,
        "strategies": ["profile", "vwap", "now", {"name": "almgren-chriss", "guard": True}],
        "execution": {"impact": 0.7, "max_participation": 0.1, "fee": 0.001},
        "plugins": ["stop.py"],
        "paper": {"journal": "run.sqlite"},
    }
    path = tmp_path / "config.yaml"
    path.write_text(json.dumps(config))
    cli("paper", path, "--replay", "--json")
    assert cli("status", tmp_path / "run.sqlite", "--json").json["state"] == "paused"
    resumed = cli("paper", path, "--replay", "--json").json
    status = cli("status", tmp_path / "run.sqlite", "--json").json
    backtest = owt_bt.run(path, engine="fast")
    for got in (*resumed["results"], *status["results"]):
        wanted = backtest[got["label"]]
        assert [(f["bar"], f["price"], f["amount"]) for f in got["fills"]] == fills(wanted)
        for key in ("ratio", "guarantee", "impact", "fees"):
            assert got[key] == pytest.approx(getattr(wanted, key))
