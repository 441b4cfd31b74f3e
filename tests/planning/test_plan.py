import io
import json

import numpy as np
import pandas as pd
import pytest
from support.runs import EXAMPLE_STEPS, REFERENCE, run

import owt_bt

BOUNDS = {"name": "fixed", "low": 1, "high": 100}
PROFILE = {"name": "profile", "robustness": 4, "band": 0.1}
BARE = {"bounds": BOUNDS, "predictor": {"name": "fixed", "value": 67.8}, "strategies": [PROFILE]}
COSTS = {
    "fee": 0.001,
    "fixed_fee": 0.5,
    "slippage": 0.002,
    "lot": 0.5,
    "min_value": 9,
    "tick": 0.05,
}


@pytest.mark.parametrize("execution", [{"rungs": 1}, {"rungs": 5}, COSTS], ids=str)
@pytest.mark.parametrize(
    ("side", "today", "prediction"), [("sell", 1, 67.8), ("sell", 20, 30), ("buy", 70, 9)]
)
@pytest.mark.parametrize("name", ["threat", "po", "profile", "ada-po"])
def test_a_backtest_of_the_ladder_meets_the_plan_and_nearly_reaches_it(
    name, side, today, prediction, execution
):
    settings = {"side": side, "budget": 10_000, "execution": execution | {"fill": "limit"}}
    predictor = {"name": "fixed", "value": prediction}
    config = {
        "bounds": BOUNDS,
        "predictor": predictor,
        "strategies": [name],
        "plan": {"price": today},
    }
    planned = owt_bt.plan(config | settings)[name]
    worst_bound, almost = (1, 1 - 1e-9) if side == "sell" else (100, 1 + 1e-9)
    for row in planned.outcomes.iloc[:: max(len(planned.outcomes) // 4, 1)].itertuples():
        peak = row.to_price * almost
        prices = [*np.linspace(today, peak, 20), worst_bound]
        (outcome,) = run(prices, [name], prediction=prediction, **settings).results
        assert 0.99 * row.guarantee <= outcome.ratio <= row.guarantee * (1 + 1e-12)
        assert outcome.guarantee == pytest.approx(planned.guarantee(peak))
        assert (
            outcome.trades.price[: row.rungs_filled].tolist()
            == planned.orders["price"][: row.rungs_filled].tolist()
        )


def test_more_rungs_come_nearer_to_the_ideal_profile():
    plans = [owt_bt.plan(BARE | {"execution": {"rungs": n}})["profile"] for n in (3, 30, 3000)]
    assert [len(plan.orders) for plan in plans] == [3, 30, 3000]
    assert plans[0].worst_ratio > plans[1].worst_ratio > plans[2].worst_ratio > 4
    assert plans[2].worst_ratio == pytest.approx(4, rel=1e-3)
    assert plans[2].guarantee(np.array([61.02, 74.5])) == pytest.approx(2.4158, rel=1e-3)
    assert plans[0].orders["amount"].sum() == pytest.approx(1)


def test_orders_are_rounded_to_the_tick_and_the_lot():
    orders = owt_bt.plan(BARE | {"budget": 7, "execution": {"tick": 0.1, "lot": 0.01}}).orders
    assert orders["price"].tolist() == orders["price"].round(1).tolist()
    assert orders["units"].tolist() == orders["units"].round(2).tolist()
    assert orders["units"].sum() == pytest.approx(7)


def test_feasibility_and_best_scale_are_shown():
    strict = {"name": "profile", "label": "strict", "steps": [{"ratio": 2}]}
    strategies = [{"name": "profile", "steps": EXAMPLE_STEPS}, strict, "twap"]
    plan = owt_bt.plan({"bounds": BOUNDS, "strategies": strategies})
    assert plan.summary["feasible"].to_dict() == {"profile": True, "strict": False}
    scales = [REFERENCE["example_steps"]["best_scale"], 3.6286495970202823 / 2]
    assert plan.summary["best_scale"].tolist() == pytest.approx(scales)
    assert [note.split(":")[0] for note in plan.notes] == ["strict", "twap"]
    assert "1.814325" in plan.notes[0]


def test_a_plan_starts_from_a_part_sold_position():
    position = {"price": 20, "converted": 40, "average_price": 25, "best_price": 30}
    planned = owt_bt.plan(BARE | {"budget": 100, "plan": position})["profile"]
    floor = 40 * 25 + 60 * 1
    assert planned.orders["amount"].sum() == pytest.approx(60)
    assert planned.orders["price"][0] == pytest.approx(4 * floor / 100)
    assert planned.outcomes["average_price"][0] == pytest.approx(floor / 100)
    assert planned.guarantee(20) == pytest.approx(30 * 100 / floor)
    assert planned.guarantee(67.8) < 2.4158


def test_a_position_that_cannot_meet_the_profile_is_told_so():
    plan = owt_bt.plan(BARE | {"plan": {"price": 3, "converted": 0.7, "average_price": 2}})
    assert "too much went too early" in plan.notes[0]
    assert plan["profile"].worst_ratio > 6


def test_todays_plan_has_the_bounds_and_ladder_of_a_backtest_from_today():
    feed = {"name": "ecb", "start": "2024-01-01", "end": "2024-09-30"}
    config = {"warmup": 126, "strategies": ["profile"], "execution": {"fill": "limit"}}
    result = owt_bt.run(config | {"feed": feed}, engine="fast")
    plan = owt_bt.plan(config | {"feed": feed | {"end": "2024-07-01"}, "plan": {"bars": 66}})
    assert plan.to_dict()["bounds"].items() < result.to_dict()["bounds"].items()
    assert result["profile"].guarantee == pytest.approx(
        plan["profile"].guarantee(result.best_price)
    )


def test_the_command_prints_a_table_json_and_csv(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(json.dumps(BARE))
    (planned,) = cli("plan", "c.yaml", "--rungs", 4, "--json", "--out", "out").json["results"]
    orders = pd.read_csv(io.StringIO(cli("plan", "c.yaml", "--rungs", 4, "--csv").out))
    assert orders["price"].tolist() == pytest.approx([rung["price"] for rung in planned["ladder"]])
    assert orders.equals(pd.read_csv(tmp_path / "out" / "ladder.csv"))
    rows = [
        line.split() for line in cli("plan", "c.yaml", "--rungs", 4).out.splitlines() if "%" in line
    ]
    for row, outcome in zip(rows, planned["outcomes"], strict=True):
        assert -1e-10 <= float(row[-1]) - outcome["guarantee"] < 1e-4


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bounds": "volatility"}, "need past prices"),
        ({"bounds": "hindsight"}, "would look at the future"),
        ({"plan": {"price": 101}}, "outside the bounds"),
        ({"plan": {"converted": 0.5}}, "needs both"),
        ({"plan": {"converted": 1, "average_price": 5}}, "leaves nothing"),
        ({"strategies": ["twap"]}, "nothing to plan"),
        ({"predictor": None}, "`fixed` predictor"),
    ],
)
def test_bad_plans_are_explained(settings, message):
    with pytest.raises(owt_bt.ConfigError, match=message):
        owt_bt.plan(BARE | settings)


@pytest.mark.parametrize("seed", range(40))
def test_any_position_gets_a_ladder_whose_guarantee_holds(seed):
    rng = np.random.default_rng(seed)
    side, (today, average, prediction) = rng.choice(["sell", "buy"]), 100 ** rng.random(3)
    today = rng.choice([today, 1, 100], p=[0.8, 0.1, 0.1])
    converted = 1000 * rng.random()
    position = {"price": today, "converted": converted, "average_price": average / 2}
    predictor = {"name": "fixed", "value": prediction}
    settings = {"side": side, "budget": 1000, "plan": position, "execution": {"tick": 0.01}}
    planned = owt_bt.plan(BARE | settings | {"predictor": predictor})["profile"]
    orders, power = planned.orders, 1 if side == "sell" else -1
    assert converted + orders["amount"].sum() <= 1000 * (1 + 1e-12)
    for peak in np.linspace(today, 100 if side == "sell" else 1, 25):
        filled = orders[orders["price"] ** power <= peak**power]
        rest = 1000 - converted - filled["amount"].sum()
        proceeds = converted * (average / 2) ** power + filled["amount"] @ filled["price"] ** power
        proceeds += rest * (1 if side == "sell" else 0.01)
        ratio = 1000 * max(peak**power, (average / 2) ** power) / proceeds
        assert ratio == pytest.approx(planned.guarantee(peak))
        assert ratio <= planned.worst_ratio * (1 + 1e-9)


SALE = {
    "budget": 1000,
    "bounds": {"name": "fixed", "low": 40, "high": 100},
    "predictor": {"name": "fixed", "value": 75},
    "strategies": [{"name": "profile", "band": 0.05}],
    "execution": {"rungs": 6, "tick": 0.05, "lot": 1, "fee": 0.001},
}


def test_a_best_price_that_was_missed_is_made_up_for_today():
    """The robustness 1.6025 asks for a floor of 75 / 1.6025, and so for 377.9 units at 58."""
    plan = owt_bt.plan(SALE | {"plan": {"price": 58, "best_price": 75}})
    assert plan.orders.loc[0, ["price", "units"]].tolist() == [58, 377]
    if_exact = 75_000 / (0.999 * (377 * 58 + 623 * 40))
    assert plan["profile"].guarantee_if_exact == pytest.approx(if_exact)
    assert f"{if_exact + 5e-5:.4f} if the highest price is the predicted 75" in repr(plan)
    assert plan["profile"].worst_ratio < 1.65
    assert "too little went at 75" in plan.notes[0]
    assert "sell 377 at today's price" in plan.notes[1]


def test_a_prediction_that_the_past_has_beaten_cannot_be_exact():
    plan = owt_bt.plan(SALE | {"plan": {"price": 58, "best_price": 76}})
    assert "is the predicted" not in repr(plan)


def test_a_best_price_beyond_the_bounds_has_broken_them():
    with pytest.raises(owt_bt.ConfigError, match=r"150 is outside the bounds .* already broken"):
        owt_bt.plan(SALE | {"plan": {"price": 58, "best_price": 150}})


@pytest.mark.parametrize("seed", range(20))
def test_a_part_done_plan_keeps_the_robustness_if_any_sale_today_can(seed):
    rng, side = np.random.default_rng(seed), ["sell", "buy"][seed % 2]
    rate, top = np.sort(2.5 ** rng.random(2))
    sold, average = 0.3 * rng.random(), rng.uniform(1, top)
    rates = {"price": rate, "best_price": top, "average_price": average}
    position = {key: 40 * x if side == "sell" else 100 / x for key, x in rates.items()}
    strategy = {"name": "profile", "robustness": 1.6, "guard": seed % 4 > 1}
    changes = {"side": side, "strategies": [strategy], "execution": {"rungs": 300}}
    plan = owt_bt.plan(SALE | changes | {"plan": position | {"converted": 1000 * sold}})
    sales = np.linspace(0, 1 - sold, 2000)[:, None]
    floors, ratios = 1 + sold * (average - 1) + sales * (rate - 1), np.linspace(1.6, 2.5, 500)
    climbs = np.log(np.maximum(1.5 / (ratios * floors - 1), 1)) / ratios
    kept = ((ratios * floors >= top) & (climbs <= 1 - sold - sales)).any(axis=0)
    assert plan["profile"].worst_ratio <= 1.005 * ratios[kept][0]
    assert plan["profile"].worst_ratio == pytest.approx(plan["profile"].outcomes["guarantee"].max())


def test_csv_warns_of_several_ladders_and_can_pick_one(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(json.dumps(BARE | {"strategies": ["threat", "po", "twap"]}))
    mixed, picked = (cli("plan", "c.yaml", "--csv", *more) for more in ([], ["--strategy", "po"]))
    orders = pd.read_csv(io.StringIO(mixed.out)).query("label == 'po'").reset_index(drop=True)
    assert pd.read_csv(io.StringIO(picked.out)).equals(orders)
    assert "--strategy LABEL" in mixed.err and "--strategy" not in picked.err
    assert "twap: there is no ladder" in mixed.err and "owt-bt today" in mixed.err
    for label, advice in (("twap", "owt-bt today"), ("treat", "Did you mean 'threat'?")):
        refused = cli("plan", "c.yaml", "--strategy", label)
        assert refused.code == 2 and advice in refused.err


@pytest.mark.parametrize("side", ["sell", "buy"])
def test_the_orders_are_totalled_in_both_currencies(side):
    feed = {"name": "ecb", "pair": "USD/JPY", "end": "2024-06-28"}
    settings = {"side": side, "budget": 5e6, "execution": {"fee": 0.01}}
    plan = owt_bt.plan({"feed": feed, "strategies": ["po", "ada-po"], **settings})
    orders, totals = plan["po"].orders, plan.summary.loc["po"]
    value = (orders["units"] * orders["price"]).sum()
    assert totals["total_cash"] == pytest.approx(value * 0.99 if side == "sell" else value / 0.99)
    assert totals["total_units" if side == "sell" else "total_cash"] == pytest.approx(5e6)
    text = repr(plan)
    assert text.count("The limit orders of") == 1 and "of po and ada-po:" in text
    assert f"{side} USD" in text and "for JPY" in text
    assert "5,000,000" in next(line for line in text.splitlines() if line.startswith("total"))


def test_a_plan_has_the_bounds_of_today_beside_a_strategy_that_learns():
    config = {
        "feed": {"name": "ecb", "end": "2024-06-28"},
        "horizon": {"start": "2024-06-03", "bars": 60},
        "predictor": {"name": "lookback-max", "window": 60},
        "strategies": ["profile", "bayes"],
    }
    planned, today = owt_bt.plan(config), owt_bt.today(config)
    assert planned.config.warmup == today.config.warmup > 250
    assert planned.to_dict()["bounds"].items() <= today.to_dict()["bounds"].items()


@pytest.mark.parametrize(("side", "price"), [("sell", 58), ("buy", 90)])
@pytest.mark.parametrize("predicted", [200 / 3, 220 / 3])
def test_an_exact_prediction_reaches_the_order_that_waits_for_it(side, price, predicted):
    config = {
        "side": side,
        "bounds": {"name": "fixed", "low": 40, "high": 100},
        "predictor": {"name": "fixed", "value": predicted},
        "strategies": ["po"],
        "plan": {"price": price},
    }
    planned = owt_bt.plan(config)["po"]
    assert planned.guarantee_if_exact == pytest.approx(planned.steps["ratio"].min(), rel=0.01)
