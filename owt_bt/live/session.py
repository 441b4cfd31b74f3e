"""One pass through a paper run: the recorded bars again, and then the new ones.

No state of a strategy is ever saved. It is rebuilt from the recorded candles and predictions,
which the same code turns into the same fills.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from math import inf

from owt_bt.backtest.preparation import bind_strategies, choose_bounds
from owt_bt.config.model import Config
from owt_bt.errors import InputError
from owt_bt.live.account import Account
from owt_bt.live.arrival import Arrival
from owt_bt.live.engine import Engine, Rows
from owt_bt.live.forecaster import Adviser, opening_forecast, owner_for, predictors_of
from owt_bt.live.journal.events import Event, Kind
from owt_bt.live.journal.reader import Record
from owt_bt.live.journal.recorded_config import traits_of
from owt_bt.live.journal.writer import Turn
from owt_bt.live.recorder import Scribe
from owt_bt.live.snapshot import Board
from owt_bt.live.start import joined, live_start
from owt_bt.market.terms import Game
from owt_bt.trading.bound_strategy import Entry


class EndsEarly(Exception):
    """No more bars will come, so the latest must be played again as the last."""


class Play:
    def __init__(
        self, config: Config, record: Record, scribe: Scribe, new: Iterator[Arrival] | None
    ) -> None:
        """Without `new` bars, the run ends on the latest recorded one."""
        self._config, self._record, self._scribe = config, record, scribe
        self._last_bar = record.traded - 1 if new is None else None
        recorded = (
            Arrival(record.bars, row, bool(caught_up), more_are_ready=row < len(record.bars) - 1)
            for row, caught_up in enumerate(record.caught_up, record.warmup)
        )
        self._arrivals = chain(recorded, new or ())
        self._accounts: list[Account] = []

    def to_the_end(self) -> None:
        self._take(0)
        entries = self._open()
        self._engine = Engine(self._config, entries, self._rows(entries), lambda bar: self._left)
        analyses = dict(zip((e.policy.title for e in entries), self._engine.run(), strict=True))
        told = {account.label: account.recorded_on(self._turn.bar) for account in self._accounts}
        if self._is_new:
            told = {
                label: [(fill.amount, fill.fee) for fill in fills]
                for label, fills in self._turn.fills.items()
            }
        over = Event(Kind.FINISHED, f"The run is over after {self._turn.bar + 1:,} bars.")
        last = replace(self._turn, predictions={}, events=[over])
        self._scribe.finish(last, told, analyses, self._board)

    @property
    def _is_new(self) -> bool:
        return self._turn.bar >= self._record.traded

    def _take(self, bar: int) -> None:
        """Wait for this bar, and make it the current one."""
        arrival = next(self._arrivals, None)
        if arrival is None:
            raise EndsEarly
        self._hurried, self._time = arrival.more_are_ready, arrival.bars.times[arrival.row]
        self._turn = Turn(bar, *arrival[:3], events=list(arrival.events))
        self._left = 0 if bar == self._last_bar else self._record.terms.bars_left(bar, self._time)

    def _open(self) -> tuple[Entry, ...]:
        config, record, turn = self._config, self._record, self._turn
        warmup = record.bars[: record.warmup]
        bars = joined(warmup, turn.bars[turn.row : turn.row + 1])
        start = live_start(config, bars, self._left)
        self._game: Game = record.game or choose_bounds(config, bars, len(warmup), start)
        self._advisers = [
            Adviser(owner, predictor, start, warmup)
            for owner, predictor in predictors_of(config).items()
        ]
        self._advise()
        failed = {adviser.owner for adviser in self._advisers if adviser.has_failed}
        forecasts = []
        for policy in config.strategies:
            said = turn.predictions.get(owner_for(policy))
            # A predictor that merely has nothing to say is refused, as in a backtest.
            stands_in = opening_forecast(policy, self._game, said)
            forecasts.append(stands_in if said or owner_for(policy) in failed else {})
            if said is None and forecasts[-1]:
                without = "the predictor failed on the first bar, so only the robustness holds."
                turn.events.append(Event(Kind.NOTE, f"{policy.title}: {without}"))
        entries = bind_strategies(config, self._game, forecasts, has_horizon=self._left < inf)
        if self._is_new:
            turn.opening = self._game, {e.policy.title: traits_of(e.policy) for e in entries}
        return entries

    def _advise(self) -> None:
        for adviser in self._advisers:
            if self._is_new:
                adviser.advise(self._turn, self._left)
            else:
                adviser.recall(self._turn, self._record.forecasts[adviser.owner])

    def _rows(self, entries: tuple[Entry, ...]) -> Rows:
        yield from ((self._record.bars, row) for row in range(self._record.warmup))
        while True:
            yield self._turn.bars, self._turn.row
            self._settle()
            if self._left == 0:
                return
            self._take(self._turn.bar + 1)
            self._advise()
            for entry in entries:
                entry.forecast.clear()  # a strategy reads only that of the current bar
                if said := self._turn.predictions.get(owner_for(entry.policy)):
                    entry.forecast[self._turn.bar] = said

    def _settle(self) -> None:
        """The strategies have traded the current bar: record that, or check it with the record."""
        turn, known = self._turn, self._record.strategies
        if not self._accounts:
            traders = self._engine.traders()
            self._accounts = [Account(each, known.get(each.policy.title)) for each in traders]
        close = float(turn.bars.close[turn.row])
        for account, fills in zip(self._accounts, self._engine.take_fills(), strict=True):
            time = self._time.to_pydatetime(warn=False)
            turn.fills[account.label] = [replace(fill, time=time) for fill in fills]
            account.book(fills, turn.predictions.get(owner_for(account.trader.policy)))
            if not self._is_new and turn.bar != self._last_bar:
                self._check(account)
            account.look_ahead(close, self._left, in_full=not self._hurried)
            turn.outlooks[account.label] = account.outlook
        if self._is_new:
            self._scribe.add(turn, self._board)
        elif turn.bar == self._record.traded - 1 and self._left:
            self._scribe.watcher.on_resume(self._board())

    def _check(self, account: Account) -> None:
        turn, budget = self._turn, self._config.budget
        now = sum(fill.amount for fill in turn.fills[account.label])
        then = sum(amount for amount, _ in account.recorded_on(turn.bar))
        if not abs(now - then) <= 1e-9 * budget:
            raise InputError(
                f"the run cannot be resumed: {account.label} converted {then:g} on bar {turn.bar}, "
                f"and would now convert {now:g}. Its code has changed, or depends on more than "
                "the bars and predictions. Restore it, or name another `paper.journal`."
            )

    def _board(self) -> Board:
        turn, best = self._turn, self._accounts[0].trader.best_price
        standings = [account.standing() for account in self._accounts]
        price = float(turn.bars.close[turn.row])
        return Board(self._game, self._time, turn.bar, self._left, price, best, standings)
