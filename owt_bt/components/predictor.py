"""The base of all predictors: a forecast of the best price of the run."""

from abc import abstractmethod
from typing import Annotated, ClassVar

import pandas as pd
from pydantic import Field

from owt_bt.base.options import Count
from owt_bt.base.times import Time
from owt_bt.components.history import HistoryReader
from owt_bt.components.prediction import Prediction as Prediction


class Predictor(HistoryReader):
    """A forecast of the best price of a run. Subclass it, give it a `name`, and write `predict`.

    Typed fields become its options in a config. Each run gets its own copy, so it may keep state
    in attributes that begin with an underscore. `self.run` is a `RunInfo`.
    """

    kind: ClassVar[str] = "predictor"

    reveal_at: Annotated[int, Field(ge=0, strict=True)] | Time = 0
    """The bar of the run, from 0, or the time at which it is first asked."""
    every: Count | None = None
    """Bars between fresh predictions. Without it, the first prediction stands."""

    @abstractmethod
    def predict(self, history: pd.DataFrame) -> float | Prediction | None:
        """The best price of the whole run, given the bars up to this one; None for "not yet".

        The best price is the highest for a seller, and the lowest for a buyer. A `Prediction` can
        also be of the last price, or be made from scenarios.
        """

    def _for_rehearsal(self) -> "Predictor | str":
        """What to ask on earlier windows in its place, or else a note on why not to."""
        return self

    def _forecast_times(self) -> pd.DatetimeIndex | None:
        """The times of its forecasts, if it cannot make one on any bar."""
        return None

    def _recall_forecast(self, prediction: Prediction, time: pd.Timestamp) -> None:
        """On a resume, learn of what it said on the bar of that time."""

    def _silent_until(self) -> pd.Timestamp | None:
        """A time before which it has nothing new to say, so that those bars can be skipped."""
        return None
