"""The result of a run, as data. The terminal, the reports and the notebooks only present it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from owt_bt.backtest.notes import run_notes
from owt_bt.backtest.preparation import Setup, readers
from owt_bt.backtest.strategy_result import Outcome
from owt_bt.base.formatting import write_csv
from owt_bt.base.jsonable import jsonable
from owt_bt.base.times import iso
from owt_bt.config.model import Config
from owt_bt.errors import suggest
from owt_bt.market.fills import Fills
from owt_bt.report.presentable import Presentable
from owt_bt.report.saving import refuse_a_study, write_config, write_json, writing_to

FORMAT = 1
_FILL_COLUMNS = ("bar", "time", "price", "amount", "fee")


class Result(Presentable):
    """A run of several strategies over the same prices. `result[label]` is one's `Outcome`."""

    report_kind = "run"
    _job = "owt_bt.backtest"

    def __init__(
        self,
        setup: Setup,
        fills: Sequence[Fills],
        analyses: Sequence[Mapping[str, Any]] = (),
        *,
        finished: bool = True,
        notes: Sequence[str] = (),
    ) -> None:
        self.setup, self.finished, self._more_notes = setup, finished, notes
        self.results = [
            Outcome(setup, entry, fills[index], analyses[index] if analyses else {}, finished)
            for index, entry in enumerate(setup.entries)
        ]

    def __getitem__(self, label: str) -> Outcome:
        by_label = {outcome.label: outcome for outcome in self.results}
        if label not in by_label:
            raise KeyError(f"no strategy has the label {label!r}. {suggest(label, by_label)}")
        return by_label[label]

    @property
    def config(self) -> Config:
        """The config with every default filled in."""
        return self.setup.config

    @property
    def best_price(self) -> float:
        """The highest price for a seller, and the lowest for a buyer."""
        return self.setup.best_price

    @property
    def breached(self) -> bool:
        return self.setup.breached

    @property
    def uses_hindsight(self) -> bool:
        return any(reader.uses_hindsight for reader in readers(self.config))

    @cached_property
    def notes(self) -> list[str]:
        return [*run_notes(self.setup, self.results, finished=self.finished), *self._more_notes]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each strategy, by label."""
        rows = [self._numbers(outcome) for outcome in self.results]
        columns = {key: np.array([row[key] for row in rows], dtype=float) for key in rows[0]}
        labels = pd.Index([outcome.label for outcome in self.results], name="label")
        return pd.DataFrame({"strategy": [o.strategy for o in self.results], **columns}, labels)

    @cached_property
    def fills(self) -> pd.DataFrame:
        """Every strategy's fills."""
        rows = [
            (outcome.label, fill.bar, fill.time, fill.price, fill.amount, fill.fee)
            for outcome in self.results
            for fill in outcome.fills
        ]
        return pd.DataFrame(rows, columns=["label", *_FILL_COLUMNS])

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        game, traded = self.setup.game, self.setup.traded
        extremes = (self.best_price, self.setup.tape.worst_close)
        return jsonable(
            {
                "format": FORMAT,
                "side": self.config.side.value,
                "budget": self.config.budget,
                "bars": len(traded),
                "first_time": traded.times[0],
                "last_time": traded.times[-1],
                "max_price": max(extremes),
                "min_price": min(extremes),
                "uses_hindsight": self.uses_hindsight,
                "notes": self.notes,
                "bounds": {"low": game.low, "high": game.high, "breached": self.breached},
                "results": [self._described(outcome) for outcome in self.results],
            }
        )

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the result, the fills, the report, and a config that repeats the run."""
        folder = Path(folder)
        refuse_a_study(folder)
        with writing_to(folder):
            write_config(_repeatable(self, folder), folder)
            write_json(self.to_dict(), folder / "result.json")
            write_csv(self.fills, folder / "fills.csv")
            self.write_report(folder / "report.html")

    def _described(self, outcome: Outcome) -> dict[str, Any]:
        return {
            "label": outcome.label,
            "strategy": outcome.strategy,
            **self._numbers(outcome),
            "fills": [{key: getattr(f, key) for key in _FILL_COLUMNS} for f in outcome.fills],
            "predictions": outcome.predictions,
            "analysis": outcome.analysis,
        }

    def _numbers(self, outcome: Outcome) -> dict[str, float | None]:
        twap = self._twap_proceeds
        return {
            "ratio": outcome.ratio,
            "guarantee": outcome.guarantee,
            "proceeds": outcome.proceeds,
            "average_price": outcome.average_price,
            "vs_twap_bps": 1e4 * (outcome.proceeds / twap - 1) if self.finished and twap else None,
            "converted": outcome.converted,
            "dust": outcome.dust,
            "prediction_error": outcome.prediction_error,
        }

    @cached_property
    def _twap_proceeds(self) -> float:
        """Of the run's `twap`, or else of equal parts at each close, less proportional costs."""
        for outcome in self.results:
            if outcome.strategy == "twap" and not outcome.entry.policy.guard:
                return outcome.proceeds
        desk, close = self.setup.desk, self.setup.tape.close
        return desk.budget * desk.kept * float(np.mean(desk.side.worth(close)))


def _repeatable(result: Result, folder: Path) -> dict[str, Any]:
    """The config with its date range closed, so that a feed which grows gives the same bars."""
    config, bars = result.config.to_dict(), result.setup.bars
    if result.config.feed is None:
        bars.to_frame().to_parquet(folder / "prices.parquet")
        return {"feed": {"name": "csv", "path": "prices.parquet"}} | config
    first, last = bars.source_span or (bars.times[0], bars.times[-1])
    config["feed"].setdefault("start", iso(first.floor("us")))
    config["feed"].setdefault("end", iso(last.ceil("us")))
    return config
