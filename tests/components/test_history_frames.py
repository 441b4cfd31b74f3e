import pandas as pd

import owt_bt
from owt_bt.plugins.bounds import FixedBounds
from owt_bt.plugins.predictors import FixedPredictor


def test_a_subclass_of_what_reads_no_history_still_gets_it():
    class AboveLatest(FixedPredictor):
        name = "above-latest"

        def predict(self, history):
            return history["close"].iloc[-1] + self.value

    class AroundLatest(FixedBounds):
        name = "around-latest"

        def bounds(self, history):
            return self.low * history["close"].iloc[-1], self.high * history["close"].iloc[-1]

    config = {"predictor": AboveLatest(value=3), "bounds": AroundLatest(low=0.5, high=2)}
    result = owt_bt.run(config | {"strategies": ["po"]}, prices=pd.Series([10.0, 12, 11]))
    assert result["po"].predictions["value"].tolist() == [13]
    assert result.to_dict()["bounds"] == {"low": 5, "high": 20, "breached": False}
