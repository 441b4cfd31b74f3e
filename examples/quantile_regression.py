"""A predictor with an interval, from scikit-learn's quantile regression.

pip install scikit-learn
owt-bt run examples/quantile_regression.yaml
"""

from collections.abc import Callable
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field
from sklearn.linear_model import QuantileRegressor

from owt_bt import Prediction, Predictor, hookimpl

LEAST_SAMPLES, MOST_SAMPLES = 50, 200


class QuantileRegression(Predictor):
    """How much better the price will get, regressed on its recent trend and volatility."""

    name = "quantile-regression"

    lookback: Annotated[int, Field(ge=2)] = 20
    """The bars over which trend and volatility are measured."""
    coverage: Annotated[float, Field(gt=0, lt=1)] = 0.8
    """The share between the two outer quantiles."""

    def predict(self, history: pd.DataFrame) -> Prediction | None:
        run, price = self.run, history["close"].iloc[-1]
        if run.bars_left is None:
            raise ValueError("this predictor needs a run with an end")
        worth = np.log(run.side.worth(history["close"]))  # higher is better on both sides
        features = pd.DataFrame(
            {"trend": worth.diff(self.lookback), "noise": worth.diff().rolling(self.lookback).std()}
        )
        # The latest rows have no answer yet, as their windows have not finished.
        gain = worth.rolling(run.bars_left + 1).max().shift(-run.bars_left) - worth
        known = features.assign(gain=gain).dropna()
        if len(known) < LEAST_SAMPLES:
            return None
        known = known.iloc[:: -(len(known) // MOST_SAMPLES + 1)]

        tail = (1 - self.coverage) / 2
        gains = [
            QuantileRegressor(quantile=quantile, alpha=0)
            .fit(known[features.columns], known["gain"])
            .predict(features.tail(1))[0]
            for quantile in (tail, 0.5, 1 - tail)
        ]
        reached = run.side.times(price, np.exp(gains))
        low, value, high = sorted(run.side.better(reached, run.best_price))
        return Prediction(value, low, high)


@hookimpl
def owt_register_predictors(register: Callable[[type], None]) -> None:
    register(QuantileRegression)
