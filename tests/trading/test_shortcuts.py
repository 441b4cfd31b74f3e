"""Work is skipped only where it could not have changed the result."""

import numpy as np
import pytest

from owt_bt.market.side import Side
from owt_bt.market.terms import Moment, RunTerms
from owt_bt.strategies import TwapPolicy
from owt_bt.trading import decision
from owt_bt.trading.execution import Execution, OrderSizer
from owt_bt.trading.liquidity import NO_CAP, Liquidity

CASES = 20_000


@pytest.mark.parametrize("M", [1.001, 1.5, 100, 1e8])
def test_the_guard_skips_its_limit_only_far_from_it(M, monkeypatch):
    trust, height, sold, step, paid = np.random.default_rng(0).random((5, CASES))
    policy = TwapPolicy().bind(RunTerms(Side.SELL, 1.0, M), trust=trust**4)
    rate, target = M**height, sold + step * (1 - sold)
    now = Moment(0, 1, rate, rate, rate, np.nan, sold, 1 + sold * (M**paid - 1))
    assert 0 < decision._is_near_limit(policy.game, target, now, policy.r).mean() < 1
    quick = decision.guard(policy, target, now)
    monkeypatch.setattr(decision, "_is_near_limit", lambda *_: True)
    np.testing.assert_array_equal(quick, decision.guard(policy, target, now))


@pytest.mark.parametrize("side", Side)
@pytest.mark.parametrize(
    "rules", [{"min_order": 2}, {"lot": 0.5, "min_value": 30}, {"fixed_fee": 9, "fee": 0.01}]
)
def test_a_rest_goes_unchecked_only_if_it_can_be_traded(side, rules, monkeypatch):
    wanted, rest, price = np.exp(np.random.default_rng(0).uniform(-2, 7, (3, CASES)))
    sizer = OrderSizer(Execution(slippage=0.01, **rules), side, 3000.0)
    quick = sizer.next_order(wanted, wanted + rest, price, 20.0)
    monkeypatch.setattr(OrderSizer, "largest_untradable", lambda *_: np.inf)
    np.testing.assert_array_equal(quick, sizer.next_order(wanted, wanted + rest, price, 20.0))


@pytest.mark.parametrize("strength", [0, 1e-4, 0.3])
def test_a_buyer_gets_the_most_lots_that_its_cash_pays_for(strength):
    wanted, price, volume = np.exp(np.random.default_rng(0).uniform(1, 7, (3, CASES)))
    sizer = OrderSizer(Execution(lot=0.5, fee=0.01, fixed_fee=2), Side.BUY, 3000.0)
    order = sizer.order(wanted, price, Liquidity(strength, volume, NO_CAP))

    def cash_for(units):
        return (
            units * price * (1 + np.minimum(strength * np.sqrt(units / volume), 0.99)) + 2
        ) / 0.99

    bought = order.units > 0
    np.testing.assert_allclose(order.amount[bought], cash_for(order.units)[bought], rtol=1e-13)
    assert (order.amount <= wanted).all()
    assert (cash_for(order.units + 0.5) > wanted).all()
