import numpy as np
import pytest

import owt_bt


def planned(strategies, **settings):
    config = {
        "bounds": {"name": "fixed", "low": 10, "high": 100},
        "predictor": {"name": "fixed", "value": 40},
        "budget": 7,
        "strategies": strategies,
    }
    return owt_bt.plan(config | settings)


@pytest.mark.parametrize(("side", "price"), [("sell", 20), ("buy", 80)])
def test_the_charts_show_the_plans_own_numbers(side, price):
    plan = planned(["twap", "threat", "profile"], side=side, plan={"price": price})
    figures = plan.plot()
    assert list(figures) == ["profile", "threshold", "ladder"]
    for place, strategy in enumerate(plan.results):
        asked, guaranteed = figures["profile"].data[2 * place : 2 * place + 2]
        assert set(asked.y) == set(strategy.steps["ratio"])
        assert guaranteed.y.max() == pytest.approx(strategy.worst_ratio)
        ladder = figures["ladder"].data[place]
        assert ladder.x.tolist() == strategy.orders["price"].tolist()
        assert ladder.customdata.tolist() == strategy.orders["units"].tolist()
        threshold = figures["threshold"].data[2 * place + 1]
        assert threshold.y[0] == pytest.approx(price)
        assert threshold.x[-1] == pytest.approx(strategy.orders["amount"].sum() / 7)
    assert "threat has the best worst case" in plan._repr_html_()


def test_an_infeasible_profile_is_called_so():
    plan = planned([{"name": "profile", "steps": [{"ratio": 1.1}]}])
    assert "<strong>profile: infeasible" in plan._repr_html_()
    assert np.unique(plan.plot()["profile"].data[0].y) == pytest.approx([plan.game.best_robustness])


def test_a_prediction_that_is_already_beaten_has_no_guarantee():
    table = planned(["po"], plan={"price": 60})._repr_html_()
    assert table.split('<td class="number">')[-1].startswith("–")
