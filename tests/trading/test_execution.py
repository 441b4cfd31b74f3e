import pandas as pd
import pytest
from support.runs import run

pytestmark = pytest.mark.parametrize("engine", ["backtrader", "fast"])


def fills(outcome):
    return [pytest.approx((f.bar, f.price, f.amount, f.fee)) for f in outcome.fills]


def test_a_seller_pays_costs_from_the_proceeds(engine):
    costs = {"fee": 0.01, "fixed_fee": 2, "slippage": 0.1}
    (now,) = run([50, 60], ["now"], budget=10, execution=costs, engine=engine).results
    assert fills(now) == [(0, 45, 10, 6.5)]
    assert (now.proceeds, now.average_price, now.ratio) == pytest.approx(
        (443.5, 44.35, 600 / 443.5)
    )


def test_a_buyer_pays_costs_from_the_budget(engine):
    costs = {"fee": 0.01, "fixed_fee": 2, "slippage": 0.1}
    (now,) = run([50, 40], ["now"], budget=1000, side="buy", execution=costs, engine=engine).results
    assert fills(now) == [(0, 55, 1000, 12)]
    assert (now.proceeds, now.ratio) == pytest.approx((988 / 55, 25 / (988 / 55)))


def test_what_is_too_small_carries_forward_and_the_rest_is_dust(engine):
    rules = {"lot": 0.1, "min_order": 0.3}
    result = run([10] * 5, ["twap"], budget=1.05, execution=rules, engine=engine)
    assert fills(result["twap"]) == [(1, 10, 0.4, 0), (3, 10, 0.6, 0)]
    assert result["twap"].dust == pytest.approx(0.05)
    assert "0.05 of the budget was too small to trade" in result.notes[-1]


def test_ten_lots_of_a_tenth_leave_no_dust(engine):
    (twap,) = run([10] * 10, ["twap"], execution={"lot": 0.1}, engine=engine).results
    assert fills(twap) == [(bar, 10, 0.1, 0) for bar in range(10)]
    assert twap.dust == 0


def test_a_buyers_lots_are_units_of_the_asset(engine):
    result = run([30, 20], ["twap"], budget=100, side="buy", execution={"lot": 1}, engine=engine)
    assert fills(result["twap"]) == [(0, 30, 30, 0), (1, 20, 60, 0)]
    assert (result["twap"].proceeds, result["twap"].dust) == pytest.approx((4, 10))


def test_a_budget_that_can_never_trade_is_all_dust(engine):
    result = run([10, 20], ["threat"], execution={"min_value": 500}, engine=engine).to_dict()
    (threat,) = result["results"]
    assert (threat["ratio"], threat["guarantee"], threat["dust"], threat["fills"]) == (
        None,
        None,
        1,
        [],
    )


def test_next_open_fills_a_bar_later_and_promises_nothing(engine):
    bars = pd.DataFrame({"open": [9, 11, 21], "close": [10, 20, 30]})
    settings = {"budget": 3, "execution": {"fill": "next-open"}, "engine": engine}
    result = run(bars, ["twap", "threat"], **settings)
    assert fills(result["twap"]) == [(1, 11, 1, 0), (2, 21, 1, 0), (2, 30, 1, 0)]
    assert result["threat"].guarantee is None
    assert "threat: there is no guarantee, as with `fill: next-open`" in result.notes[0]
    assert [f.price for f in run(bars[["close"]], ["twap"], **settings)["twap"].fills] == [
        20,
        30,
        30,
    ]


def test_limit_orders_fill_at_their_price_when_a_bars_range_reaches_them(engine):
    bars = pd.DataFrame({"high": [99, 20, 2], "close": [2, 3, 2]})
    limit = {"fill": "limit", "rungs": 4, "tick": 1, "slippage": 0.5}
    result = run(bars, ["threat", "now"], execution=limit, engine=engine)
    placed = [(fill.bar, fill.price) for fill in result["threat"].fills]
    assert placed == [(1, 3), (1, 8), (1, 19), (2, 1)]
    assert result.best_price == 20
    assert result["threat"].ratio <= result["threat"].guarantee
    assert "now: there is no ladder" in result.notes[0]


def test_a_guarantee_includes_lots_and_fixed_fees(engine):
    costs = {"lot": 1, "fixed_fee": 5}
    prices, strategy = [4, 10, 40, 1], [{"name": "threat", "robustness": 4}]
    (threat,) = run(prices, strategy, budget=1000, execution=costs, engine=engine).results
    stuck, fees = (1 + 5) / 1000, 3 * 5 / 40_000
    assert threat.guarantee == pytest.approx(1 / (1 / 4 - stuck - fees))
    assert 4 < threat.ratio < threat.guarantee
