"""A study's results as tables of text."""

from collections.abc import Iterator
from math import inf, isnan
from typing import Any

import pandas as pd

from owt_bt.base.formatting import MISSING, fixed
from owt_bt.report.overview import TextTable
from owt_bt.studies.result import MOST_ROWS_SHOWN, StudyResult, best_rows
from owt_bt.studies.value_text import decimals_of, setting_text, value_text


def summary_table(result: StudyResult) -> TextTable:
    """A row for each strategy and setting; of a large sweep, each strategy's best few."""
    summary, title = result.summary, ""
    if len(summary) > MOST_ROWS_SHOWN:
        each = min(max(MOST_ROWS_SHOWN // len(result.config.strategies), 1), 5)
        title = f"Of {len(summary):,} rows, the best {each} of each strategy by mean ratio:"
        places = {label: place for place, label in enumerate(summary.index.unique())}
        summary = summary.sort_values("mean_ratio", kind="stable").groupby("label").head(each)
        summary = summary.sort_index(key=lambda labels: labels.map(places), kind="stable")
    decimals, bp = decimals_of(result)
    # A sweep's settings take the room of two columns, which the data still has.
    ratios = {"mean": "mean_ratio", "median": "median_ratio", "tail": "tail_ratio"}
    ratios = {"mean": "mean_ratio", "tail": "tail_ratio"} if result.axes else ratios
    ratios |= {} if len(result.axes) > 1 else {"worst": "worst_ratio"}
    rows = [
        [
            str(label),
            *(value_text(result.params(row["row"]).get(key, "")) for key in result.axes),
            *(fixed(row[name], decimals) for name in ratios.values()),
            *(
                ["baseline", "", ""]
                if label == result.baseline
                else [*_gain(row, bp), f"{row['win_rate']:.0%}"]
            ),
        ]
        for label, row in summary.iterrows()
    ]
    keys = [key.rpartition(".")[2] for key in result.axes]
    keys = keys if len(set(keys)) == len(keys) else list(result.axes)
    headers = ["strategy", *keys, *ratios, f"vs {result.baseline}", "95% interval", "wins"]
    deciding = [f"vs {result.baseline}", "95% interval", "tail"][: max(3 - len(keys), 1)]
    return TextTable(headers, rows, 1 + len(keys), title, deciding=deciding)


def more_tables(result: StudyResult) -> list[TextTable]:
    """Each feed of a pool, the scorecard, and those of `select` and `break_even`."""
    bp, tables = decimals_of(result)[1], [*_feeds_table(result), *_scorecard(result)]
    if result.selection is not None:
        rows = [
            [
                str(label),
                setting_text(result, row["in_sample_row"]),
                _bp(row["in_sample_vs_baseline_bps"], bp),
                *_gain(row, bp),
            ]
            for label, row in result.selection.iterrows()
        ]
        headers = ["strategy", "best in sample", "in sample", "out of sample", "95% interval"]
        title = f"Against {result.baseline}, if each window takes the best setting so far:"
        tables.append(TextTable(headers, rows, 2, title, deciding=["in sample", "out of sample"]))
    if result.break_even is not None:
        rows = [
            [
                str(label),
                _needed_skill(row["skill"], row["error"]),
                _needed_span(row),
                fixed(row["own_skill"], 2),
                _bp(row["own_vs_baseline_bps"], bp),
            ]
            for label, row in result.break_even.iterrows()
        ]
        headers = ["strategy", "break-even", "95% interval", "your skill", "your result"]
        title = f"The skill that a forecast needs for each to beat {result.baseline}:"
        tables.append(TextTable(headers, rows, 1, title, deciding=["break-even", "your skill"]))
    return tables


def _feeds_table(result: StudyResult) -> Iterator[TextTable]:
    """Each rival of the baseline at its best setting."""
    rivals = result.summary.drop(index=result.baseline)
    if result.by_feed is None or rivals.empty:
        return
    best = best_rows(rivals)
    decimals, bp = decimals_of(result)
    rows = [
        [
            str(label),
            row["feed"],
            f"{row['windows']:,}",
            *(fixed(row[name], decimals) for name in ("mean_ratio", "tail_ratio")),
            *_gain(row, bp),
        ]
        for label, row in result.by_feed[result.by_feed["row"].isin(best["row"])].iterrows()
    ]
    gain = [f"vs {result.baseline}", "95% interval"]
    title = "On each feed" + (", at each strategy's best setting:" if result.axes else ":")
    headers = ["strategy", "feed", "windows", "mean", "tail", *gain]
    yield TextTable(headers, rows, 2, title, deciding=gain[:1])


def _scorecard(result: StudyResult) -> Iterator[TextTable]:
    lines, title = result.forecasts, "How good each strategy's forecast was:"
    if lines.empty:
        return
    settings = [result.params(row) for row in lines["row"]]
    by_label = pd.DataFrame([{k: str(v) for k, v in its.items()} for its in settings], lines.index)
    keys = [str(key) for key in by_label if by_label[key].groupby("label").nunique().max() > 1]
    if len(lines) > MOST_ROWS_SHOWN:
        title = f"Of {len(lines):,} forecasts, each strategy's most skilful:"
        lines = lines.sort_values("skill", ascending=False).groupby("label").head(1)
    rows = [
        [
            str(label),
            *(value_text(result.params(int(row["row"])).get(key, "")) for key in keys),
            fixed(row["skill"], 2),
            _span(row["skill_low"], fixed(row["skill_low"], 2), fixed(row["skill_high"], 2)),
            _percent(row["bias"], 2, "+"),
            *(_percent(row[name], 0) for name in ("coverage", "outside_bounds")),
        ]
        for label, row in lines.sort_values("row").iterrows()
    ]
    measures = ["skill", "95% interval", "bias", "coverage", "outside bounds"]
    deciding = measures[: max(3 - len(keys), 1)]
    yield TextTable(["strategy", *keys, *measures], rows, 1 + len(keys), title, deciding=deciding)


def _gain(row: "pd.Series[Any]", decimals: int) -> list[str]:
    low, high = row["vs_baseline_bps_low"], row["vs_baseline_bps_high"]
    return [
        ("~ " if row["within_noise"] else "") + _bp(row["vs_baseline_bps"], decimals),
        _span(low, fixed(low, decimals, "+"), fixed(high, decimals, "+")),
    ]


def _bp(value: float, decimals: int) -> str:
    return f"{fixed(value, decimals, '+')} bp"


def _span(known: float, low: str, high: str) -> str:
    return MISSING if isnan(known) else f"{low} to {high}"


def _percent(share: float, decimals: int, sign: str = "") -> str:
    return MISSING if isnan(share) else f"{fixed(100 * share, decimals, sign)}%"


def _needed_skill(skill: float, error: float) -> str:
    """An infinite error means that even the least skilful oracle gained."""
    if skill == inf:
        return "never"
    return ("under " if error == inf and skill > 0 else "") + fixed(skill, 2)


def _needed_span(row: "pd.Series[Any]") -> str:
    if row["skill_low"] == inf:
        return MISSING
    low = "0.00" if row["error_high"] == inf else _needed_skill(row["skill_low"], row["error_high"])
    return _span(row["error_low"], low, _needed_skill(row["skill_high"], row["error_low"]))
