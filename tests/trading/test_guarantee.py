"""Each guarantee on cases worked by hand, so that no term of its formula can go unnoticed."""

import json
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.runs import hard_rates, run, timed

import owt_bt
from owt_bt.market.fills import Fills
from owt_bt.strategies import ThreatPolicy
from owt_bt.theory import best_robustness

R4 = {"name": "threat", "robustness": 4}
NARROW = {"low": 40, "high": 70}
STEPS = [{"up_to": 69.5, "ratio": 1.75}, {"ratio": 1.01}]
GUARDED_STEPS = {"name": "profile", "steps": STEPS, "guard": True, "robustness": 1.3}
BOTH_ENGINES = pytest.mark.parametrize("engine", ["backtrader", "fast"])
PLUGINS = """
from owt_bt import hookimpl
from owt_bt.strategies import ThreatPolicy

class Idle(ThreatPolicy):
    name = "idle"

    def target(self, now):
        return 0.0

class Boastful(Idle):
    name = "boastful"

    def promise(self, top):
        return 1.2 if top < 1.5 else 1.75

class Faithful(ThreatPolicy):
    name = "faithful"

@hookimpl
def owt_register_strategies(register):
    for each in (Idle, Boastful, Faithful):
        register(each)
"""


class Idle(ThreatPolicy):
    name = "idle"

    def target(self, now):
        return 0.0


class Hasty(ThreatPolicy):
    name = "hasty"

    def target(self, now):
        return 1.0


def promises(result):
    return result.guarantee, result.worst_case, result.guarantee_beyond_bounds


def replay(cli, folder, prices, strategies, **settings):
    """Write a config for these prices, and paper-trade it."""
    timed(prices).rename_axis("time").to_csv(folder / "prices.csv")
    (folder / "mine.py").write_text(PLUGINS)
    config = {"feed": "prices.csv", "bounds": {"name": "fixed", **NARROW}, "plugins": ["mine.py"]}
    (folder / "c.yaml").write_text(json.dumps(config | settings | {"strategies": strategies}))
    return cli("paper", "c.yaml", "--replay", "--speed", "inf", "--json").json


def test_the_worst_case_is_the_same_whatever_comes():
    steps = [{"up_to": 20, "ratio": 7}, {"up_to": 50, "ratio": 3}, {"ratio": 5}]
    strategies = [{"name": "profile", "steps": steps}, "twap"]
    for peak, promise in ((10, 7), (30, 3), (60, 5)):
        result = run([2, peak, 1], strategies, execution={"fee": 0.2, "slippage": 0.5})
        assert promises(result["profile"]) == pytest.approx((promise / 0.4, 7 / 0.4, None))
        assert promises(result["twap"]) == (None, None, None)


def test_a_run_shows_both_promises(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(
        "feed: {name: ecb, start: 2023-01-01, end: 2024-12-31}\nwarmup: 255\nstrategies: [profile]"
    )
    (profile,) = cli("run", "c.yaml", "--json").json["results"]
    assert (profile["guarantee"], profile["worst_case"]) == pytest.approx((1.046, 1.264), abs=5e-4)
    shown = cli("run", "c.yaml").out
    assert "guarantee: the ratio that it had promised for the highest price that came" in shown
    assert "worst: the worst case, promised in advance" in shown


def test_every_term_of_the_guarantee_with_lots():
    """Of five fills, two come before the end and at no new high: `m` is 3, and at most 5."""
    costs = {"fee": 0.1, "fixed_fee": 0.9, "lot": 1, "min_order": 2}
    twap = {"name": "twap", "guard": True, "robustness": 5}
    (result,) = run([8, 6, 10, 5, 1], [twap], budget=1000, execution=costs).results
    assert len(result.fills) == 5
    stuck = (1 + 2) / 1000
    assert result.guarantee == pytest.approx(1 / (0.9 * (1 / 5 - 3 * stuck) - 5 * 0.9 / 10_000))
    assert result.worst_case == pytest.approx(1 / (0.9 * (1 / 5 - 5 * stuck) - 5 * 0.9 / 1000))


def test_a_strategy_that_trades_only_at_highs_can_miss_its_price_once():
    (result,) = run([4, 10, 40, 1], [R4], budget=1000, execution={"min_value": 5}).results
    assert promises(result) == pytest.approx((1 / (1 / 4 - 0.005), 1 / (1 / 4 - 0.005), None))


def test_with_resting_orders_every_fill_can_miss_its_price():
    """Three bars and four rungs allow seven orders. All four rungs fill, and then the rest."""
    hold = {"name": "hold", "guard": True, "robustness": 1.5}
    execution = {"fill": "limit", "rungs": 4, "lot": 1}
    (result,) = run([41, 69, 40], [hold], budget=1000, execution=execution, **NARROW).results
    assert len(result.fills) == 5
    assert promises(result) == pytest.approx((1 / (1 / 1.5 - 0.006), 1 / (1 / 1.5 - 0.008), None))


def test_an_unfinished_run_counts_the_fee_of_its_closing_order():
    (whole,) = run([4, 10, 40, 1], [R4], budget=1000, execution={"fixed_fee": 5}).results
    paths = replace(whole.guarantees.paths, close=np.array([4.0, 10, 40]))
    paused = replace(
        whole.guarantees, paths=paths, fills=Fills.of(whole.fills[:-1]), finished=False
    )
    assert paused.for_best_price == pytest.approx(1 / (1 / 4 - 5 / 1000 - 3 * 5 / 40_000))


def test_a_ladder_does_not_count_on_lots_that_a_better_price_makes_too_small():
    """One lot meets the minimum at 70, but not at 50, where two cost too much."""
    settings = {"side": "buy", "budget": 75, **NARROW}
    execution = {"fill": "limit", "lot": 1, "min_value": 60}
    (result,) = run(
        [70, 50], [{"name": "threat", "trust": 1}], execution=execution, **settings
    ).results
    assert (result.dust, *promises(result)) == (75, None, None, None)
    assert "could take all" in result.guarantees.void


def test_the_smallest_order_limits_the_fees_of_a_long_run():
    costs = {"fixed_fee": 0.5, "lot": 50}
    (result,) = run([10] * 99, [R4], budget=1000, execution=costs).results
    assert result.worst_case == pytest.approx(1 / (1 / 4 - 50.5 / 1000 - 20 * 0.5 / 1000))


@BOTH_ENGINES
@pytest.mark.parametrize(
    ("prices", "factor"),
    [
        ([10, 101], 1.01),
        ([10, 50, 0.8], 1 / 0.8),
        ([10, 0.5, 50, 2], 1),  # nothing was sold below the bound
    ],
)
@pytest.mark.parametrize("side", ["sell", "buy"])
def test_each_percent_past_a_bound_costs_a_percent(engine, side, prices, factor):
    prices = prices if side == "sell" else 100 / np.array(prices)
    result = run(prices, [R4, "twap"], side=side, engine=engine, execution={"fee": 0.2})
    assert promises(result["threat"]) == pytest.approx((None, 5, 5 * factor))
    assert promises(result["twap"]) == (None, None, None)
    assert f"{5 * factor:.4f}" in repr(result)
    assert "weakened" in repr(result)


def test_past_both_bounds_with_a_minimum_order():
    twap = {"name": "twap", "guard": True, "robustness": 5}
    (result,) = run([8, 0.5, 120, 9], [twap], budget=1000, execution={"min_value": 4}).results
    assert [fill.price for fill in result.fills] == [8, 0.5, 120]
    expected = 1.2 / (0.5 * (1 / 5 - 2 * (4 / 0.5) / 1000))
    assert result.guarantee_beyond_bounds == pytest.approx(expected)


def test_a_ladder_in_advance_and_past_the_bounds():
    """Its one rung sells all at 4, so it is worst for a high of 100."""
    limit = {"fill": "limit", "rungs": 1, "fee": 0.2}
    (missed,) = run([2, 3, 0.5], [R4], execution=limit).results
    assert promises(missed) == pytest.approx((None, missed.worst_case, 3 / 0.8 * 2))
    four = {"fill": "limit", "rungs": 4}
    kept, broken = (run([2, 20, end], [R4], execution=four)["threat"] for end in (1, 0.5))
    assert broken.ratio < broken.guarantee_beyond_bounds == pytest.approx(2 * kept.guarantee)
    (passed,) = run([2, 3, 0.5, 2], [R4], execution=limit | {"min_value": 0.75}).results
    assert passed.guarantee_beyond_bounds == pytest.approx(3 / 0.8)
    (stranded,) = run([2, 3, 0.5], [R4], execution=limit | {"min_value": 0.75}).results
    assert (stranded.proceeds, stranded.guarantee_beyond_bounds) == (0, None)
    config = {"bounds": {"name": "fixed", "low": 1, "high": 100}, "strategies": [R4]}
    planned = owt_bt.plan(config | {"execution": limit, "plan": {"price": 2}})["threat"]
    assert missed.worst_case == pytest.approx(planned.outcomes["guarantee"].max())


@BOTH_ENGINES
@pytest.mark.parametrize("end", [41, 68, 39])
def test_a_plugin_loses_its_guarantee_on_the_bar_that_breaks_it(engine, end):
    result = run([45, 69, end], [Idle], engine=engine, **NARROW)
    assert promises(result["idle"]) == (None, None, None)
    by_bar = result["idle"].series["guarantee"].tolist()
    assert by_bar == pytest.approx([best_robustness(1.75), np.nan, np.nan], nan_ok=True)
    assert "did not trade as its profile demands on bar 1." in " ".join(result.notes)


def test_a_plugin_that_sells_too_much_has_no_worst_case():
    (hasty,) = run([45, 46, 41], [Hasty], **NARROW).results
    assert promises(hasty) == (pytest.approx(best_robustness(1.75)), None, None)


def test_the_guard_gives_a_plugin_its_robustness_back():
    (idle,) = run(
        [50, 69, 41], [{"name": Idle, "guard": True, "robustness": 1.3}], **NARROW
    ).results
    assert (idle.ratio, *promises(idle)) == pytest.approx((1.3, 1.3, 1.3, None), abs=0.02)


@pytest.mark.parametrize("prices", [[50, 69, 41], [50, 69, 68], [45, 55, 56, 54], [45, 46, 39]])
def test_paper_and_status_promise_what_run_does(cli, tmp_path, prices):
    paper = replay(cli, tmp_path, prices, ["idle", "boastful", "faithful", "threat"])
    status = cli("status", "c.replay.sqlite", "--json").json
    keys = ("guarantee", "worst_case", "guarantee_beyond_bounds")
    backtest = cli("run", "c.yaml", "--json").json
    seen = [[[r[key] for key in keys] for r in d["results"]] for d in (paper, status, backtest)]
    assert seen[0] == seen[1] == seen[2]
    idle, boastful, faithful, threat = seen[0]
    assert faithful == threat
    assert threat[1] == pytest.approx(1.221, abs=5e-4)
    assert (idle == boastful == [None] * 3) == (max(prices) > 50)


@BOTH_ENGINES
@pytest.mark.parametrize("fill", ["close", "limit", "next-open"])
def test_the_guard_holds_under_every_fill(engine, fill):
    hold = {"name": "hold", "guard": True, "robustness": 1.3}
    settings = {"execution": {"fill": fill}, "engine": engine, **NARROW}
    result = run([41, 55, 69, 40], [GUARDED_STEPS, hold], **settings)
    assert result.notes == [n for n in result.notes if "no ladder" in n]
    for each in result.results:
        assert each.ratio <= each.guarantee <= each.worst_case == pytest.approx(1.3, abs=1e-9)


@BOTH_ENGINES
@pytest.mark.parametrize(("side", "gap", "factor"), [("sell", 50, 1.8), ("buy", 220, 2)])
def test_an_open_past_the_worst_bound_weakens_the_guarantee(engine, side, gap, factor):
    settings = {"side": side, "execution": {"fill": "next-open"}, "engine": engine}
    twap = {"name": "twap", "guard": True, "robustness": 1.2}
    early, result = (
        run(pd.DataFrame({"open": opens, "close": 100}), [twap], 90, 110, **settings)
        for opens in ([gap, 100, 100], [100, gap, 100])
    )
    assert (early.breached, early["twap"].guarantee) == (False, pytest.approx(1.2))
    assert (result.breached, result["twap"].guarantee) == (True, None)
    assert result["twap"].guarantee_beyond_bounds == pytest.approx(1.2 * factor)
    assert f"(bar 1), when the price {gap} left the bounds" in " ".join(result.notes)


def test_the_guard_sells_into_a_spike_that_no_close_shows():
    bars = pd.DataFrame({"high": [41, 69, 41], "close": [41, 41, 40]})
    hold = {"name": "hold", "guard": True, "robustness": 1.3}
    (result,) = run(bars, [hold], execution={"fill": "limit"}, **NARROW).results
    assert 1.28 < result.ratio <= result.guarantee == pytest.approx(1.3)


def test_a_guard_with_too_few_rungs_says_what_it_holds():
    hold = {"name": "hold", "guard": True, "robustness": 1.25}
    result = run([40, 59, 40], [hold], execution={"fill": "limit", "rungs": 2}, **NARROW)
    held = best_robustness(1.75) * (70 / 50) ** 0.5
    assert result["hold"].guarantee == pytest.approx(held)
    assert f"hold a ratio of {held:.6g} before costs, and not the 1.25" in result.notes[-1]


@pytest.mark.parametrize("fill", ["limit", "next-open"])
@pytest.mark.parametrize(("prices", "high", "ratio"), [([1, 2, 1], 2, 2), ([1, 1.99, 1], 2.2, 2)])
def test_a_tick_too_coarse_for_a_first_rung_weakens_the_guarantee(fill, prices, high, ratio):
    execution = {"fill": fill, "tick": 1}
    result = run(prices, [{"name": "hold", "guard": True}], high=high, execution=execution)
    [hold] = result.results
    assert hold.ratio == pytest.approx(prices[1])
    assert hold.guarantee == hold.worst_case == pytest.approx(ratio)
    assert "as far as the tick allows" in " ".join(result.notes)


@pytest.mark.parametrize("side", ["sell", "buy"])
def test_a_resting_guard_keeps_its_guarantee_with_any_tick(side):
    rng = np.random.default_rng(0)
    for _ in range(150):
        low, M = rng.uniform(0.5, 5), np.exp(rng.uniform(0.05, 2))
        rates = np.append(M ** rng.choice([0, 1, rng.random()]), hard_rates(rng, M, 4))
        prices = np.clip(low * rates if side == "sell" else low * M / rates, low, low * M)
        execution = {"fill": "limit", "tick": rng.choice([0.1, 1, 5]), "rungs": rng.integers(1, 6)}
        hold = {"name": "hold", "guard": True, "trust": rng.choice([0, 0.3])}
        [result] = run(prices, [hold], low, low * M, side=side, execution=execution).results
        assert result.ratio <= result.guarantee <= result.worst_case


def test_a_rung_that_fills_at_once_counts_for_what_a_guarded_ladder_holds():
    threat = {"name": "threat", "guard": True}
    result = run([190, 199, 50], [threat], 50, 200, execution={"fill": "limit"})
    assert result["threat"].guarantees.robustness == pytest.approx(best_robustness(4))
    assert not any("hold a ratio" in note for note in result.notes)


def test_a_plan_obeys_the_guard():
    config = {"bounds": {"name": "fixed", **NARROW}, "strategies": [GUARDED_STEPS]}
    plan = owt_bt.plan(config | {"plan": {"price": 41}})
    assert (plan["profile"].worst_ratio, plan.notes) == (pytest.approx(1.3), [])
    assert len(plan.orders) <= 20


@BOTH_ENGINES
@pytest.mark.parametrize(("side", "budget"), [("buy", 100), ("sell", 2)])
@pytest.mark.parametrize("minimum", [{"min_value": 11}, {"min_order": 0.22}], ids=str)
def test_twap_strands_nothing_on_flat_prices(engine, side, budget, minimum):
    settings = {"side": side, "budget": budget, "execution": minimum, "engine": engine}
    summary = run([50] * 30, ["twap", "now"], **settings, **NARROW).summary
    assert summary["dust"].tolist() == [0, 0]
    assert summary["vs_twap_bps"].tolist() == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize(("low", "amounts"), [(9.5, [1, 1]), (8, [2]), (0.01, [2])])
def test_a_rest_is_taken_along_if_a_fall_would_strand_it(low, amounts):
    (twap,) = run([10, 10], ["twap"], low=low, budget=2, execution={"min_value": 9}).results
    assert twap.trades.amount.tolist() == amounts


def test_wide_bounds_do_not_make_every_rest_too_small():
    (twap,) = run([10, 10], ["twap"], low=0.01, budget=2, execution={"min_value": 4}).results
    assert twap.trades.amount.tolist() == [1, 1]


def test_a_journal_of_the_first_release_resumes_under_its_own_rule(cli, tmp_path, monkeypatch):
    """Its seventh order, on bar 27, left 6.67 of 100, which an order now takes along."""
    settings = {"side": "buy", "budget": 100, "execution": {"min_value": 11}}
    with monkeypatch.context() as released:
        released.setattr("owt_bt.live.start.TRADING_RULES", 1)
        replay(cli, tmp_path, [50] * 30, ["twap"], **settings)
    with closing(sqlite3.connect(tmp_path / "c.replay.sqlite")) as db, db:
        db.execute("UPDATE run SET finished = 0, terms = json_remove(terms, '$.trading_rules')")
        db.execute("DELETE FROM candles WHERE bar = 29")
        db.execute("UPDATE totals SET candles = candles - 1")
    resumed = cli("paper", "c.yaml", "--replay", "--speed", "inf", "--json")
    assert "Resuming after 29 bars" in resumed.err
    assert resumed.json["results"][0]["dust"] == pytest.approx(100 / 15)
    (tmp_path / "c.replay.sqlite").unlink()
    assert replay(cli, tmp_path, [50] * 30, ["twap"], **settings)["results"][0]["dust"] == 0


@pytest.mark.parametrize(("side", "price"), [("sell", 41.0), ("buy", 69.0)])
def test_a_promise_that_no_algorithm_could_hold_is_no_worst_case(side, price):
    class Boastful(owt_bt.Policy):
        name = "boastful"

        def promise(self, top):
            return 1.05

        def target(self, now):
            return 0

    bounds = {"name": "fixed", "low": 40, "high": 70}
    config = {"side": side, "bounds": bounds, "warmup": 0, "strategies": [Boastful]}
    (done,) = owt_bt.run(config, prices=pd.Series([price] * 3), engine="fast").results
    assert (done.guarantee, done.worst_case) == (1.05, None)
