"""The result of a run, as data. The terminal, the reports and the notebooks only present it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from owt_bt.backtest.actual import ActualResult
from owt_bt.backtest.notes import run_notes
from owt_bt.backtest.preparation import PreparedRun, history_readers
from owt_bt.backtest.strategy_result import StrategyResult
from owt_bt.backtest.twap_benchmark import twap_value
from owt_bt.base.frames import frame_of, text_array
from owt_bt.base.jsonable import jsonable
from owt_bt.config.model import Config
from owt_bt.errors import look_up
from owt_bt.market.bars import Bars
from owt_bt.market.fills import Fills
from owt_bt.report.presentable import Presentable, save_result
from owt_bt.report.storage.saved_config import config_files
from owt_bt.report.storage.saving import Content, Destination

FORMAT = 1
_FILL_COLUMNS = ("bar", "time", "price", "amount", "fee")


class Result(Presentable):
    """A backtest of several strategies over the same prices, as `run` returns it.

    `result[label]` is one strategy's `StrategyResult`.

    Attributes:
        results: A `StrategyResult` for each strategy, in the config's order, and then one for
            the real trades if the config has `fills`.
        actual: That last one, or None.
        finished: False for a paper run that is still under way.
    """

    report_kind = "run"
    _job = "owt_bt.backtest"

    def __init__(
        self,
        prepared: PreparedRun,
        fills: Sequence[Fills],
        analyses: Sequence[Mapping[str, Any]] = (),
        *,
        finished: bool = True,
        notes: Sequence[str] = (),
    ) -> None:
        self.prepared, self.finished, self._more_notes = prepared, finished, notes
        self.strategies = [
            StrategyResult(
                prepared, bound, fills[index], analyses[index] if analyses else {}, finished
            )
            for index, bound in enumerate(prepared.strategies)
        ]
        self.actual = ActualResult(prepared, prepared.real, finished) if prepared.real else None
        self.results = [*self.strategies, *filter(None, [self.actual])]

    def __getitem__(self, label: str) -> StrategyResult:
        return look_up(label, {r.label: r for r in self.results}, "no strategy has the label")

    @property
    def config(self) -> Config:
        """The config with every default filled in."""
        return self.prepared.config

    @property
    def best_price(self) -> float:
        """The highest price for a seller, and the lowest for a buyer."""
        return self.prepared.best_price

    @property
    def breached(self) -> bool:
        """Whether a price left the bounds."""
        return self.prepared.breached

    @property
    def uses_hindsight(self) -> bool:
        """Whether the bounds or a predictor looked at the future."""
        return any(reader.uses_hindsight for reader in history_readers(self.config))

    @cached_property
    def notes(self) -> list[str]:
        """What a reader must know before trusting the numbers."""
        notes = run_notes(self.prepared, self.strategies, finished=self.finished)
        return [*notes, *(self.actual.notes() if self.actual else ()), *self._more_notes]

    @cached_property
    def benchmarks(self) -> pd.DataFrame | None:
        """How far the real trades are ahead of each alternative, in `bps` and in `money`.

        What either has not traded yet is valued at the latest price. None without `fills`.
        """
        if self.actual is None:
            return None
        sizer, first = self.prepared.sizer, self.prepared.paths.close[0]
        values = {
            "best price": float(sizer.side.times(sizer.budget, self.best_price)),
            "TWAP": self._twap_value,
            "first price": float(sizer.side.times(sizer.budget, first)),
        }
        return self.actual.against(values | {each.label: each.value for each in self.strategies})

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each strategy, by label."""
        rows = [self._numbers(strategy) for strategy in self.results]
        numbers = np.array([list(row.values()) for row in rows], dtype=float)
        labels = pd.Index(text_array(*(each.label for each in self.results)), name="label")
        names = text_array(*(each.strategy for each in self.results))
        return frame_of([names, numbers.T], labels, ["strategy", *rows[0]])

    @cached_property
    def fills(self) -> pd.DataFrame:
        """Every strategy's fills."""
        rows = [
            (strategy.label, fill.bar, fill.time, fill.price, fill.amount, fill.fee)
            for strategy in self.results
            for fill in strategy.fills
        ]
        return pd.DataFrame(rows, columns=["label", *_FILL_COLUMNS])

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        terms, traded = self.prepared.terms, self.prepared.traded
        extremes = (self.best_price, self.prepared.paths.worst_close)
        return jsonable(
            {
                "format": FORMAT,
                "side": self.config.side.value,
                "budget": self.config.budget,
                "column": traded.column,
                "bars": len(traded),
                "first_time": traded.times[0],
                "last_time": traded.times[-1],
                "max_price": max(extremes),
                "min_price": min(extremes),
                "uses_hindsight": self.uses_hindsight,
                "notes": self.notes,
                "bounds": {"low": terms.low, "high": terms.high, "breached": self.breached},
                "results": [self._described(strategy) for strategy in self.results],
            }
        )

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the result, the fills, the report, and a config that repeats the run.

        Args:
            folder: It may hold other files, and an earlier run, which is replaced whole.
        """
        where = Destination(Path(folder), self.report_kind, self.config)
        save_result(self, where, {"fills.csv": self.fills, **self._config_files()})

    def _config_files(self) -> dict[str, Content]:
        real = self.prepared.real
        return config_files(self.config, self._saved_bars, real.to_save if real else None)

    @property
    def _saved_bars(self) -> Bars:
        return self.prepared.bars

    def _described(self, strategy: StrategyResult) -> dict[str, Any]:
        return {
            "label": strategy.label,
            "strategy": strategy.strategy,
            **self._numbers(strategy),
            "fills": [{key: getattr(f, key) for key in _FILL_COLUMNS} for f in strategy.fills],
            "predictions": strategy.predictions,
            "analysis": strategy.analysis,
        } | ({"benchmarks": self.benchmarks} if strategy is self.actual else {})

    def _numbers(self, strategy: StrategyResult) -> dict[str, float | None]:
        twap = self._twap_value
        has_lead = twap and (self.finished or self.prepared.bars_left)
        return {
            "ratio": strategy.ratio,
            "guarantee": strategy.guarantee,
            "proceeds": strategy.proceeds,
            "average_price": strategy.average_price,
            "vs_twap_bps": 1e4 * (strategy.value / twap - 1) if has_lead else None,
            "converted": strategy.converted,
            "dust": strategy.dust,
            "prediction_error": strategy.prediction_error,
            "worst_case": strategy.worst_case,
            "guarantee_beyond_bounds": strategy.guarantee_beyond_bounds,
            "fees": strategy.fees,
            "slippage": strategy.slippage,
            "impact": strategy.impact,
        }

    @cached_property
    def _twap_value(self) -> float:
        return twap_value(self.prepared, self.results)
