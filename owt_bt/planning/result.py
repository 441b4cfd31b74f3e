"""The plan for a whole config, as data."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from owt_bt.base.jsonable import jsonable
from owt_bt.config.model import Config
from owt_bt.errors import look_up
from owt_bt.market.bars import Bars
from owt_bt.market.terms import RunTerms
from owt_bt.planning.strategy_plan import StrategyPlan
from owt_bt.report.presentable import Presentable, save_result
from owt_bt.report.storage.saved_config import config_files
from owt_bt.report.storage.saving import Destination

FORMAT = 1


@dataclass(frozen=True, repr=False)
class Plan(Presentable):
    """The limit orders to place today and what they guarantee, as `plan` returns them.

    `plan[label]` is one strategy's ladder, with `orders`, `outcomes` and `guarantee(best_price)`.

    Attributes:
        config: The config with every default filled in.
        game: The terms of the conversion, such as the bounds `low` and `high`.
        price: Today's price.
        results: The plan of each strategy that has a ladder.
        notes: What a reader must know before placing the orders.
    """

    report_kind = "plan"
    _job = "owt_bt.planning"

    config: Config
    game: RunTerms
    price: float
    time: datetime | None
    """The time of today's price, if it came from the feed."""
    results: list[StrategyPlan]
    notes: list[str]
    _history: Bars | None = None
    """The prices that were read, if any were."""

    def __getitem__(self, label: str) -> StrategyPlan:
        return look_up(label, {each.label: each for each in self.results}, "no plan has the label")

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each strategy, by label."""
        return pd.DataFrame(map(_headline, self.results)).set_index("label")

    @cached_property
    def orders(self) -> pd.DataFrame:
        """Every strategy's ladder. Place the orders of one of them."""
        ladders = [
            strategy.orders.assign(label=strategy.label, side=self.config.side.value)
            for strategy in self.results
        ]
        return pd.concat(ladders, ignore_index=True)[["label", "side", "price", "units", "amount"]]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return jsonable(
            {
                "format": FORMAT,
                "side": self.config.side.value,
                "budget": self.config.budget,
                "price": self.price,
                "time": self.time,
                "notes": self.notes,
                "bounds": {"low": self.game.low, "high": self.game.high},
                "results": [
                    _headline(strategy)
                    | {
                        "steps": strategy.steps,
                        "ladder": strategy.orders,
                        "outcomes": strategy.outcomes,
                    }
                    for strategy in self.results
                ],
            }
        )

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the plan, the ladders as CSV, the report, and a config that repeats the plan.

        Args:
            folder: It may hold other files, and an earlier plan, which is replaced whole.
        """
        files = {"ladder.csv": self.orders, **config_files(self.config, self._history)}
        save_result(self, Destination(Path(folder), self.report_kind, self.config), files)


def _headline(strategy: StrategyPlan) -> dict[str, Any]:
    return {
        "label": strategy.label,
        "strategy": strategy.strategy,
        "prediction": strategy.prediction,
        "feasible": strategy.feasible,
        "best_scale": strategy.best_scale,
        "rungs": len(strategy.orders),
        "worst_ratio": strategy.worst_ratio,
        "total_units": float(strategy.orders["units"].sum()),
        "total_cash": float(strategy.orders["cash"].sum()),
    }
