"""A paper run from start or resumption to its end or a pause."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from owt_bt.backtest.horizon import first_row
from owt_bt.backtest.preparation import read_bars, refuse_hindsight, resolve
from owt_bt.base.times import brief
from owt_bt.components.feed import Feed, LiveCandles
from owt_bt.config.model import Config
from owt_bt.errors import ConfigError, DataError, InputError, OwtError
from owt_bt.extension.attribution import attribute_errors
from owt_bt.extension.fill_hooks import fill_listeners
from owt_bt.live.alerts.dispatch import Alerts
from owt_bt.live.journal import lock
from owt_bt.live.journal.events import Event, Kind, failure_event
from owt_bt.live.journal.location import default_journal
from owt_bt.live.journal.reader import JournalContents, read_journal
from owt_bt.live.journal.resume_check import check_resumable
from owt_bt.live.journal.settings import PaperSettings
from owt_bt.live.journal.writer import BarRecord, Journal, remove
from owt_bt.live.pause import Pause
from owt_bt.live.poller import CandlePoller
from owt_bt.live.recorder import Recorder
from owt_bt.live.replay import replayed
from owt_bt.live.session import EndsEarly, Session
from owt_bt.live.snapshot import RunObserver
from owt_bt.live.start import last_before_horizon, live_settings, options_of, replay_settings
from owt_bt.live.status import Status, read_status
from owt_bt.live.waiting import endless_retry, rest
from owt_bt.market.bars import Bars
from owt_bt.trading.execution_options import Execution


@dataclass
class PaperRun:
    config: Config
    config_file: Path
    observer: RunObserver
    speed: float | None = None
    """The bars a second of a replay, or None for a live run."""

    @cached_property
    def path(self) -> Path:
        """Of the journal."""
        named = options_of(self.config).journal
        return named or default_journal(self.config_file, replay=self._replay)

    def run(self, *, finish: bool = False) -> Status:
        """Start or resume. Raises KeyboardInterrupt if that comes before there is a journal."""
        with self.config.locating(), Pause() as pause:
            try:
                self._hold_and_trade(finish, pause)
            except KeyboardInterrupt:
                if not self.path.exists():
                    raise
            return read_status(self.path)

    def _hold_and_trade(self, finish: bool, pause: Pause) -> None:
        refuse_hindsight(self.config, "a paper run")
        if not self._replay:
            self._go_live()
        options, warn = options_of(self.config), self.observer.on_delivery
        self._alerts = Alerts(options, self.config.side, self.path, warn)
        if finish:
            self._ask_to_finish()
        with (
            lock.holding(self.path, wait=finish),
            self._dropped_if_unusable(),
            self._alerts.sending(),
        ):
            if not self.path.exists():
                Journal.create(self.path, *self._start())
            stored = self._checked_journal()
            if not stored.finished:
                self._carry_on(stored, pause)
            elif stored.has_targets:  # they may still be owed the end
                self._alerts.follow_journal()

    @contextmanager
    def _dropped_if_unusable(self) -> Iterator[None]:
        try:
            yield
        except ConfigError:
            if self.path.exists() and not read_journal(self.path).traded:
                remove(self.path)  # it holds only a warm-up, and would refuse the mended config
            raise

    @property
    def _replay(self) -> bool:
        return self.speed is not None

    @property
    def _folder(self) -> Path:
        return self.config_file.parent.resolve()

    @cached_property
    def _bars(self) -> Bars:
        return read_bars(self.config)

    def _go_live(self) -> None:
        feed = self.config.feed
        if feed is None:
            raise ConfigError("is required. Add one with `name: ccxt`.", ("feed",))
        with attribute_errors(feed):
            market = feed.live()
        if market is None:
            raise ConfigError(
                f"the {feed.name} feed has no live candles. Use the ccxt feed, or add --replay.",
                ("feed",),
            )
        if feed.resample:
            raise ConfigError(
                "live candles are not resampled. Choose a `timeframe` of that length.",
                ("feed", "resample"),
            )
        if feed.start or feed.end:
            unused = "The feed's `start` and `end` are for backtests, and a live run ignores them."
            self.observer.on_event(Event(Kind.NOTE, unused))
        self._feed: Feed = feed.model_copy(update={"start": None, "end": None})
        self._market: LiveCandles = market
        self.config = self.config.model_copy(update={"feed": self._feed})

    def _ask_to_finish(self) -> None:
        if not self._checked_journal().traded:
            raise InputError(
                f"no bar has been traded yet, so there is nothing to finish. To drop the run, stop "
                f"it and delete {self.path}."
            )
        with closing(Journal(self.path)) as journal:
            journal.ask_to_finish()

    def _checked_journal(self) -> JournalContents:
        stored = read_journal(self.path)
        check_resumable(stored.settings, self.config, self._folder, self._replay, self.path)
        return stored

    def _start(self) -> tuple[PaperSettings, Bars]:
        if self._replay:
            return replay_settings(self.config, self._bars, self._folder)
        is_stale = False

        def on_fault(fault: Exception) -> None:
            nonlocal is_stale
            self.observer.on_event(event := Event(Kind.STALE, str(fault)))
            if not is_stale:
                self._alerts.add_unrecorded(event)
            is_stale = True

        retry = endless_retry(options_of(self.config).poll, on_fault)
        with attribute_errors(self._feed):
            start = retry.call(self._start_live)
        if is_stale:
            self._alerts.add_unrecorded(Event(Kind.RECOVERED, "The feed is back."))
        return start

    def _start_live(self) -> tuple[PaperSettings, Bars]:
        """A horizon that lies ahead is tried on today's candles first, to show mistakes now."""
        config, market = self.config, self._market
        newest = market.newest_closed()
        start = live_settings(config, market, self._folder)
        last = last_before_horizon(config, start[0])
        if last is None or last <= newest:
            return start
        first = brief(last + market.step)
        waiting = f"Waiting for the horizon, whose first candle opens at {first}."
        self.observer.on_event(Event(Kind.NOTE, waiting))
        while (seconds := (last - market.newest_closed()).total_seconds()) > 0:
            rest(min(seconds, options_of(config).poll))
        return live_settings(config, market, self._folder)

    def _carry_on(self, stored: JournalContents, pause: Pause) -> None:
        with closing(Journal(self.path, durable=not self._replay)) as journal:
            journal.migrate()
            self._alerts.follow_journal()
            listeners = fill_listeners(self.config.registry)
            self._trade(stored, Recorder(journal, self.observer, listeners, pause))

    def _trade(self, stored: JournalContents, recorder: Recorder) -> None:
        config = _as_settled(self.config, stored.settings)
        try:
            verb = f"Resuming after {stored.traded:,} bars" if stored.traded else "Starting"
            recorder.log(Kind.STARTED, f"{verb}, with the journal {self.path}.")
            try:
                Session(config, stored, recorder, self._arrivals(stored, recorder)).run()
            except EndsEarly:
                stored = read_journal(self.path)
                if not stored.traded:
                    raise DataError(
                        f"no candle came by `paper.until`. Delete {self.path}, and start again."
                    ) from None
                Session(config, stored, recorder, None).run()
        except KeyboardInterrupt:
            recorder.log(Kind.PAUSED, "Paused. The same command resumes the run.")
        except Exception as error:
            with suppress(OwtError):  # the journal itself may be what failed
                recorder.journal.log(failure_event(error))
                self._alerts.failure_is_recorded = True
            raise

    def _arrivals(self, stored: JournalContents, recorder: Recorder) -> Iterator[BarRecord]:
        try:
            if self.speed is not None:
                skipped = 0 if len(stored.bars) else first_row(self.config.horizon, self._bars)
                rounding = getattr(self.config.feed, "price_rounding", 0.0)
                yield from replayed(self._bars[skipped:], rounding, self.speed, stored, recorder)
            else:
                poll = options_of(self.config).poll
                with attribute_errors(self._feed):
                    yield from CandlePoller(self._market, poll, stored, recorder).arrivals()
        except OwtError as error:
            # A market that has closed for good must not keep a run from being finished.
            if not recorder.journal.finish_is_asked():
                raise
            recorder.log(Kind.NOTE, f"The run was finished without catching up, as {error}")


def _as_settled(config: Config, settings: PaperSettings) -> Config:
    """With the warm-up and the market's rules of the day on which the run started."""
    execution = Execution.model_validate(settings.config["execution"])
    settled = config.model_copy(
        update={"warmup": settings.config["warmup"], "execution": execution}
    )
    return resolve(settled, 0)
