"""A paper run's result and state, from its journal alone."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from owt_bt.backtest.preparation import PreparedRun
from owt_bt.backtest.result import FORMAT, Result
from owt_bt.backtest.strategy_result import StrategyResult
from owt_bt.base.jsonable import jsonable
from owt_bt.live.forecaster import first_forecast, owner_for
from owt_bt.live.journal.events import Kind
from owt_bt.live.journal.lock import is_held
from owt_bt.live.journal.reader import JournalContents, read_journal
from owt_bt.live.journal.recorded_config import recorded_config, with_recorded_track_record
from owt_bt.live.snapshot import Snapshot, StrategySnapshot
from owt_bt.market.price_paths import PricePaths
from owt_bt.market.terms import RunTerms
from owt_bt.report.storage.saved_config import config_files
from owt_bt.report.storage.saving import Content
from owt_bt.trading import score
from owt_bt.trading.bound_strategy import BoundStrategy

_COUNTED: dict[str, str] = {
    Kind.GAP: "gaps",
    Kind.REVISED: "revisions",
    Kind.PREDICTOR: "failures of a predictor",
    Kind.HOOK: "failures of a fill hook",
}
_STARTS_AND_STOPS = (Kind.STARTED, Kind.PAUSED, Kind.FAILED)


class Rest(NamedTuple):
    """What a strategy has yet to convert, and the proceeds of that, less proportional costs."""

    rest: float
    rest_at_market: float
    rest_at_worst: float
    market_ratio: float


def read_status(journal: Path) -> "Status":
    path = journal.resolve()
    running = is_held(path)  # first, or a run that ends meanwhile would seem paused
    return Status(read_journal(path), running=running)


class Status:
    def __init__(self, stored: JournalContents, *, running: bool) -> None:
        self.stored = stored
        latest = next((e for e in reversed(stored.events) if e.kind in _STARTS_AND_STOPS), None)
        failure = latest.message if latest and latest.kind == Kind.FAILED else None
        idle = "failed" if failure else "paused"
        self.state = "finished" if stored.finished else "running" if running else idle
        self.killed = self.state == "paused" and latest is not None and latest.kind == Kind.STARTED
        """Whether its last process ended without recording why."""
        self.error = failure if self.state == "failed" else None
        """Why a failed run stopped."""
        self.stale: str | None = None
        """Why a running one is behind the market."""
        for event in stored.events if self.state == "running" else ():
            if event.kind in (Kind.STALE, Kind.RECOVERED, Kind.STARTED):
                self.stale = event.message if event.kind == Kind.STALE else None

    @cached_property
    def result(self) -> "PaperResult | None":
        """There is none before the first bar."""
        return PaperResult(self, self.stored.terms) if self.stored.terms else None

    @cached_property
    def snapshot(self) -> Snapshot | None:
        if self.result is None:
            return None
        stored, strategies = self.stored, []
        for strategy in self.result.results:
            forecast, share = (
                strategy.bound.forecast,
                strategy.converted / self.result.config.budget,
            )
            trigger = stored.strategies[strategy.label].trigger
            prediction = forecast[max(forecast)].value if forecast else None
            strategies.append(
                StrategySnapshot(strategy.label, prediction, share, strategy.ratio, trigger)
            )
        time, price, bar = stored.bars.times[-1], float(stored.bars.close[-1]), stored.traded - 1
        left = 0 if stored.finished else stored.settings.bars_left(bar, time)
        terms = self.result.prepared.terms
        return Snapshot(terms, time, bar, left, price, self.result.best_price, strategies)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        if self.result is not None:
            return self.result.to_dict()
        config = self.stored.settings.config
        unknown = dict.fromkeys(
            (
                "ratio",
                "guarantee",
                "worst_case",
                "guarantee_beyond_bounds",
                "average_price",
                *Rest._fields,
            )
        )
        return {
            "format": FORMAT,
            "side": config["side"],
            "budget": config["budget"],
            "bars": 0,
            **dict.fromkeys(("first_time", "last_time", "max_price", "min_price")),
            "uses_hindsight": False,
            "notes": ["No bar has been traded yet."],
            "bounds": {"low": None, "high": None, "breached": False},
            "results": [
                {"label": each.get("label", each["name"]), "strategy": each["name"]}
                | {**unknown, "rest": config["budget"], "proceeds": 0.0, "fills": []}
                for each in config["strategies"]
            ],
            **self.described(),
        }

    def described(self) -> dict[str, Any]:
        stored = self.stored
        left: float | None = stored.settings.bars
        if stored.traded:
            last = stored.traded - 1, stored.bars.times[-1]
            left = 0 if stored.finished else stored.settings.bars_left(*last)
        return {
            "state": self.state,
            "killed": self.killed,
            "stale": self.stale,
            "error": self.error,
            "alerts_failing_since": stored.alerts_failing_since,
            "bars_left": None if left is None or left == float("inf") else int(left),
            "last_price": float(stored.bars.close[-1]) if stored.traded else None,
        }


class PaperResult(Result):
    """A `Result` that also has the run's state, and says which fills were caught up."""

    report_kind = "paper"
    _job = "owt_bt.live"

    def __init__(self, status: Status, terms: RunTerms) -> None:
        self.status, stored = status, status.stored
        traded = PricePaths.of(terms.side, stored.bars[stored.warmup :].columns)
        best = float(traded.best_price(stored.settings.config["execution"]["fill"]))
        config, strategies = recorded_config(stored, best), []
        for policy in config.strategies:
            forecast = stored.forecasts[owner_for(policy)]
            informed = with_recorded_track_record(policy, stored)
            bound = BoundStrategy.of(
                informed, terms, first_forecast(policy, terms, forecast.get(0))
            )
            strategies.append(replace(bound, forecast=forecast))
        known = [stored.strategies[policy.title] for policy in config.strategies]
        super().__init__(
            PreparedRun(config, stored.bars, terms, tuple(strategies)),
            [each.fills for each in known],
            [each.analysis for each in known],
            finished=stored.finished,
            notes=list(_notes(stored)),
        )

    @cached_property
    def fills(self) -> pd.DataFrame:
        fills = super().fills
        return fills.assign(caught_up=self.status.stored.caught_up[fills["bar"].to_numpy(int)])

    def rest_of(self, strategy: StrategyResult) -> Rest:
        """Once the run is over there is no rest, as dust cannot be converted."""
        sizer, price = self.prepared.sizer, self.prepared.paths.close[-1]
        at_market, at_worst = (
            float(sizer.at_market(strategy.rest, each))
            for each in (price, self.prepared.terms.worst_price)
        )
        ratio = float(score.ratio(sizer, self.best_price, strategy.proceeds + at_market))
        return Rest(strategy.rest, at_market, at_worst, ratio)

    def to_dict(self) -> dict[str, Any]:
        data, stored = super().to_dict(), self.status.stored
        for result in data["results"]:
            trigger = stored.strategies[result["label"]].trigger
            result |= {"acts": trigger.acts, "acts_at": trigger.acts_at}
            result |= jsonable(self.rest_of(self[result["label"]])._asdict())
            for fill in result["fills"]:
                fill["caught_up"] = bool(stored.caught_up[fill["bar"]])
        return data | self.status.described()

    def _config_files(self) -> dict[str, Content]:
        """The config reads the recorded candles, which an exchange may revise."""
        recorded = self.config.model_copy(
            update=dict.fromkeys(("feed", "paper", "horizon", "fills"))
        )
        return config_files(recorded, self.prepared.bars)


def _notes(stored: JournalContents) -> Iterator[str]:
    counts, seen = Counter(event.kind for event in stored.events), set()
    for kind, message in stored.events:
        if kind == Kind.NOTE:
            yield message
        elif kind in _COUNTED and kind not in seen:
            seen.add(kind)
            first = f"The first of {counts[kind]:,} {_COUNTED[kind]}: " if counts[kind] > 1 else ""
            yield first + message
    if missed := int(stored.caught_up.sum()):
        yield f"{missed:,} of the bars were caught up later, rather than traded as they closed."
    settings, times = stored.settings, stored.bars.times
    planned = settings.bars_left(0, times[stored.warmup]) + 1
    if stored.finished and stored.traded < planned < float("inf"):
        yield (
            f"The run was planned for {planned:,.0f} bars and had {stored.traded:,}, so whatever "
            "uses the horizon differs from a backtest that knows this from the start."
        )
