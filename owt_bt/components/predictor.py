"""The base of all predictors: a forecast of the best price of the run."""

from abc import abstractmethod
from dataclasses import dataclass
from math import inf
from numbers import Real
from typing import Annotated, Any, ClassVar

import pandas as pd
from pydantic import Field

from owt_bt.base.options import Count
from owt_bt.base.times import Time
from owt_bt.components.history import HistoryReader
from owt_bt.errors import PluginError


@dataclass(frozen=True, slots=True)
class Prediction:
    """A predicted best price, and maybe an interval from `low` to `high` that should hold it.

    Attributes:
        value: The predicted price: the run's highest for a seller, and its lowest for a buyer.
        low: The lower end of the interval. Give both ends or neither.
        high: The upper end of the interval.
    """

    value: float
    low: float | None = None
    high: float | None = None

    def __post_init__(self) -> None:
        if (self.low is None) != (self.high is None):
            raise PluginError("a prediction's interval needs both `low` and `high`.")
        for name in ("value",) if self.low is None else ("value", "low", "high"):
            object.__setattr__(self, name, _price(getattr(self, name)))
        if self.low is not None and self.high is not None and self.low > self.high:
            raise PluginError(
                f"a prediction's interval runs from {self.low} down to {self.high}. Swap them."
            )


def as_prediction(answer: float | Prediction) -> Prediction:
    return answer if isinstance(answer, Prediction) else Prediction(answer)


def _price(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise PluginError(
            f"the prediction is of type {type(value).__name__}. Return one price, a Prediction, "
            'or None for "not yet".'
        )
    if not 0 < float(value) < inf:
        raise PluginError(
            f"the prediction is {value}, but a price must be positive and finite. Return None for "
            '"not yet".'
        )
    return float(value)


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

        The best price is the highest for a seller, and the lowest for a buyer.
        """

    def _silent_until(self) -> pd.Timestamp | None:
        """A time before which it has nothing new to say, so that those bars can be skipped."""
        return None
