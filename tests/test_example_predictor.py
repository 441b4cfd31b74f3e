"""The scikit-learn example."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import owt_bt
from owt_bt.testing import assert_plugin_passes

EXAMPLE = Path(__file__).parents[1] / "examples" / "quantile_regression"


def test_its_config_runs_and_revises(cli):
    results = cli("run", EXAMPLE.with_suffix(".yaml"), "--json").json["results"]
    _, profile, ada_po, _ = results
    (first,) = profile["predictions"]
    assert first["low"] < first["value"] < first["high"]
    assert [said["bar"] for said in ada_po["predictions"]] == [0, 20, 40]


def test_it_passes_the_check():
    config = {
        "plugins": [EXAMPLE.with_suffix(".py")],
        "predictor": "quantile-regression",
        "strategies": ["ada-po"],
    }
    assert_plugin_passes(config)


@pytest.mark.parametrize(("side", "drift"), [("sell", 0.01), ("buy", -0.01)])
def test_it_learns_a_steady_trend(side, drift):
    prices = pd.Series(100 * np.exp(np.cumsum(np.random.default_rng(0).normal(drift, 1e-4, 200))))
    config = {"predictor": "quantile-regression", "strategies": ["ada-po"], "warmup": 180}
    result = owt_bt.run(config | {"side": side}, prices=prices, plugins=[f"{EXAMPLE}.py"])
    assert abs(result["ada-po"].prediction_error) < 0.002
