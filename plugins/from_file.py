"""Predictions that a model outside Python wrote to a file."""

from bisect import bisect_right
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from pydantic import PositiveInt, ValidationInfo, field_validator

from owt_bt import ConfigError, ConfigPath, Prediction, Predictor
from owt_bt.components.windows import WindowForecasts, WindowsInfo
from owt_bt.extension.by_name import build

if TYPE_CHECKING:
    from .prediction_rows import Rows

_NEVER = pd.Timestamp("9999-12-31", tz="UTC")


class FilePredictor(Predictor):
    """Timed predictions from a file, with optional intervals. A row counts from its time on."""

    name = "file"

    path: ConfigPath
    """A table with a time, a `value`, and maybe `low` and `high`, in any format that the `csv`
    feed reads."""
    column: str | None = None
    """The column of predictions. The default is `value`, `prediction`, or the only other one."""
    of: Literal["best", "last"] = "best"
    """Whether the rows predict the run's best price or its last. A column `of` overrules it."""
    time_column: str | None = None
    """The column with the time at which each prediction was made."""
    time_format: str | None = None
    """As for the `csv` feed."""
    timezone: str | None = None
    """The zone of times that name none. The default is UTC."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    every: PositiveInt | None = 1
    """Bars between looks at the file."""

    _rows: "Rows | None" = None
    _latest: tuple[pd.Timestamp, Prediction] | None = None
    _next_time: pd.Timestamp | None = None
    _recalled: tuple[pd.Timestamp, float] | None = None

    @property
    def needs_history(self) -> bool:  # type: ignore[override]
        return self.of == "last"

    @field_validator("time_format", "timezone")
    @classmethod
    def _as_for_the_feed(cls, given: Any, info: ValidationInfo) -> Any:
        try:
            build("feed", {"name": "csv", "path": "", info.field_name: given})
        except ConfigError as error:
            raise ValueError(error.args[0]) from None
        return given

    def predict(self, history: pd.DataFrame) -> Prediction | None:
        if self._rows is None or self.run.live:
            self._rows = self._read(growing=self.run.live)
        times, predictions = self._rows.times, self._rows.predictions
        known = bisect_right(times, history.index[-1])
        if not self.run.live:
            self._next_time = times[known] if known < len(times) else _NEVER
        latest = (times[known - 1], predictions[known - 1]) if known else None
        if latest is None or latest == self._latest:
            return None
        self._latest, recalled, self._recalled = latest, self._recalled, None
        return None if recalled and self._was_given(latest, *recalled) else latest[1]

    def _for_windows(self, run: WindowsInfo) -> WindowForecasts:
        rows = self._read(growing=False)
        bars = np.array(range(run.bar, run.bar + run.bars_left + 1, self.every or 1))
        known = run.counts_past(rows.index, bars)
        is_new = np.diff(known, prepend=0) > 0
        if not self.every:
            is_new &= is_new.cumsum(axis=1) == 1
        window, asked = np.nonzero(is_new)
        value, low, high, of_last = rows.numbers[:, known[is_new] - 1]
        return WindowForecasts(window, bars[asked], value, low, high, of_last > 0)

    def _recall_forecast(self, prediction: Prediction, time: pd.Timestamp) -> None:
        self._recalled = time, prediction.stated.value

    @staticmethod
    def _was_given(row: tuple[pd.Timestamp, Prediction], time: pd.Timestamp, value: float) -> bool:
        """Given again after a resume, a row would pass for a fresh forecast."""
        return row[0] <= time and row[1].value == value

    def _read(self, *, growing: bool) -> "Rows":
        from .prediction_rows import Request, rows_of

        request = Request(*(getattr(self, option) for option in Request._fields))
        return rows_of(request, growing=growing)

    def _forecast_times(self) -> pd.DatetimeIndex:
        return self._read(growing=False).index

    def _silent_until(self) -> pd.Timestamp | None:
        return self._next_time
