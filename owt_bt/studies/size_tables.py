"""What size did to a study's strategies, as tables of text: their costs, and their capacity."""

from collections.abc import Iterator
from math import inf, isnan

from owt_bt.base.formatting import MISSING, fixed, number
from owt_bt.report.overview import TextTable
from owt_bt.studies.result import MOST_ROWS_SHOWN, StudyResult, best_rows
from owt_bt.studies.value_text import value_text


def size_tables(result: StudyResult) -> Iterator[TextTable]:
    def settings(row: float, keys: list[str]) -> list[str]:
        return [value_text(result.params(int(row)).get(key, "")) for key in keys]

    summary, keys = result.summary, list(result.axes)
    if "fees_bps" in summary and summary["fees_bps"].notna().any():
        title, costs = "The mean costs, in bp of the value traded:", ["fees", "slippage", "impact"]
        if len(summary) > MOST_ROWS_SHOWN:
            title = "The mean costs at each strategy's best setting, in bp of the value traded:"
            summary = best_rows(summary)
        rows = [
            [str(label), *settings(row["row"], keys), *(fixed(row[f"{c}_bps"], 1) for c in costs)]
            for label, row in summary.iterrows()
        ]
        largest = max(costs, key=lambda cost: summary[f"{cost}_bps"].max())
        deciding = [largest] if keys else []
        yield TextTable(["strategy", *keys, *costs], rows, 1 + len(keys), title, deciding=deciding)
    if (lines := result.capacity) is not None:
        keys.remove("budget")
        title = f"The budget at which each stops beating {result.baseline}:"
        if len(lines) > MOST_ROWS_SHOWN:
            title = f"The largest budget at which any setting stops beating {result.baseline}:"
            best = lines.sort_values("budget", ascending=False).groupby("label").head(1)
            lines = best.sort_values("row")
        most = max(map(float, result.axes["budget"]))
        rows = [
            [
                str(label),
                *settings(row["row"], keys),
                _budget(row["budget"], most) if row["budget"] else "never ahead",
                _interval(row["budget_low"], row["budget_high"], most),
            ]
            for label, row in lines.iterrows()
        ]
        headers = ["strategy", *keys, "budget", "95% interval"]
        yield TextTable(headers, rows, 1 + len(keys), title, deciding=["budget"])


def _budget(budget: float, most: float) -> str:
    return f"over {number(most)}" if budget == inf else number(float(f"{budget:.3g}"))


def _interval(low: float, high: float, most: float) -> str:
    if isnan(low) or high == 0:
        return MISSING
    return _budget(low, most) if low == inf else f"{_budget(low, most)} to {_budget(high, most)}"
