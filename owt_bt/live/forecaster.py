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
from owt_bt.live.journal.writer import Turn
from owt_bt.market.bars import Bars
from owt_bt.market.terms import Game
from owt_bt.trading.forecast import Forecast, Forecaster

_MOST_ROOM = 500_000  # bars; a year of minutes


def owner_for(policy: Policy) -> str:
    """Whose predictions a strategy gets."""
    return policy.title if policy.predictor else SHARED


def predictors_of(config: Config) -> dict[str, Predictor]:
    own = {policy.title: policy.predictor for policy in config.strategies if policy.predictor}
    return {SHARED: config.predictor, **own} if config.predictor else own


def opening_forecast(policy: Policy, game: Game, said: Prediction | None) -> Forecast:
    """A strategy that cannot start without a prediction gets the worst bound in place of one.

    That is as wrong as a prediction can be, which is the case that robustness covers.
    """
    if said is None and Needs.FIRST_PREDICTION in policy.needs():
        said = Prediction(float(game.worst_price))
    return {} if said is None else {0: said}


class Adviser(Forecaster):
    """A Forecaster that is shown each bar as it comes, so that no second copy is kept for it."""

    def __init__(self, owner: str, predictor: Predictor, start: RunInfo, warmup: Bars) -> None:
        super().__init__(predictor, start)
        self.owner, self._warmup = owner, len(warmup)
        self.has_failed = False
        # Room takes no memory until it is filled, while outgrown buffers are seldom given back.
        room = _MOST_ROOM if start.bars_left is None else min(start.bars_left + 1, _MOST_ROOM)
        self._history.reserve(warmup, len(warmup) + room)
        self._history.extend(warmup, 0, len(warmup))

    def recall(self, turn: Turn, recorded: Forecast) -> None:
        self._see(turn)
        if turn.bar in recorded:
            self._keep(turn, recorded[turn.bar])
        self.has_failed = not self.forecast

    def advise(self, turn: Turn, bars_left: float) -> None:
        """Add its prediction to the turn, if one is due, or else why there is none."""
        if not self._see(turn):
            return
        left = None if bars_left == inf else int(bars_left)
        try:
            said = self.ask(turn.bars, self._warmup, turn.bar, left)
        except (Exception, SystemExit) as error:
            if isinstance(error, ConfigError) and turn.bar == 0:
                raise  # a wrong setting, and nothing is lost by stopping now
            self.has_failed = True
            turn.events.append(Event(Kind.PREDICTOR, describe(error)))
        else:
            if said is not None:
                self._keep(turn, said)

    def _see(self, turn: Turn) -> bool:
        """Take in the bar, and say whether a prediction is due on it."""
        if self.forecast and not self.predictor.every:
            return False
        self._history.extend(turn.bars, turn.row, turn.row + 1)
        best = self._run.side.better(self._run.best_price, turn.bars.close[turn.row])
        self._run = replace(self._run, best_price=float(best))
        return self.is_due(turn.bars, turn.row - turn.bar, turn.bar)

    def _keep(self, turn: Turn, said: Prediction) -> None:
        self.forecast = {turn.bar: said}  # the journal has the earlier ones
        turn.predictions[self.owner] = said
