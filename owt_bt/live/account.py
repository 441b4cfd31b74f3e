"""One strategy's running totals in a paper run."""

from owt_bt.components.predictor import Prediction
from owt_bt.extension.attribution import attribute_errors
from owt_bt.live.fill_check import Mismatch, first_mismatch
from owt_bt.live.journal.reader import StrategyRecord
from owt_bt.live.snapshot import StrategySnapshot
from owt_bt.market.fills import Fill, Fills
from owt_bt.trading import score
from owt_bt.trading.forecast import Forecast
from owt_bt.trading.trader import Trader
from owt_bt.trading.trigger import NextTrigger, TriggerSearch


class Account:
    def __init__(self, trader: Trader, recorded: StrategyRecord | None) -> None:
        self.trader, self.label = trader, trader.policy.title
        self.trigger = NextTrigger()
        self.recorded = recorded.fills if recorded else Fills.of([])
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

    def mismatch(self, fills: Fills, bars: range) -> Mismatch | None:
        """Where its fills on these bars first differ from the journal's."""
        return first_mismatch(self.label, self.recorded, fills, bars, self.trader.sizer.budget)

    def check_bar(self, fills: list[Fill], bar: int) -> None:
        """Most bars agree to the last digit, which is much quicker to see."""
        is_same = [(f.price, f.amount, f.fee) for f in fills] == self._recorded_rows(bar)
        if not is_same and (mismatch := self.mismatch(Fills.of(fills), range(bar, bar + 1))):
            raise mismatch.error()

    def check_guarantee(self) -> None:
        """Call it at each new best price, as a guarantee that was broken once stays void."""
        self._search.guarantee()

    def recorded_on(self, bar: int) -> list[tuple[float, float]]:
        """The amount and the fee of each fill that the journal had for a bar at the start."""
        return [(amount, fee) for _, amount, fee in self._recorded_rows(bar)]

    def _recorded_rows(self, bar: int) -> list[tuple[float, float, float]]:
        fills = self.recorded
        rows = range(*fills.bar.searchsorted([bar, bar + 1]))
        return [(float(fills.price[n]), float(fills.amount[n]), float(fills.fee[n])) for n in rows]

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
