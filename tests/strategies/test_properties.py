"""What must hold on any prices. Each case comes from its seed, which a failure shows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pytest
from support.runs import ALGORITHMS, GUARDED, UNGUARDED, hard_rates, run, sales

from owt_bt import Policy

WARMUP = 5


class Gambler(Policy):
    name = "gambler"
    seed: int = 0

    @cached_property
    def rng(self):
        return np.random.default_rng(self.seed)

    def target(self, now):
        return now.sold + self.rng.random() ** 6


@dataclass
class Case:
    prices: pd.DataFrame
    settings: dict

    def run(self, strategies=None, prices=None, **changes):
        settings = self.settings | changes | ({"strategies": strategies} if strategies else {})
        return run(self.prices if prices is None else prices, **settings)


def make_case(seed, side=None, costs=False):
    rng = np.random.default_rng(seed)
    M = float(rng.choice([1.0001, 1.05, 2, 100, 1e6]))
    side = side or str(rng.choice(["sell", "buy"]))
    low = float(10 ** rng.uniform(-2, 4))
    high, bars = low * M, WARMUP + int(rng.integers(1, 40))

    def priced(rates):
        return np.clip(low * rates if side == "sell" else high / rates, low, high)

    close = priced(hard_rates(rng, M, bars))
    others = np.clip(close * M ** rng.normal(0, 0.03, (3, bars)), low, high)
    prices = pd.DataFrame({"open": others[0], "close": close})
    prices["high"], prices["low"] = np.max([close, *others], 0), np.min([close, *others], 0)
    best = close[WARMUP:].max() if side == "sell" else close[WARMUP:].min()
    prediction = rng.choice([best, best * M ** rng.normal(0, 0.1), low, high, low / 2, high * 2])
    trust = float(rng.choice([0, 1, rng.random(), rng.random() ** 5]))
    late = {"name": "lookback-max", "window": 3, "reveal_at": int(rng.integers(5)), "every": 2}
    chosen = [
        *ALGORITHMS,
        *GUARDED,
        {"name": "ada-po", "label": "late", "predictor": late},
        {"name": "ada-po", "label": "guarded late", "predictor": late, "guard": True},
        {"name": "bayes", "label": "late bayes", "predictor": late, "skill": 0.8},
        {"name": "profile", "label": "band", "band": float(rng.random() * min(M - 1, 1))},
        {"name": Gambler, "seed": seed, "guard": True},
    ]
    steps = [
        {"up_to": float(price), "ratio": 1 + rng.random()}
        for price in np.sort(low * M ** rng.uniform(-0.2, 1.2, 3))
    ]
    stepped = {"steps": [*steps, {"ratio": 1 + rng.random()}], "scale": "best"}
    settings = {
        "strategies": [
            *(strategy | {"trust": trust} for strategy in chosen),
            {"name": "profile", "label": "steps", **stepped},
            {"name": "ada-profile", "label": "ada steps", **stepped},
            *UNGUARDED,
        ],
        "low": low,
        "high": high,
        "prediction": float(prediction),
        "side": side,
        "budget": float(10 ** rng.uniform(-1, 6)),
        "warmup": WARMUP,
    }
    if costs:
        units = settings["budget"] / (1 if side == "sell" else high)
        cash = units * (low if side == "sell" else high)
        sizes = {"fee": 1, "slippage": 1, "fixed_fee": cash, "min_value": cash, "min_order": units}
        execution = {key: size * 10 ** rng.uniform(-5, -1) for key, size in sizes.items()}
        execution["lot"] = float(f"{units * 10 ** rng.uniform(-5, -1):.1g}")
        execution["tick"] = float(f"{low * min(M - 1, 1) * 10 ** rng.uniform(-4, -1):.1g}")
        settings["execution"] = {k: v for k, v in execution.items() if rng.random() < 0.4} | {
            "fill": str(rng.choice(["close", "close", "next-open", "limit"])),
            "rungs": int(rng.integers(1, 30)),
        }
    return Case(prices, settings)


def make_large_case(seed):
    """With impact, a cap or both, on bars whose volume is at times zero or missing."""
    case, rng = (
        make_case(seed, ["sell", "buy"][seed % 2], seed % 3 > 0),
        np.random.default_rng(seed),
    )
    settings, execution = case.settings, case.settings.get("execution", {})
    units = settings["budget"] / (1 if settings["side"] == "sell" else settings["low"])
    usual = units * 10 ** rng.uniform(-1, 3)
    volume = usual * rng.lognormal(0, 1, len(case.prices))
    if rng.random() < 0.4:
        gaps = np.flatnonzero(rng.random(len(volume)) < 0.15)
        volume[gaps[gaps > WARMUP]] = rng.choice([0, np.nan])
    case.prices["volume"] = volume
    impact, cap = {"impact": rng.uniform(0.01, 1)}, {"max_participation": rng.uniform(0.01, 1)}
    execution |= [impact, cap, impact | cap][rng.integers(3)]
    execution |= {"volume": usual} if rng.random() < 0.3 else {}
    settings["execution"] = execution | {"fill": rng.choice(["close"] * 3 + ["next-open"])}
    return case


@pytest.mark.parametrize("seed", range(1200, 1218))
def test_guarantees_and_the_cap_hold_for_large_orders(seed):
    case = make_large_case(seed)
    result, execution = case.run(), case.settings["execution"]
    volume = np.nan_to_num(case.prices["volume"].to_numpy()[WARMUP:])
    volume = np.full(len(volume), execution["volume"]) if "volume" in execution else volume
    room = volume * execution.get("max_participation", 1e99)
    assert not any("did not trade as" in note for note in result.notes)
    for outcome in result.results:
        trades, series = outcome.trades, outcome.series
        assert trades.amount.sum() + outcome.dust == pytest.approx(case.settings["budget"], 2e-9)
        bought = (trades.amount - trades.fee) / trades.price
        units = np.bincount(trades.bar, result.config.side.pick(trades.amount, bought), len(volume))
        assert np.all(units[:-1] <= room[:-1] * (1 + 1e-9)), outcome.label
        assert not np.any(series["floor_ratio"] > series["guarantee"] * (1 + 1e-9)), outcome.label
        if outcome.guarantee is not None:
            assert outcome.ratio <= outcome.guarantee <= (outcome.worst_case or np.inf)
        elif outcome.label not in UNGUARDED:
            assert outcome.guarantees.void, outcome.label


@pytest.mark.parametrize("seed", range(1300, 1310))
def test_the_engines_give_the_same_fills_for_large_orders(seed):
    case = make_large_case(seed)
    fast, slow = case.run(engine="fast").fills, case.run(engine="backtrader").fills
    tiny = 1e-13 * case.settings["budget"]
    pd.testing.assert_frame_equal(fast, slow, check_exact=False, rtol=1e-9, atol=tiny)


@pytest.mark.parametrize("seed", range(1400, 1404))
def test_a_cap_that_never_binds_changes_nothing(seed):
    case = make_case(seed, costs=True)
    execution = case.settings["execution"] | {"fill": "close"}
    roomy = execution | {"max_participation": 0.5, "volume": 1e20}
    free, capped = (case.run(execution=each).summary for each in (execution, roomy))
    pd.testing.assert_frame_equal(free, capped, check_exact=False, rtol=1e-12)


@pytest.mark.parametrize("seed", range(120))
def test_amounts_add_up_and_guarantees_hold(seed):
    case = make_case(seed)
    for outcome in case.run().results:
        assert np.all(outcome.trades.amount > 0)
        assert outcome.trades.amount.sum() == pytest.approx(case.settings["budget"], rel=1e-12)
        assert outcome.ratio >= 1 - 1e-12
        if outcome.label not in UNGUARDED:
            assert outcome.ratio <= outcome.guarantee <= outcome.worst_case, outcome.label
            # The promise holds at every bar, since any bar could be followed by a crash.
            series = outcome.series
            assert np.all(series["floor_ratio"] <= series["guarantee"] * (1 + 1e-9)), outcome.label


@pytest.mark.parametrize("seed", range(200, 350))
def test_guarantees_hold_under_costs(seed):
    case = make_case(seed, costs=True)
    result, execution = case.run(), case.settings["execution"]
    assert not any("did not trade as" in note for note in result.notes)
    for outcome in result.results:
        trades = outcome.trades
        assert trades.amount.sum() + outcome.dust == pytest.approx(
            case.settings["budget"], rel=2e-9
        )
        if outcome.guarantee is not None:
            assert outcome.ratio <= outcome.guarantee, outcome.label
            assert outcome.guarantee <= (outcome.worst_case or np.inf), outcome.label
        elif outcome.label not in UNGUARDED:
            about = [note for note in result.notes if "there is no guarantee" in note]
            assert any(outcome.label in note.split(":")[0].split(", ") for note in about)
        selling = case.settings["side"] == "sell"
        units = trades.amount if selling else (trades.amount - trades.fee) / trades.price
        assert np.all(units >= execution.get("min_order", 0) * (1 - 1e-9))
        assert np.all(units * trades.price >= execution.get("min_value", 0) * (1 - 1e-9))
        if "lot" in execution:
            assert units / execution["lot"] == pytest.approx(np.round(units / execution["lot"]))


@pytest.mark.parametrize("seed", range(900, 915))
@pytest.mark.parametrize("side", ["sell", "buy"])
def test_the_weakened_guarantee_holds_past_the_bounds(seed, side):
    case, rng = make_case(seed, side, costs=seed % 3 > 0), np.random.default_rng(seed)
    low, high = case.settings["low"], case.settings["high"]
    prices = case.prices.copy()
    for bar in (rng.integers(WARMUP, len(prices)), -1)[: rng.integers(1, 3)]:
        past = 1 + 10 ** rng.uniform(-3, 0.5)
        prices.iloc[bar] = rng.choice([low / past, high * past])
    result = case.run(prices=prices)
    assert not any("did not trade as" in note for note in result.notes)
    for outcome in result.results:
        weakened = outcome.guarantee_beyond_bounds
        assert outcome.guarantee is None
        assert weakened is None or outcome.ratio <= weakened, outcome.label
        if "execution" not in case.settings and outcome.label.startswith("guarded"):
            filled, best = outcome.trades.price, result.best_price
            ends = (best, filled.min()) if side == "sell" else (filled.max(), best)
            factor = max(1, ends[0] / high) * max(1, low / ends[1])
            assert weakened == pytest.approx(outcome.worst_case * factor), outcome.label


@pytest.mark.parametrize("seed", range(1000, 1012))
@pytest.mark.parametrize("fill", ["limit", "next-open"])
def test_the_guard_holds_with_resting_orders(seed, fill):
    case = make_case(seed, ["sell", "buy"][seed % 2])
    listed = [s for s in case.settings["strategies"] if s not in UNGUARDED]
    result = case.run([s | {"guard": True} for s in listed], execution={"fill": fill})
    for outcome in result.results:
        policy = outcome.bound.policy
        assert outcome.ratio <= outcome.guarantee <= outcome.worst_case, outcome.label
        assert outcome.series["floor_ratio"].max() <= outcome.worst_case * (1 + 1e-9)
        # Sixteen or more of the rungs are evenly spread. Their gap counts only if `r` is tight.
        nearest = policy.game.best_robustness * policy.game.M ** (1 / 16)
        assert outcome.worst_case <= max(policy.r, nearest) * (1 + 1e-9), outcome.label


@pytest.mark.parametrize("seed", range(1100, 1120))
def test_only_part_of_a_lot_is_left_once_anything_was_traded(seed):
    rng, side = np.random.default_rng(seed), ["sell", "buy"][seed % 2]
    prices, lot = 40 * hard_rates(rng, 1.75, 30), float(rng.choice([0, 0.01, 0.05]))
    minimum = [{"min_value": rng.uniform(3, 30)}, {"min_order": rng.uniform(0.05, 0.5)}]
    execution = minimum[rng.integers(2)] | {"lot": lot, "fill": rng.choice(["close", "limit"])}
    settings = {"side": side, "budget": 2 if side == "sell" else 100, "execution": execution}
    result = run(prices, [*ALGORITHMS, *GUARDED, "twap"], 40, 70, 60, warmup=5, **settings)
    assert result.summary["dust"].max() <= lot * (1 if side == "sell" else 70)


@pytest.mark.parametrize("seed", range(400, 480))
def test_the_engines_give_the_same_fills(seed):
    case = make_case(seed, costs=seed % 4 > 0)
    fast, slow = case.run(engine="fast").fills, case.run(engine="backtrader").fills
    tiny = 1e-13 * case.settings["budget"]
    pd.testing.assert_frame_equal(fast, slow, check_exact=False, rtol=1e-9, atol=tiny)


@pytest.mark.parametrize("seed", range(500, 530))
def test_later_prices_never_change_an_earlier_sale(seed):
    case = make_case(seed, costs=seed % 2)
    cut = (len(case.prices) + WARMUP + 1) // 2
    altered = case.prices.copy()
    altered.iloc[cut:] = case.prices.sample(len(altered) - cut, random_state=seed).to_numpy()
    before, after = (case.run(prices=prices).fills for prices in (case.prices, altered))
    early = [fills[fills["bar"] < cut - WARMUP].reset_index(drop=True) for fills in (before, after)]
    assert len(early[0]) > 0
    pd.testing.assert_frame_equal(*early, check_exact=True)


@pytest.mark.parametrize("seed", range(600, 630))
def test_scaling_prices_and_bounds_changes_no_ratio(seed):
    case, factor = make_case(seed), 1234.5
    strategies = [s for s in case.settings["strategies"] if "steps" not in s]
    scaled = {key: case.settings[key] * factor for key in ("low", "high", "prediction")}
    ratios = case.run(strategies).summary["ratio"]
    scaled_ratios = case.run(strategies, case.prices * factor, **scaled).summary["ratio"]
    assert scaled_ratios.to_dict() == pytest.approx(ratios.to_dict(), rel=1e-6)


@pytest.mark.parametrize("seed", range(700, 730))
def test_buying_is_selling_on_inverse_prices(seed):
    case = make_case(seed, side="buy")
    settings = case.settings
    strategies = [s for s in settings["strategies"] if "steps" not in s and "band" not in s]
    flipped = {"low": 1 / settings["high"], "high": 1 / settings["low"], "side": "sell"}
    buying = case.run(strategies).summary
    selling = case.run(
        strategies, 1 / case.prices[["close"]], prediction=1 / settings["prediction"], **flipped
    ).summary
    for column in ("ratio", "proceeds"):
        assert buying[column].to_dict() == pytest.approx(selling[column].to_dict(), rel=1e-6)


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize(("adaptive", "fixed"), [("ada-po", "po"), ("ada-profile", "profile")])
def test_adapting_is_ahead_once_the_prediction_is_reached(seed, adaptive, fixed):
    rng = np.random.default_rng(seed)
    M = float(rng.choice([1.0001, 1.2, 100, 1e6]))
    rates = np.append(hard_rates(rng, M, 50), 1)
    prediction = rates.max() ** rng.choice([1, rng.random()])
    trust = float(rng.choice([0, 1, rng.random() ** 3]))
    strategies = [{"name": name, "trust": trust} for name in (adaptive, fixed)]
    result = run(rates, strategies, high=M, prediction=prediction)
    upto = np.argmax(rates >= prediction) + 1
    sold = {label: sales(result[label], len(rates))[:upto] for label in (adaptive, fixed)}
    floors = {label: 1 + amounts @ (rates[:upto] - 1) for label, amounts in sold.items()}
    # A sale at a double root is known to 1e-6 of the budget, as in the reference values.
    slack = 1e-6 * rates[:upto].max()
    assert floors[adaptive] >= floors[fixed] - slack * (M - 1) / M
    assert sold[adaptive] @ rates[:upto] >= sold[fixed] @ rates[:upto] - slack


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("name", ["profile", "ada-profile"])
def test_a_profile_is_respected(seed, name):
    rng = np.random.default_rng(seed)
    edges, ratios = np.sort(rng.uniform(5, 95, 3)), rng.uniform(3.7, 9, 4)
    steps = [{"up_to": edge, "ratio": ratio} for edge, ratio in zip(edges, ratios, strict=False)]
    strategy = {"name": name, "steps": [*steps, {"ratio": ratios[-1]}]}
    for peak in (*rng.uniform(1, 100, 3), *edges, *(edges - 1e-6)):
        rates = np.append(np.geomspace(1, peak, 30), 1)
        (outcome,) = run(rates, [strategy], prediction=50).results
        assert outcome.ratio <= ratios[np.searchsorted(edges, peak, side="right")] * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(800, 820))
def test_a_proportional_fee_always_keeps_its_guarantee(seed):
    case = make_case(seed)
    free, charged = (case.run(execution={"fee": fee}).summary for fee in (0, 0.002))
    assert charged["guarantee"].drop(UNGUARDED).notna().all()
    for column in ("ratio", "guarantee"):
        assert charged[column].tolist() == pytest.approx(
            (free[column] / 0.998).tolist(), nan_ok=True
        )
