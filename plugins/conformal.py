"""An interval for any predictor, from how far it missed in earlier windows.

Errors on past windows stand for the next one only if all are made alike. So the predictor is
rehearsed with the same amount of history in each, and the interval is laid around a twin that
has that amount too. Each error is divided by how far the price had to move and could, as errors
come in spells.
"""

from dataclasses import replace
from functools import cached_property
from math import ceil, exp, log
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import ConfigDict, Field, ValidationInfo, field_validator

from owt_bt import ConfigError, Prediction, Predictor, RunInfo
from owt_bt.base.options import Options
from owt_bt.components.history import volatility
from owt_bt.components.prediction import as_best
from owt_bt.extension.attribution import attribute_errors
from owt_bt.market.bars import Bars
from owt_bt.theory import Numbers
from owt_bt.theory.numbers import Array
from owt_bt.trading.forecast import in_force
from owt_bt.trading.rehearsal import LEAST_HISTORY, rehearse

MOST_WINDOWS = 100
_WIDEST = 50.0  # in log terms; reached only after a warm-up in which the price stood still


class _Wrapper(Options):
    """Its field comes before a predictor's own, so that those can default to the wrapped one's."""

    model_config = ConfigDict(validate_default=True)

    predictor: Predictor = Field("volatility", validate_default=True)
    """The predictor to wrap. Its `reveal_at` and `every` count where this one has none."""


class Conformal(Predictor, _Wrapper):
    """Another predictor, with an interval from its errors on earlier, finished windows."""

    name = "conformal"

    coverage: Annotated[float, Field(gt=0, le=0.99)] = 0.8
    """The share of runs whose best price the interval should hold."""

    _twin: Predictor | None = None
    _twins_first_row: int = 0
    _twins_volatility: float = 0.0
    _scores: Array = np.empty((0, 0))
    """By window and by bar, or NaN where the predictor had not spoken."""

    @field_validator("reveal_at", "every")
    @classmethod
    def _or_that_of_the_wrapped(cls, given: Any, info: ValidationInfo) -> Any:
        return given or getattr(info.data.get("predictor"), str(info.field_name), given)

    @property
    def uses_hindsight(self) -> bool:  # type: ignore[override]
        return self.predictor.uses_hindsight

    def predict(self, history: pd.DataFrame) -> Prediction | None:
        run, price = self.run, history["close"].to_numpy()[-1]
        twin = self._twin = self._twin or self._rehearsed(Bars.from_pandas(history))
        twins_run = replace(run, volatility=self._twins_volatility)
        centre = _ask(twin, twins_run, history.iloc[self._twins_first_row :])
        value = _ask(self.predictor, run, history)
        if value is None:
            return None
        centre = centre or value
        half_width = self._quantile() * _difficulty(centre, price, twins_run.spread())
        width = exp(min(half_width, _WIDEST))
        # The best price of the run cannot be worse than one that has come already.
        low, high = run.side.better([centre / width, centre * width], run.best_price)
        return Prediction(value, min(low, value), max(high, value))

    def _for_rehearsal(self) -> Predictor | str:
        """An interval changes no value, so the wrapped predictor's record is this one's."""
        timing = {"reveal_at": self.reveal_at, "every": self.every}
        return self.predictor.model_copy(update=timing)._for_rehearsal()

    def _recall_forecast(self, prediction: Prediction, time: pd.Timestamp) -> None:
        self.predictor._recall_forecast(prediction, time)

    @cached_property
    def _least_windows(self) -> int:
        """With fewer, even the largest error covers too little."""
        return ceil(self.coverage / (1 - self.coverage) - 1e-9)

    def _quantile(self) -> float:
        """The score of rank `coverage · (n + 1)` among `n`, interpolated between whole ranks."""
        scores = self._scores[:, self.run.bar]
        known = np.sort(scores[~np.isnan(scores)])
        if len(known) < self._least_windows:
            raise ConfigError(
                f"conformal needs {self._least_windows} earlier windows for a coverage of "
                f"{self.coverage:g}, but {self.predictor.name} had spoken by bar {self.run.bar} in "
                f"only {len(known)} of the {len(scores)}. Raise `warmup`, or lower `coverage`.",
                ("warmup",),
            )
        return float(np.interp(self.coverage * (len(known) + 1) - 1, range(len(known)), known))

    def _rehearsed(self, bars: Bars) -> Predictor:
        """Score the windows that fill the later half of the warm-up, and give the twin."""
        run = self.run
        if run.bars_left is None:
            raise ConfigError(
                "conformal needs to know when the run ends. Give the run an end, or name another "
                "predictor."
            )
        warmup, length = len(bars) - 1 - run.bar, run.bar + 1 + run.bars_left
        count = max(self._least_windows, min(warmup // 2 // length, MOST_WINDOWS))
        lead = warmup - count * length
        if lead < LEAST_HISTORY:
            raise ConfigError(self._too_short(warmup, length), ("warmup",))
        twin = self.predictor.model_copy(
            update={"reveal_at": run.bar, "every": self.every}, deep=True
        )
        windows = (bars[row : row + lead + length] for row in range(0, count * length, length))
        self._scores = np.array([self._scored(twin, window, lead) for window in windows])
        self._twins_first_row = warmup - lead
        self._twins_volatility = volatility(bars.close[warmup - lead : warmup])
        return twin

    def _scored(self, predictor: Predictor, bars: Bars, lead: int) -> Array:
        forecast, closes, sigma = rehearse(predictor, bars, lead, self.run.side)
        predicted = in_force(forecast, len(closes))
        spread = sigma * np.sqrt(np.arange(len(closes), 0, -1))
        return np.abs(np.log(predicted) - log(self.run.best(closes))) / _difficulty(
            predicted, closes, spread
        )

    def _too_short(self, warmup: int, length: int) -> str:
        least, total = self._least_windows, warmup + length
        longest_run = (total - LEAST_HISTORY) // (least + 1)
        within = f" Within these {total:,} bars, {total - longest_run:,} would do."
        return (
            f"conformal needs {least} earlier windows as long as the run ({length:,} bars) for a "
            f"coverage of {self.coverage:g}, but the warm-up has only {warmup:,} bars (by default "
            "it has at most 250). For runs of this length, set `warmup` to at least "
            f"{least * length + LEAST_HISTORY:,}.{within if longest_run > 0 else ''}"
        )


def _ask(predictor: Predictor, run: RunInfo, history: pd.DataFrame) -> float | None:
    with attribute_errors(predictor, run.bar):
        predicted = predictor.at(run).predict(history)
        return (
            None if predicted is None else as_best(predicted, run, history["close"].iloc[-1]).value
        )


def _difficulty(predicted: Numbers, price: Numbers, spread: Numbers) -> Numbers:
    return np.maximum(np.abs(np.log(predicted / price)) + spread, 1e-12)
