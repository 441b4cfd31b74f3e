"""A paper run's predictions: recalled for a recorded bar, asked for on a new one."""

from dataclasses import replace
from math import inf

from owt_bt.components.history import RunInfo
from owt_bt.components.policy import Needs, Policy
from owt_bt.components.predictor import Prediction, Predictor
from owt_bt.config.model import Config
from owt_bt.errors import ConfigError
from owt_bt.extension.attribution import describe
from owt_bt.live.journal.events import Event, Kind
from owt_bt.live.journal.schema import SHARED
from owt_bt.live.journal.writer import BarRecord
from owt_bt.market.bars import Bars
from owt_bt.market.terms import RunTerms
from owt_bt.trading.forecast import Forecast, Forecaster

_MOST_ROOM = 500_000  # bars; a year of minutes


def owner_for(policy: Policy) -> str:
    """Whose predictions a strategy gets."""
    return policy.title if policy.predictor else SHARED


def predictors_of(config: Config) -> dict[str, Predictor]:
    own = {policy.title: policy.predictor for policy in config.strategies if policy.predictor}
    return {SHARED: config.predictor, **own} if config.predictor else own


def first_forecast(policy: Policy, terms: RunTerms, prediction: Prediction | None) -> Forecast:
    """A strategy that cannot start without a prediction gets the worst bound in place of one.

    That is as wrong as a prediction can be, which is the case that robustness covers.
    """
    if prediction is None and Needs.FIRST_PREDICTION in policy.needs():
        prediction = Prediction(float(terms.worst_price))
    return {} if prediction is None else {0: prediction}


class LiveForecaster(Forecaster):
    """A Forecaster that is shown each bar as it comes, so that no second copy is kept for it."""

    def __init__(self, owner: str, predictor: Predictor, start: RunInfo, warmup: Bars) -> None:
        super().__init__(predictor, start)
        self.owner, self._warmup = owner, len(warmup)
        self.has_failed = False
        # Room takes no memory until it is filled, while outgrown buffers are seldom given back.
        room = _MOST_ROOM if start.bars_left is None else min(start.bars_left + 1, _MOST_ROOM)
        self._history.reserve(warmup, len(warmup) + room)
        self._history.extend(warmup, 0, len(warmup))

    def recall(self, record: BarRecord, recorded: Forecast) -> None:
        self._see(record)
        if record.bar in recorded:
            self._keep(record, recorded[record.bar])
            self.predictor._recall_forecast(recorded[record.bar], record.bars.times[record.row])
        self.has_failed = not self.forecast

    def recall_all(self, bars: Bars, recorded: Forecast) -> None:
        """As `recall`, for each of these bars, which follow the run's first."""
        if self.predictor.every or not self.forecast:
            self._history.extend(bars, 0, len(bars))
            best = self._run.side.better.reduce(bars.close, initial=self._run.best_price)
            self._run = replace(self._run, best_price=float(best))
        if (latest := next((b for b in reversed(recorded) if b <= len(bars)), None)) is not None:
            self.forecast = {latest: recorded[latest]}
            if latest:
                self.predictor._recall_forecast(recorded[latest], bars.times[latest - 1])

    def predict(self, record: BarRecord, bars_left: float) -> None:
        """Add its prediction to the bar's record, if one is due, or else why there is none."""
        if not self._see(record):
            return
        left = None if bars_left == inf else int(bars_left)
        try:
            prediction = self.ask(record.bars, self._warmup, record.bar, left)
        except (Exception, SystemExit) as error:
            if isinstance(error, ConfigError) and record.bar == 0:
                raise  # a wrong setting, and nothing is lost by stopping now
            self.has_failed = True
            record.events.append(Event(Kind.PREDICTOR, describe(error)))
        else:
            if prediction is not None:
                self._keep(record, prediction)

    def _see(self, record: BarRecord) -> bool:
        """Take in the bar, and say whether a prediction is due on it."""
        if self.forecast and not self.predictor.every:
            return False
        self._history.extend(record.bars, record.row, record.row + 1)
        best = self._run.side.better(self._run.best_price, record.bars.close[record.row])
        self._run = replace(self._run, best_price=float(best))
        return self.is_due(record.bars, record.row - record.bar, record.bar)

    def _keep(self, record: BarRecord, prediction: Prediction) -> None:
        self.forecast = {record.bar: prediction}  # the journal has the earlier ones
        record.predictions[self.owner] = prediction
