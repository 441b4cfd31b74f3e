"""A conversion under way, as data."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import pandas as pd

from owt_bt.backtest.horizon import Span
from owt_bt.backtest.notes import grouped
from owt_bt.backtest.preparation import PreparedRun
from owt_bt.backtest.result import Result
from owt_bt.backtest.strategy_result import StrategyResult
from owt_bt.base.jsonable import jsonable
from owt_bt.base.times import brief
from owt_bt.conversion.advice import Advice, PositionGap
from owt_bt.conversion.so_far import SoFar
from owt_bt.errors import at_key
from owt_bt.market.bars import Bars
from owt_bt.market.calendar import labels_of
from owt_bt.trading.resting_guard import rests_guard


class Today(Result):
    """A `Result` up to the latest price, with what to do now, as `today` returns it.

    In `summary` and the JSON, each strategy's `guarantee` is that of its `advice`.

    Attributes:
        advice: For each strategy's label, its `order_now`, its `guarantee` and where it `acts`.
        bars_left: How many bars of the horizon come after the latest.
        last_price: The latest close of the horizon.
        is_over: Whether the feed has prices from after the horizon.
        overdue: How many bars should have closed since the latest price, up to the horizon's end.
    """

    report_kind = "today"
    _job = "owt_bt.conversion"

    def __init__(self, prepared: PreparedRun, span: Span, so_far: SoFar, now: pd.Timestamp) -> None:
        self.bars_left: int = prepared.bars_left[-1]
        super().__init__(prepared, so_far.fills, so_far.analyses, finished=not self.bars_left)
        self.span, self.last_price = span, float(prepared.paths.close[-1])
        self.is_over = span.first + len(prepared.traded) < len(span.bars)
        due = span.calendar.next(labels_of(span.bars)[-1], max(span.to_come, 1))
        self.overdue = 0 if self.is_over else int((due + span.calendar.step <= now).sum())
        self.advice: dict[str, Advice] = {}
        for index, strategy in enumerate(self.strategies):
            gap = PositionGap(prepared, strategy, so_far.traders[index], self.actual)
            with at_key("strategies", index):
                self.advice[strategy.label] = gap.advice(is_over=self.is_over)

    @property
    def order_now(self) -> float:
        """The amount to trade now by the config's first strategy."""
        return self.advice[self.strategies[0].label].order_now

    @cached_property
    def notes(self) -> list[str]:
        """What a reader must know before trading."""
        return [*self._horizon_notes(), *self._guarantee_notes(), *super().notes]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        more = {"bars_left": self.bars_left, "last_price": self.last_price}
        return super().to_dict() | jsonable(more | {"stale": self.overdue > 0})

    def _described(self, strategy: StrategyResult) -> dict[str, Any]:
        advice = self.advice.get(strategy.label)
        if advice is None:
            return super()._described(strategy)
        return super()._described(strategy) | {
            "acts": advice.acts,
            "acts_at": advice.acts_at,
            "next_orders": [order._asdict() for order in advice.next_orders],
        }

    def _numbers(self, strategy: StrategyResult) -> dict[str, float | None]:
        numbers, advice = super()._numbers(strategy), self.advice.get(strategy.label)
        if advice is None:
            return numbers | {"order_now": None}
        if self.actual:  # the weakened guarantee is proved only for the strategy's own fills
            numbers["guarantee_beyond_bounds"] = None
        return numbers | {"guarantee": advice.guarantee, "order_now": advice.order_now}

    @property
    def _saved_bars(self) -> Bars:
        """All the history, from which `until` was counted."""
        return self.span.bars

    def _horizon_notes(self) -> Iterator[str]:
        times, horizon = self.prepared.traded.times, self.span.horizon
        if self.overdue:
            refresh = " with `refresh: true`" * (getattr(self.config.feed, "refresh", 1) is False)
            yield (
                f"The latest price is stale: it is of {brief(times[-1])}, and a later bar should "
                f"have closed by now. Unless the market was shut, update the feed{refresh} before "
                "you trade."
            )
        if horizon.start is None:
            yield (
                "The conversion is taken to start at the latest price. To go on with it on the "
                f"next bar, set `horizon.start` to {brief(times[0])}."
            )
        planned = self.prepared.bars_left[0] + 1
        if planned != self.prepared.planned_bars:
            yield (
                f"The history's calendar foresaw {planned:,} bars, and there are now "
                f"{self.prepared.planned_bars:,.0f}. The terms stay those of the first day, so "
                "they differ a little from a backtest's."
            )

    def _guarantee_notes(self) -> Iterator[str]:
        return grouped(
            (each.label, f"there is no guarantee from here, as {self._why_none(each)}.")
            for each in self.strategies
            if self.bars_left and each.guarantee and self.advice[each.label].guarantee is None
        )

    def _why_none(self, strategy: StrategyResult) -> str:
        execution, policy = self.config.execution, strategy.bound.policy
        if execution.uses_volume:
            return "the volume of the bars to come decides what the orders will cost"
        if execution.fill == "close":
            return "fixed fees and the smallest order could take all of it"
        if rests_guard(policy, self.prepared.sizer):
            return "its guard needs resting orders, which `today` does not list. Use `fill: close`"
        return "your trades have left the strategy, and catching up is proved only at closes"
