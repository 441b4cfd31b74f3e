"""The result of a study, as data. The terminal and the report only present it."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from owt_bt.base.jsonable import jsonable
from owt_bt.config.model import Config
from owt_bt.report.presentable import Presentable
from owt_bt.studies import break_even, scorecard, selection
from owt_bt.studies.axes import uses_no_history
from owt_bt.studies.capacity import capacities
from owt_bt.studies.costs import cost_columns, cost_notes
from owt_bt.studies.grid import Grid, ParameterBatch
from owt_bt.studies.measures import WindowResults, measure_all, measure_feeds
from owt_bt.studies.notes import forecast_notes, study_notes
from owt_bt.studies.samples import Sample
from owt_bt.studies.store import COLUMNS, RunStore

FORMAT = 1
MOST_ROWS_SHOWN = 40


class StudyResult(Presentable):
    """Several strategies and settings over the same windows, as `study` returns them.

    `summary` has a row for each, and `runs()` what each did on every window. Intervals are at 95%.
    """

    report_kind = "study"
    _job = "owt_bt.studies"

    def __init__(self, grid: Grid, samples: list[Sample], store: RunStore) -> None:
        self._grid, self._samples, self._store = grid, samples, store
        self._window_results = [WindowResults.of(grid, store, sample) for sample in samples]
        self._measured = measure_all(grid, self._window_results)
        self.config: Config = grid.config
        """The config as it was given, with the baseline among its strategies."""
        self.baseline: str = grid.options.baseline
        """The label of the strategy that the others are compared with."""

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The values of each key of the sweep."""
        return self._grid.values

    @property
    def uses_hindsight(self) -> bool:
        """Whether any bounds or predictor looked at the future."""
        batches = (batch for sample in self._samples for batch in sample.batches)
        return any(_uses_hindsight(batch) for batch in batches)

    @cached_property
    def notes(self) -> list[str]:
        """What a reader must know before trusting the numbers."""
        notes = study_notes(self._grid, self._samples, self._window_results, self._measured)
        return [
            *forecast_notes(self.forecasts, self.break_even, self.baseline),
            *cost_notes(self._grid, self._measured),
            *notes,
        ]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each strategy and setting, by label, with a column for each swept key."""
        grid, policies = self._grid, self.config.strategies
        owner = np.repeat(np.arange(len(policies)), [len(rows) for rows in grid.rows_of])
        hindsight = np.zeros(grid.size, bool)
        for batch in (batch for sample in self._samples for batch in sample.batches):
            hindsight[batch.rows.start : batch.rows.stop] = _uses_hindsight(
                batch, if_it_uses_history=True
            )
        numbers = self._measured | {"baseline_row": grid.baseline_rows, "uses_hindsight": hindsight}
        columns = {
            "row": np.arange(grid.shown),
            "strategy": pd.array([policy.name for policy in policies], "str").take(owner),
            **{key: _column(self.axes[key])[grid.codes[key]] for key in self._swept_columns},
            **{name: values[: grid.shown] for name, values in numbers.items()},
        }
        labels = pd.Index([policy.title for policy in policies], name="label").take(owner)
        return pd.DataFrame(columns, labels, copy=False)

    @cached_property
    def windows(self) -> pd.DataFrame:
        """Each window's feed and times. `left_out` says why one counts for no strategy."""
        tables = [
            pd.DataFrame(
                {
                    "feed": [series.name for series in sample.series for _ in series.windows],
                    "first_time": pd.to_datetime(sample.times(0), utc=True),
                    "last_time": pd.to_datetime(sample.times(sample.length - 1), utc=True),
                    "bars": sample.length,
                    "step": sample.step,
                }
            )
            for sample in self._samples
        ]
        table = pd.concat(tables, ignore_index=True).rename_axis("window")
        return table.assign(left_out=pd.Series(self._store.left_out, dtype="str"))

    def runs(self, rows: Iterable[int] | None = None) -> pd.DataFrame:
        """What each of these rows of the summary did on each window. The default is all rows."""
        wanted = np.arange(self._grid.shown) if rows is None else np.array(list(rows), int)
        if not len(wanted) or wanted.min() < 0 or wanted.max() >= self._grid.shown:
            raise IndexError(f"give some of the summary's rows, from 0 to {self._grid.shown - 1}.")
        tables = []
        for window_results in self._window_results:
            own, windows = np.intersect1d(wanted, window_results.rows), window_results.windows
            if len(own):
                read = window_results.read(
                    own, *list(COLUMNS)[1:], *cost_columns(self._grid.batches)
                )
                read["vs_baseline_bps"] = 1e4 * (read.pop("baseline") / read["ratio"] - 1)
                keys = {"row": np.repeat(own, len(windows)), "window": np.tile(windows, len(own))}
                tables.append(pd.DataFrame(keys | {k: v.ravel() for k, v in read.items()}))
        runs = pd.concat(tables).sort_values("row", kind="stable", ignore_index=True)
        about = self.summary.iloc[runs["row"]]
        runs.insert(0, "label", about.index)
        runs["uses_hindsight"] = about["uses_hindsight"].to_numpy()
        return runs.join(self.windows[["feed", "first_time", "last_time"]], on="window")

    def params(self, row: int) -> dict[str, Any]:
        """The swept values that make this row of the summary."""
        return self._grid.params(row)

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """The scorecard: by label, how good the forecast of each strategy that takes one was.

        A sweep that changes the forecast gives a line for each; `row` is the first that took it.
        """
        lines: dict[tuple[str, int], dict[str, Any]] = {}
        for row, source, line in sorted(self._scored, key=lambda each: each[0]):
            if row < self._grid.shown:
                label = self.summary.index[row]
                lines.setdefault((label, source), {"label": label, "row": row, **line})
        columns = ["label", "row", *scorecard.MEASURES]
        return pd.DataFrame(list(lines.values()), columns=columns).set_index("label")

    @cached_property
    def by_feed(self) -> pd.DataFrame | None:
        """With pooled feeds: the summary's measures on each. Of a large sweep, the best rows'."""
        if all(len(sample.series) == 1 for sample in self._samples):
            return None
        shown = self.summary
        if len(shown) > MOST_ROWS_SHOWN:
            shown = best_rows(shown)
        tables = [
            pd.DataFrame(measured)
            for sample, its in zip(self._samples, self._window_results, strict=True)
            for measured in measure_feeds(sample, its, shown["row"].to_numpy())
        ]
        table = pd.concat(tables).sort_values("row", kind="stable")
        return table.set_index(self.summary.index[table["row"]])

    @cached_property
    def selection(self) -> pd.DataFrame | None:
        """With `select`: by label, the result out of sample beside the best setting's."""
        choices = selection.choices(self._grid) if self._grid.options.select else ()
        found = [selection.select(self._window_results_of(rows[0]), rows) for rows in choices]
        if not any(found):
            return None
        table = pd.DataFrame(list(filter(None, found)))
        return table.set_index(self.summary.index[table["in_sample_row"]])

    @cached_property
    def break_even(self) -> pd.DataFrame | None:
        """With `break_even`: by label, the forecast skill at which the baseline catches up."""
        found = {
            label: break_even.break_even(
                self._window_results_of(rows[0]), self._measured, self._lines, rows
            )
            for label, rows in self._grid.curves.items()
        }
        return pd.DataFrame.from_dict(found, "index").rename_axis("label") if found else None

    @cached_property
    def break_even_curve(self) -> pd.DataFrame | None:
        """With `break_even`: by label, the result at each error of the noisy oracle."""
        curves = [
            pd.DataFrame({"label": label, **break_even.curve(self._measured, self._lines, rows)})
            for label, rows in self._grid.curves.items()
        ]
        return pd.concat(curves).set_index("label") if curves else None

    @cached_property
    def capacity(self) -> pd.DataFrame | None:
        """With a sweep of `budget`: by label, the budget at which the baseline catches up."""
        lines = list(capacities(self._grid, self._measured))
        return pd.DataFrame(lines).set_index("label") if lines else None

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        used = self.windows[self.windows["left_out"].isna()]
        results = _records(self.summary.drop(columns=self._swept_columns))
        selected = _records(self.selection)
        return {
            "format": FORMAT,
            "windows": len(used),
            "windows_left_out": len(self.windows) - len(used),
            "first_time": jsonable(used["first_time"].min()),
            "last_time": jsonable(used["last_time"].max()),
            "baseline": self.baseline,
            "uses_hindsight": self.uses_hindsight,
            "notes": self.notes,
            "sweep": self.axes,
            "results": self._with_params(results),
            "forecasts": self._with_params(_records(self.forecasts)),
            "by_feed": self._with_params(_records(self.by_feed)),
            "selection": [
                row | {"in_sample_params": self.params(row["in_sample_row"])} for row in selected
            ],
            "break_even": _records(self.break_even),
            "break_even_curve": _records(self.break_even_curve),
            "capacity": [
                line | {"params": {k: v for k, v in line["params"].items() if k != "budget"}}
                for line in self._with_params(_records(self.capacity))
            ],
        }

    def _with_params(self, records: list[dict[str, Any]]) -> list[dict[str, Any]]:
        return [record | {"params": self.params(record["row"])} for record in records]

    @cached_property
    def _scored(self) -> list[tuple[int, int, dict[str, float]]]:
        return list(scorecard.score_all(self._samples, self._window_results))

    @cached_property
    def _lines(self) -> dict[int, dict[str, float]]:
        return {row: line for row, _, line in self._scored}

    @property
    def _swept_columns(self) -> list[str]:
        """A plugin's option that is named like one of the summary's own columns gets none."""
        return [key for key in self.axes if key not in ("row", "strategy", *self._measured)]

    def _window_results_of(self, row: int) -> WindowResults:
        return next(
            window_results for window_results in self._window_results if row in window_results.rows
        )


def _uses_hindsight(batch: ParameterBatch, *, if_it_uses_history: bool = False) -> bool:
    history_readers = filter(None, (batch.config.bounds, batch.predictor))
    reads = not (if_it_uses_history and uses_no_history(batch.policy))
    return reads and any(reader.uses_hindsight for reader in history_readers)


def _column(values: list[Any]) -> Any:
    """The values, and last the blank for a row that the key does not affect."""
    if all(type(value) in (int, float) for value in values):
        return np.array([*values, np.nan])
    return np.fromiter([*values, None], object)


def _records(table: pd.DataFrame | None) -> list[dict[str, Any]]:
    """The rows as JSON, where `x_low` and `x_high` become `x_ci`."""
    if table is None:
        return []
    table = table.reset_index()
    for name in [name.removesuffix("_low") for name in table.columns if name.endswith("_low")]:
        table[f"{name}_low"] = list(
            zip(table[f"{name}_low"], table.pop(f"{name}_high"), strict=True)
        )
        table = table.rename(columns={f"{name}_low": f"{name}_ci"})
    return jsonable(table)


def best_rows(summary: pd.DataFrame, each: int = 1) -> pd.DataFrame:
    """Each strategy's best rows, in the summary's order."""
    ranked = summary.sort_values("mean_ratio", kind="stable")
    return ranked.groupby("label").head(each).sort_values("row")
