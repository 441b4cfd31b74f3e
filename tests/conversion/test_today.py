import json

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

import owt_bt
from owt_bt.extension.registry import installed_registry

HISTORY, BARS = 70, 7
DAYS = pd.bdate_range("2024-01-01", periods=HISTORY + BARS, tz="UTC")
START = str(DAYS[HISTORY].date())
_RNG = np.random.default_rng(3)
_MOVES = np.append(_RNG.normal(0, 0.01, HISTORY + 1), [0.012, -0.02, 0.03, -0.045, 0.01, 0.004])
PRICES = pd.DataFrame(
    {"close": 50 * np.exp(_MOVES.cumsum()), "volume": _RNG.uniform(2e3, 6e3, len(DAYS))}, DAYS
)
_REGISTRY = installed_registry()
BUILT_IN = [
    name
    for name, cls in _REGISTRY.classes["strategy"].items()
    if _REGISTRY.sources[cls] == "owt-bt"
]


def config_of(strategies, **more):
    horizon = {"start": START, "bars": BARS}
    return {"horizon": horizon, "budget": 1000, "strategies": strategies, **more}


def record(path, rows):
    lines = [",".join(map(str, row)) for row in rows]
    path.write_text("\n".join(["time,price,amount,fee", *lines]))
    return path


def follow(config, path, prices=PRICES, rows=(), since=0):
    """Trade each day's order at its close, and record it."""
    rows = list(rows)
    for day in range(HISTORY + since, len(prices)):
        known = prices[: day + 1]
        today = owt_bt.today(config | {"fills": record(path, rows)}, prices=known)
        assert today.bars_left == len(prices) - 1 - day
        if today.order_now:
            rows.append((DAYS[day].date(), known["close"].iloc[-1], today.order_now, 0))
    return rows


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("name", BUILT_IN)
def test_following_each_days_order_gives_the_fills_of_a_run(name, side, tmp_path):
    config = config_of([name], side=side)
    rows = follow(config, tmp_path / "mine.csv")
    result = owt_bt.run(config | {"fills": record(tmp_path / "mine.csv", rows)}, prices=PRICES)
    mine, its = result["actual"].trades, result[name].trades
    assert (mine.bar.tolist(), mine.price.tolist()) == (its.bar.tolist(), its.price.tolist())
    assert mine.amount == pytest.approx(its.amount, rel=1e-9)


@pytest.mark.parametrize(
    "more",
    [
        {"execution": {"lot": 7, "min_order": 30}},
        {"execution": {"impact": 0.7, "max_participation": 0.03}},
        {"execution": {"fill": "limit"}},
        {"horizon": {"start": START, "until": str(DAYS[-1].date())}},
        {"predictor": {"name": "volatility", "every": 1}, "strategies": ["ada-po"]},
    ],
)
def test_so_it_does_under_other_settings(more, tmp_path):
    config = config_of(["threat"]) | more
    amounts = [row[2] for row in follow(config, tmp_path / "mine.csv")]
    fills = owt_bt.run(config, prices=PRICES).fills
    assert amounts == pytest.approx(fills.groupby("bar")["amount"].sum().tolist())


def test_with_next_open_the_order_is_tomorrows_fill():
    config = config_of(["twap"], execution={"fill": "next-open"})
    today = owt_bt.today(config, prices=PRICES[: HISTORY + 1])
    assert today.order_now == pytest.approx(1000 / BARS)
    assert "at the next open" in repr(today).splitlines()[0]


class Thirds(bt.Strategy):
    def next(self):
        self.sell(size=300)


def test_it_follows_a_plain_backtrader_strategy():
    config = config_of(["Thirds"], bounds={"name": "fixed", "low": 1, "high": 99})
    today = owt_bt.today(config, prices=PRICES[: HISTORY + 2], plugins=[Thirds])
    assert (today.order_now, today["Thirds"].converted) == pytest.approx((300, 600))


@pytest.mark.parametrize("seed", range(8))
def test_the_guarantee_holds_for_a_user_who_strayed(seed, tmp_path):
    rng, path, known = np.random.default_rng(seed), tmp_path / "mine.csv", 3
    side, name = ["sell", "buy"][seed % 2], ["threat", "po", "ada-po", "bayes"][seed // 2 % 4]
    config = config_of(
        [name],
        side=side,
        bounds={"name": "fixed", "low": 25, "high": 100},
        predictor={"name": "fixed", "value": 60},
        execution={"lot": 0.1} if seed in (1, 4) else {},
    )

    def prices(rates):
        closes = 25 * np.array(rates) if side == "sell" else 100 / np.array(rates)
        return pd.DataFrame({"close": [*PRICES["close"][:HISTORY], *closes]}).pipe(
            lambda frame: frame.set_axis(DAYS[: len(frame)])
        )

    past = rng.uniform(1.2, 3, known).tolist()
    closes = prices(past)["close"]
    amounts = rng.uniform(0, 450, known - 1) * (rng.random(known - 1) < 0.6)
    rows = [
        (DAYS[HISTORY + n].date(), closes.iloc[HISTORY + n], a, 0) for n, a in enumerate(amounts)
    ]
    today = owt_bt.today(config | {"fills": record(path, rows)}, prices=prices(past))
    stated = today.advice[name].guarantee
    rows.append((DAYS[HISTORY + known - 1].date(), closes.iloc[-1], today.order_now, 0))
    ratios = []
    for ahead in ([1, 1, 1, 1], [rng.uniform(max(past), 4), 1, 1, 1], [3.2, 3.6, 3.99, 1]):
        whole = prices(past + ahead)
        traded = follow(config, path, whole, rows, since=known)
        done = owt_bt.run(config | {"fills": record(path, traded)}, prices=whole, engine="fast")
        ratios.append(done["actual"].ratio)
    assert 0.8 * stated < max(ratios) <= stated * (1 + 1e-9)


def test_a_position_that_is_ahead_waits_for_a_better_price(tmp_path):
    config, known = config_of(["threat"]), PRICES[: HISTORY + 2]
    usual = owt_bt.today(config, prices=known).advice["threat"]
    fills = record(tmp_path / "mine.csv", [(START, known["close"].iloc[-2], 700, 0)])
    ahead = owt_bt.today(config | {"fills": fills}, prices=known).advice["threat"]
    assert (ahead.order_now, ahead.acts, usual.acts) == (0, "above", "above")
    assert ahead.acts_at > usual.acts_at
    for factor, acts in ((0.9999, False), (1.0001, True)):
        later = PRICES[: HISTORY + 3].copy()
        later.iloc[-1, 0] = ahead.acts_at * factor
        assert bool(owt_bt.today(config | {"fills": fills}, prices=later).order_now) == acts


def test_only_a_price_that_should_have_been_followed_is_stale():
    config = {"horizon": {"bars": 5}, "strategies": ["twap"]}
    yesterday = pd.Timestamp.now("UTC").normalize() - pd.Timedelta(days=1)
    for days_old, overdue in ((0, 0), (2, 2)):
        days = pd.date_range(end=yesterday - pd.Timedelta(days=days_old), periods=len(PRICES))
        today = owt_bt.today(config, prices=PRICES.set_axis(days))
        assert today.overdue == overdue
        assert ("stale" in repr(today).splitlines()[0]) == today.to_dict()["stale"] == bool(overdue)


def test_nothing_is_ordered_after_the_horizon():
    config = config_of(["twap"]) | {"horizon": {"start": START, "bars": 3}}
    today = owt_bt.today(config, prices=PRICES)
    assert (today.order_now, today.bars_left, today.is_over) == (0, 0, True)
    assert today.fills.equals(owt_bt.run(config, prices=PRICES).fills)


def test_the_command_takes_a_price_file_and_saves(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PRICES.to_csv("prices.csv")
    assert "--bars" in cli("today", "prices.csv").err
    assert cli("today", "prices.csv", "--bars", 9).out.startswith("Sell ")
    said = cli("today", "prices.csv", "--bars", 9, "--json", "--out", "out").json
    assert (said["bars"], said["bars_left"]) == (1, 8)
    assert said["results"][-1]["order_now"] == pytest.approx(1 / 9)
    assert json.dumps(owt_bt.load("out").to_dict()) == json.dumps(said)
    assert cli("today", "out/config.yaml", "--json").json["results"] == said["results"]


@pytest.mark.parametrize("fill", ["next-open", "limit"])
def test_nothing_is_promised_that_needs_orders_which_are_not_listed(fill):
    config = config_of([{"name": "twap", "guard": True}], execution={"fill": fill})
    today = owt_bt.today(config, prices=PRICES[: HISTORY + 1])
    assert today["twap"].worst_case
    assert today.advice["twap"].guarantee is None
    assert any("needs resting orders" in note for note in today.notes)


def test_a_limit_order_that_was_not_placed_does_not_get_its_price(tmp_path):
    config = config_of(["threat"], execution={"fill": "limit"})
    known = PRICES[: HISTORY + 2].assign(high=lambda prices: prices["close"] * 1.05)
    known = known.assign(open=known["close"], low=known["close"])
    fills = owt_bt.today(config, prices=known)["threat"].fills
    rows = [(fill.time.date(), fill.price, fill.amount, 0) for fill in fills]
    for recorded, is_promised in ((rows, True), ([r for r in rows if str(r[0]) == START], False)):
        today = owt_bt.today(config | {"fills": record(tmp_path / "f.csv", recorded)}, prices=known)
        assert bool(today.advice["threat"].guarantee) == (not today.order_now) == is_promised
