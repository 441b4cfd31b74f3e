"""One pass through a paper run: the recorded bars again, and then the new ones.

No state of a strategy is ever saved. It is rebuilt from the recorded candles and predictions,
which the same code turns into the same fills. Built-in strategies do that outside the Cerebro,
for all but the first and the last recorded bar.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from math import inf

from owt_bt.backtest.preparation import bind_strategies, choose_bounds
from owt_bt.base.progress import progress
from owt_bt.components.policy import Policy
from owt_bt.config.model import Config
from owt_bt.engines.adapters import is_plain_policy
from owt_bt.extension.attribution import is_built_in
from owt_bt.live.account import Account
from owt_bt.live.breach import breach_event
from owt_bt.live.engine import LiveCerebro, Rows
from owt_bt.live.forecaster import LiveForecaster, first_forecast, owner_for, predictors_of
from owt_bt.live.journal.events import Event, Kind
from owt_bt.live.journal.reader import JournalContents
from owt_bt.live.journal.recorded_config import traits_of, with_recorded_track_record
from owt_bt.live.journal.writer import BarRecord
from owt_bt.live.recorder import Recorder
from owt_bt.live.snapshot import Snapshot
from owt_bt.live.start import joined, live_start
from owt_bt.market.bars import Bars
from owt_bt.market.price_paths import PricePaths
from owt_bt.market.terms import RunTerms
from owt_bt.trading import score
from owt_bt.trading.bound_strategy import BoundStrategy
from owt_bt.trading.fast_forward import RecordedBars
from owt_bt.trading.learning import informed


class EndsEarly(Exception):
    """No more bars will come, so the latest must be traded again as the last."""


def _is_all_built_in(config: Config) -> bool:
    """A user's code may count on seeing every bar, and so may an analyzer."""
    classes = map(type, config.strategies)
    return not config.analyzers and all(is_built_in(c) and is_plain_policy(c) for c in classes)


class Session:
    def __init__(
        self,
        config: Config,
        stored: JournalContents,
        recorder: Recorder,
        new: Iterator[BarRecord] | None,
    ) -> None:
        """Without `new` bars, the run ends on the latest recorded one."""
        self._config = stored.settings.under_its_rules(config)
        self._stored, self._recorder = stored, recorder
        self._last_bar = stored.traded - 1 if new is None else None
        self._skips = stored.traded > 2 and _is_all_built_in(config)
        last = stored.traded - 1
        recorded = (
            BarRecord(stored.bars, stored.warmup + bar, bool(stored.caught_up[bar]), bar < last)
            for bar in ((0, last) if self._skips else range(stored.traded))
        )
        self._resuming = ExitStack()
        self._arrivals = chain(recorded, new or ())
        self._accounts: list[Account] = []
        self._is_breached = False

    def run(self) -> None:
        self._take(0)
        strategies = self._open()
        rows = self._rows(strategies)
        self._engine = LiveCerebro(self._config, strategies, rows, lambda bar: self._left)
        with self._resuming:
            if self._stored.traded:
                steps = self._stored.traded * len(strategies)
                self._resuming.enter_context(progress("Resuming", steps, self._steps_taken))
            titles = (bound.policy.title for bound in strategies)
            analyses = dict(zip(titles, self._engine.run(), strict=True))
        if self._is_new:
            told = {k: [(f.amount, f.fee) for f in own] for k, own in self._current.fills.items()}
        else:
            told = {each.label: each.recorded_on(self._current.bar) for each in self._accounts}
        over = Event(Kind.FINISHED, f"The run is over after {self._current.bar + 1:,} bars.")
        last = replace(self._current, predictions={}, events=[over])
        self._recorder.finish(last, told, analyses, self._snapshot)

    @property
    def _is_new(self) -> bool:
        return self._current.bar >= self._stored.traded

    def _steps_taken(self) -> int:
        return sum(account.trader.bar for account in self._accounts)

    def _take(self, bar: int) -> None:
        """Wait for this bar, and make it the current one."""
        arrival = next(self._arrivals, None)
        if arrival is None:
            raise EndsEarly
        arrival.bar, time = bar, arrival.bars.times[arrival.row]
        self._current, self._time = arrival, time
        self._left = 0 if bar == self._last_bar else self._stored.settings.bars_left(bar, time)

    def _open(self) -> tuple[BoundStrategy, ...]:
        config, stored, record = self._config, self._stored, self._current
        warmup = stored.bars[: stored.warmup]
        bars = joined(warmup, record.bars[record.row : record.row + 1])
        start = live_start(config, bars, self._left)
        self._terms: RunTerms = stored.terms or choose_bounds(config, bars, len(warmup), start)
        self._forecasters = [
            LiveForecaster(owner, predictor, start, warmup)
            for owner, predictor in predictors_of(config).items()
        ]
        self._predict()
        failed = {forecaster.owner for forecaster in self._forecasters if forecaster.has_failed}
        forecasts = []
        for policy in config.strategies:
            prediction = record.predictions.get(owner_for(policy))
            # A predictor that merely has nothing to say is refused, as in a backtest.
            stands_in = first_forecast(policy, self._terms, prediction)
            forecasts.append(stands_in if prediction or owner_for(policy) in failed else {})
            if prediction is None and forecasts[-1]:
                without = "the predictor failed on the first bar, so only the robustness holds."
                record.events.append(Event(Kind.NOTE, f"{policy.title}: {without}"))
        config = config.model_copy(update={"strategies": self._informed(bars)})
        strategies = bind_strategies(config, self._terms, forecasts, has_horizon=self._left < inf)
        if self._is_new:
            record.start = self._terms, {s.policy.title: traits_of(s.policy) for s in strategies}
        return strategies

    def _informed(self, bars: Bars) -> tuple[Policy, ...]:
        config, stored = self._config, self._stored
        if not self._is_new:
            return tuple(with_recorded_track_record(each, stored) for each in config.strategies)
        if self._left == inf:
            return config.strategies
        length = int(self._left) + 1
        return informed(
            config.strategies, config.predictor, config.side, bars, stored.warmup, length
        )

    def _predict(self) -> None:
        for forecaster in self._forecasters:
            if self._is_new:
                forecaster.predict(self._current, self._left)
            else:
                forecaster.recall(self._current, self._stored.forecasts[forecaster.owner])

    def _rows(self, strategies: tuple[BoundStrategy, ...]) -> Rows:
        yield from ((self._stored.bars, row) for row in range(self._stored.warmup))
        while True:
            yield self._current.bars, self._current.row
            self._settle()
            if self._left == 0:
                return
            if self._skips and self._current.bar == 0:
                self._skip_to(self._stored.traded - 1, strategies)
                self._take(self._stored.traded - 1)
            else:
                self._take(self._current.bar + 1)
            self._predict()
            for bound in strategies:
                bound.forecast.clear()  # a strategy reads only that of the current bar
                if prediction := self._current.predictions.get(owner_for(bound.policy)):
                    bound.forecast[self._current.bar] = prediction

    def _skip_to(self, stop: int, strategies: tuple[BoundStrategy, ...]) -> None:
        """Trade the recorded bars between the first and `stop`, and check each with the record."""
        stored, terms, mismatches = self._stored, self._terms, []
        bars = stored.bars[stored.warmup : stored.warmup + stop]
        paths = PricePaths.of(terms.side, bars.columns)
        bars_left = stored.settings.all_bars_left(bars.times)
        for forecaster in self._forecasters:
            forecaster.recall_all(bars[1:], stored.forecasts[forecaster.owner])
        for index, (account, bound) in enumerate(zip(self._accounts, strategies, strict=True)):
            all_predictions = stored.forecasts[owner_for(bound.policy)]
            predictions = {
                bar: prediction for bar, prediction in all_predictions.items() if bar < stop
            }
            recorded = RecordedBars(
                paths, bars_left, bound.forecast | predictions, account.recorded
            )
            fills = self._engine.skip(index, bars, recorded, account.check_guarantee)
            account.book_all(fills, predictions)
            if mismatch := account.mismatch(fills, range(1, stop)):
                mismatches.append(mismatch)
        if mismatches:
            raise min(mismatches, key=lambda mismatch: mismatch.bar).error()
        self._is_breached |= bool(score.breached(terms, paths, self._config.execution.fill))

    def _settle(self) -> None:
        """The strategies have traded the current bar: record that, or check it with the record."""
        record, known = self._current, self._stored.strategies
        if not self._accounts:
            traders = self._engine.traders()
            self._accounts = [Account(each, known.get(each.policy.title)) for each in traders]
        close = float(record.bars.close[record.row])
        for account, fills in zip(self._accounts, self._engine.take_fills(), strict=True):
            time = self._time.to_pydatetime(warn=False)
            record.fills[account.label] = [replace(fill, time=time) for fill in fills]
            account.book(fills, record.predictions.get(owner_for(account.trader.policy)))
            if not self._is_new and record.bar != self._last_bar:
                account.check_bar(fills, record.bar)
            account.update_trigger(close, self._left, in_full=not record.more_are_ready)
            record.triggers[account.label] = account.trigger
        if not self._is_breached:
            best = self._accounts[0].trader.best_price
            if breach := breach_event(self._terms, record, best, self._config.execution.fill):
                self._is_breached = True
                record.events.append(breach)
        if self._is_new:
            self._recorder.add(record, self._snapshot)
        elif record.bar == self._stored.traded - 1 and self._left:
            self._resuming.close()
            self._recorder.observer.on_resume(self._snapshot())

    def _snapshot(self) -> Snapshot:
        record, best = self._current, self._accounts[0].trader.best_price
        strategies = [account.snapshot() for account in self._accounts]
        price = float(record.bars.close[record.row])
        return Snapshot(self._terms, self._time, record.bar, self._left, price, best, strategies)
