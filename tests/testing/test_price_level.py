import numpy as np
import pytest

from owt_bt import Prediction, Predictor
from owt_bt.testing import check_plugin

FEED = {"name": "ecb", "pair": "USD/EUR", "start": "2024-01-01", "end": "2024-03-01"}


def saying(answer):
    class Says(Predictor):
        name = "says"

        def predict(self, history):
            return answer(history["close"].iloc[-1])

    return Says


def on_feed(answer):
    verdicts = check_plugin({"feed": FEED, "predictor": saying(answer)(), "strategies": ["twap"]})
    return next(verdict for verdict in verdicts if verdict.name == "says")


@pytest.mark.parametrize(
    "answer",
    [
        lambda price: 0.012,
        lambda price: -0.012,
        lambda price: 1.012,
        np.log,
        lambda price: Prediction(0.012, of="last"),
        lambda price: Prediction.from_paths([[1.01, 1.02], [0.99, 1.0]]),
    ],
)
def test_what_is_not_a_price_fails(answer):
    [verdict] = check_plugin(saying(answer))
    assert [problem.check for problem in verdict.problems] == ["output"]
    assert "return" in verdict.problems[0].message


@pytest.mark.parametrize("answer", [lambda price: 0.012, lambda price: 100 * price])
def test_on_a_real_feed_too(answer):
    assert "not a price" in on_feed(answer).problems[0].message


def test_a_bold_forecast_passes_with_a_note():
    for verdict in (on_feed(lambda price: 1.5 * price), *check_plugin(saying(lambda _: 68_000))):
        assert verdict.status == "passed" and "outside the bounds" in verdict.notes[0]


def test_a_return_that_was_made_a_price_passes():
    [verdict] = check_plugin(saying(lambda price: Prediction(price * 1.012, of="last")))
    assert (verdict.status, verdict.notes) == ("passed", [])
