"""The rows of a study: each strategy at each combination of the values that affect it."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

import numpy as np

from owt_bt.base.jsonable import jsonable
from owt_bt.components.policy import Policy, needs_prediction
from owt_bt.components.predictor import Predictor
from owt_bt.config.model import Config
from owt_bt.config.study_options import StudyOptions
from owt_bt.engines.adapters import is_plain_policy
from owt_bt.errors import ConfigError, suggest
from owt_bt.extension.attribution import is_built_in
from owt_bt.studies.axes import Axis, axes_of, check_together, swept
from owt_bt.theory.numbers import Array

MOST_ROWS = 1_000_000
MOST_BATCHES = 20_000
ORACLE_ERRORS = (0.0, 0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0)


@dataclass(frozen=True)
class ParameterBatch:
    """Rows that differ only in float options of one strategy, which the engine takes as arrays."""

    config: Config
    strategy: int
    rows: range
    arrays: dict[str, Array] = field(default_factory=dict)

    @property
    def policy(self) -> Policy:
        return self.config.strategies[self.strategy]

    @property
    def predictor(self) -> Predictor | None:
        return self.policy.predictor or self.config.predictor


class Grid:
    """The summary's rows come first, and then those that only the break-even curves need."""

    def __init__(self, config: Config) -> None:
        self.options = config.study or StudyOptions()
        self.config = config = _with_baseline(config, self.options.baseline)
        self.axes = axes_of(config, self.options.sweep)
        self.batches: list[ParameterBatch] = []
        self.curves: dict[str, range] = {}
        """For each label, the row with its own predictor, and then one for each oracle."""
        self._configs: dict[tuple[tuple[str, int], ...], Config] = {(): config}
        places = range(len(config.strategies))
        self._axes_of = [self._ordered_axes(strategy) for strategy in places]
        self._baseline = [policy.title for policy in config.strategies].index(self.options.baseline)
        self._refuse_too_many()
        self.rows_of = [self._add_strategy(strategy) for strategy in places]
        self.shown = self.size
        if self.options.break_even:
            self._add_curves()

    @property
    def size(self) -> int:
        return self.batches[-1].rows.stop if self.batches else 0

    @cached_property
    def codes(self) -> dict[str, Array]:
        """For each key, the place of each shown row's value; -1 where it has no effect."""
        codes = {axis.key: np.full(self.shown, -1, np.int32) for axis in self.axes}
        for rows, axes in zip(self.rows_of, self._axes_of, strict=True):
            for axis, places in zip(axes, np.indices(_lengths(axes), np.int32), strict=True):
                codes[axis.key][rows.start : rows.stop] = places.ravel()
        return codes

    @cached_property
    def baseline_rows(self) -> Array:
        """The baseline under each row's own settings. Where it has no value, the first counts."""
        axes, rows = self._axes_of[self._baseline], np.full(self.size, self.shown)
        places = [np.maximum(self.codes[axis.key], 0) for axis in axes]
        offsets = np.ravel_multi_index(places, _lengths(axes)) if axes else 0
        rows[: self.shown] = self.rows_of[self._baseline].start + offsets
        return rows

    @cached_property
    def values(self) -> dict[str, list[Any]]:
        return {axis.key: jsonable(axis.values) for axis in self.axes}

    def params(self, row: int) -> dict[str, Any]:
        places = ((key, codes[row]) for key, codes in self.codes.items())
        return {key: self.values[key][place] for key, place in places if place >= 0}

    def _ordered_axes(self, strategy: int) -> list[Axis]:
        """Arrays come last, so that the rows of a batch are next to each other."""
        axes = [axis for axis in self.axes if strategy in axis.strategies]
        for index, axis in enumerate(axes):
            if axis.dotted(strategy) in [earlier.dotted(strategy) for earlier in axes[:index]]:
                with swept(axis.key):
                    raise ConfigError("another key of the sweep sets this too. Keep one.")
        return sorted(axes, key=lambda axis: strategy in axis.arrays)

    def _refuse_too_many(self) -> None:
        rows = sum(prod(_lengths(axes)) for axes in self._axes_of)
        batches = sum(
            prod(len(axis.values) for axis in axes if strategy not in axis.arrays)
            for strategy, axes in enumerate(self._axes_of)
        )
        for count, most, what in (
            (rows, MOST_ROWS, "settings"),
            (batches, MOST_BATCHES, "settings that differ in more than a strategy's numbers"),
        ):
            if count > most:
                raise ConfigError(
                    f"makes {count:,} {what}, and a study takes at most {most:,}. Try fewer "
                    "values, or split it into several studies.",
                    ("study", "sweep"),
                )

    def _add_strategy(self, strategy: int) -> range:
        axes, first = self._axes_of[strategy], self.size
        arrays = {axis.option: axis.arrays[strategy] for axis in axes if strategy in axis.arrays}
        singly, together = axes[: len(axes) - len(arrays)], axes[len(axes) - len(arrays) :]
        for places in product(*map(range, _lengths(singly))):
            self._add(self._changed(strategy, singly, places), strategy, arrays)
            if together:
                check_together(self.batches[-1].policy, together)
        return range(first, self.size)

    def _changed(self, strategy: int, axes: list[Axis], places: tuple[int, ...]) -> Config:
        chosen = tuple((axis.dotted(strategy), at) for axis, at in zip(axes, places, strict=True))
        if chosen not in self._configs:
            values = {key: axis.values[at] for axis, (key, at) in zip(axes, chosen, strict=True)}
            try:
                self._configs[chosen] = self.config.with_values(values)
            except ConfigError as error:
                guilty = (a.key for a in axes if error.key and a.key.endswith(str(error.key[-1])))
                with swept(next(guilty, axes[-1].key)):
                    raise
        return self._configs[chosen]

    def _add(self, config: Config, strategy: int, arrays: dict[str, Array]) -> None:
        rows = range(self.size, self.size + prod(map(len, arrays.values())))
        self.batches.append(ParameterBatch(config, strategy, rows, arrays))

    def _add_curves(self) -> None:
        config = self.config
        self._add(config, self._baseline, {})
        for strategy, policy in enumerate(config.strategies):
            if not needs_prediction(policy) or strategy == self._baseline:
                continue
            self._add(config, strategy, {})
            own, first = self.batches[-1].predictor, self.size - 1
            oracle = {"name": "noisy-oracle", "unit": "volatility", "seed": self.options.seed}
            oracle["reveal_at"] = own.reveal_at if own else 0
            for error in ORACLE_ERRORS:
                values = {f"strategies.{strategy}.predictor": oracle | {"error": error}}
                self._add(config.with_values(values), strategy, {})
            self.curves[policy.title] = range(first, self.size)
        if not self.curves:
            raise ConfigError(
                "needs a strategy that takes a forecast, such as profile. Add one.",
                ("study", "break_even"),
            )


def rows_in(batches: list[ParameterBatch]) -> Array:
    return np.concatenate([np.arange(batch.rows.start, batch.rows.stop) for batch in batches])


def foreign_classes(batches: list[ParameterBatch]) -> list[type]:
    """The bounds, predictors and strategies in use that are not built in."""
    used = dict.fromkeys(
        type(component)
        for batch in batches
        for component in (batch.config.bounds, batch.predictor, batch.policy)
        if component
    )
    return [cls for cls in used if not is_built_in(cls)]


def _lengths(axes: list[Axis]) -> list[int]:
    return [len(axis.values) for axis in axes]


def _with_baseline(config: Config, baseline: str) -> Config:
    titles = [policy.title for policy in config.strategies]
    if baseline not in titles:
        known = [*titles, *config.registry.classes["strategy"]]
        if baseline not in known:
            raise ConfigError(
                f"no strategy has the label or the name {baseline!r}. {suggest(baseline, known)}",
                ("study", "baseline"),
            )
        config = config.with_values({"strategies": [*config.strategies, baseline]})
    for index, policy in enumerate(config.strategies):
        if not is_plain_policy(type(policy)):
            raise ConfigError(
                f"{policy.title} is backtrader code, which only `owt-bt run` can run. Leave it "
                "out, or write it as a Policy, which runs everywhere.",
                ("strategies", index),
            )
    return config
