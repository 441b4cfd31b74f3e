"""A paper run's result and state, from its journal alone."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from owt_bt.backtest.preparation import Setup
from owt_bt.backtest.result import FORMAT, Result
from owt_bt.live.forecaster import opening_forecast, owner_for
from owt_bt.live.journal.events import Kind
from owt_bt.live.journal.lock import is_held
from owt_bt.live.journal.reader import Record, read_record
from owt_bt.live.journal.recorded_config import recorded_config
from owt_bt.live.snapshot import Board, Standing
from owt_bt.market.price_paths import Tape
from owt_bt.market.terms import Game
from owt_bt.report.saving import write_config, writing_to
from owt_bt.trading.bound_strategy import Entry

_COUNTED: dict[str, str] = {
    Kind.GAP: "gaps",
    Kind.REVISED: "revisions",
    Kind.PREDICTOR: "failures of a predictor",
    Kind.HOOK: "failures of a fill hook",
}


def read_status(journal: Path) -> "Status":
    path = journal.resolve()
    running = is_held(path)  # first, or a run that ends meanwhile would seem paused
    return Status(read_record(path), running=running)


class Status:
    def __init__(self, record: Record, *, running: bool) -> None:
        self.record = record
        latest = record.events[-1] if record.events else None
        failure = latest.message if latest and latest.kind == Kind.FAILED else None
        idle = "failed" if failure else "paused"
        self.state = "finished" if record.finished else "running" if running else idle
        self.error = failure if self.state == "failed" else None
        """Why a failed run stopped."""
        self.stale: str | None = None
        """Why a running one is behind the market."""
        for event in record.events if self.state == "running" else ():
            if event.kind in (Kind.STALE, Kind.RECOVERED, Kind.STARTED):
                self.stale = event.message if event.kind == Kind.STALE else None

    @cached_property
    def result(self) -> "PaperResult | None":
        """There is none before the first bar."""
        return PaperResult(self, self.record.game) if self.record.game else None

    @cached_property
    def board(self) -> Board | None:
        if self.result is None:
            return None
        record, standings = self.record, []
        for outcome in self.result.results:
            said, share = outcome.entry.forecast, outcome.converted / self.result.config.budget
            outlook = record.strategies[outcome.label].outlook
            prediction = said[max(said)].value if said else None
            standings.append(Standing(outcome.label, prediction, share, outcome.ratio, outlook))
        time, price, bar = record.bars.times[-1], float(record.bars.close[-1]), record.traded - 1
        left = 0 if record.finished else record.terms.bars_left(bar, time)
        game = self.result.setup.game
        return Board(game, time, bar, left, price, self.result.best_price, standings)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        if self.result is not None:
            return self.result.to_dict()
        config = self.record.terms.config
        unknown = dict.fromkeys(("ratio", "guarantee", "average_price"))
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
                | {**unknown, "proceeds": 0.0, "fills": []}
                for each in config["strategies"]
            ],
            **self.described(),
        }

    def described(self) -> dict[str, Any]:
        return {"state": self.state, "stale": self.stale, "error": self.error}


class PaperResult(Result):
    """A `Result` whose fills also say whether they were caught up."""

    def __init__(self, status: Status, game: Game) -> None:
        self._status, record = status, status.record
        traded = Tape.of(game.side, record.bars[record.warmup :].columns)
        best = float(traded.best_price(record.terms.config["execution"]["fill"]))
        config, entries = recorded_config(record, best), []
        for policy in config.strategies:
            said = record.forecasts[owner_for(policy)]
            bound = Entry.of(policy, game, opening_forecast(policy, game, said.get(0)))
            entries.append(replace(bound, forecast=said))
        known = [record.strategies[policy.title] for policy in config.strategies]
        super().__init__(
            Setup(config, record.bars, game, tuple(entries)),
            [each.fills for each in known],
            [each.analysis for each in known],
            finished=record.finished,
            notes=list(_notes(record)),
        )

    @cached_property
    def fills(self) -> pd.DataFrame:
        fills = super().fills
        return fills.assign(caught_up=self._status.record.caught_up[fills["bar"].to_numpy(int)])

    def to_dict(self) -> dict[str, Any]:
        data, record = super().to_dict(), self._status.record
        for result in data["results"]:
            outlook = record.strategies[result["label"]].outlook
            result |= {"acts": outlook.acts, "acts_at": outlook.acts_at}
            for fill in result["fills"]:
                fill["caught_up"] = bool(record.caught_up[fill["bar"]])
        return data | self._status.described()

    def save(self, folder: str | PathLike[str]) -> None:
        """The config that it writes reads the recorded candles, which an exchange may revise."""
        super().save(folder)
        feed = {"name": "csv", "path": "prices.parquet"}
        settings = {key: value for key, value in self.config.to_dict().items() if key != "paper"}
        with writing_to(Path(folder)):
            self.setup.bars.to_frame().to_parquet(Path(folder, feed["path"]))
            write_config(settings | {"feed": feed}, Path(folder))


def _notes(record: Record) -> Iterator[str]:
    counts, seen = Counter(event.kind for event in record.events), set()
    for kind, message in record.events:
        if kind == Kind.NOTE:
            yield message
        elif kind in _COUNTED and kind not in seen:
            seen.add(kind)
            first = f"The first of {counts[kind]:,} {_COUNTED[kind]}: " if counts[kind] > 1 else ""
            yield first + message
    if missed := int(record.caught_up.sum()):
        yield f"{missed:,} of the bars were caught up later, rather than traded as they closed."
    terms, times = record.terms, record.bars.times
    planned = terms.bars_left(0, times[record.warmup]) + 1
    if record.finished and record.traded < planned < float("inf"):
        yield (
            f"The run was planned for {planned:,.0f} bars and had {record.traded:,}, so whatever "
            "uses the horizon differs from a backtest that knows this from the start."
        )
