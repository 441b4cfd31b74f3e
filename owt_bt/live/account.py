"""One strategy's running totals in a paper run."""

import numpy as np

from owt_bt.components.predictor import Prediction
from owt_bt.extension.attribution import attribute_errors
from owt_bt.live.journal.reader import StrategyRecord
from owt_bt.live.snapshot import StrategySnapshot
from owt_bt.market.fills import Fill, Fills
from owt_bt.theory.numbers import Array
from owt_bt.trading import score
from owt_bt.trading.forecast import Forecast
from owt_bt.trading.trader import Trader
from owt_bt.trading.trigger import NextTrigger, TriggerSearch


class Account:
    def __init__(self, trader: Trader, recorded: StrategyRecord | None) -> None:
        self.trader, self.label = trader, trader.policy.title
        self.trigger = NextTrigger()
        self._recorded = recorded.fills if recorded else Fills.of([])
        self._search = TriggerSearch(trader)
        self._converted = self._proceeds = 0.0
        self._prediction: float | None = None

    def book(self, fills: list[Fill], prediction: Prediction | None) -> None:
        self._prediction = prediction.value if prediction else self._prediction
        for fill in fills:
            self._converted += fill.amount
            self._proceeds += float(
                self.trader.sizer.side.proceeds(fill.amount, fill.price, fill.fee)
            )

    def book_all(self, fills: Fills, predictions: Forecast) -> None:
        """As `book`, for many bars."""
        self._prediction = predictions[max(predictions)].value if predictions else self._prediction
        self._converted += float(fills.amount.sum())
        self._proceeds += float(score.proceeds(self.trader.sizer, fills))

    def recorded_amounts(self, bars: int) -> Array:
        """What the journal had it convert on each of the first bars."""
        return np.bincount(self._recorded.bar, self._recorded.amount, bars)[:bars]

    def check_guarantee(self) -> None:
        """Call it at each new best price, as a guarantee that was broken once stays void."""
        self._search.guarantee()

    def recorded_on(self, bar: int) -> list[tuple[float, float]]:
        """The amount and the fee of each fill that the journal had for a bar at the start."""
        fills = self._recorded
        rows = range(*fills.bar.searchsorted([bar, bar + 1]))
        return [(float(fills.amount[row]), float(fills.fee[row])) for row in rows]

    def update_trigger(self, close: float, bars_left: float, *, in_full: bool) -> None:
        """Bring `trigger` up to date. The search for the next price is made only `in_full`."""
        with attribute_errors(self.trader.policy, self.trader.bar):
            guarantee = self._search.guarantee()
        if in_full and bars_left > 0 and self._converted < self.trader.sizer.budget * (1 - 1e-9):
            self.trigger = NextTrigger(guarantee, *self._search.next_action(close, bars_left - 1))
        else:
            self.trigger = NextTrigger(guarantee)

    def snapshot(self) -> StrategySnapshot:
        sizer, best = self.trader.sizer, self.trader.best_price
        worst = self.trader.policy.game.worst_price
        ratio = float(score.marked(sizer, best, self._converted, self._proceeds, worst))
        share = min(self._converted / sizer.budget, 1.0)
        return StrategySnapshot(self.label, self._prediction, share, ratio, self.trigger)
