"""A study in words and in tables of text, for the terminal and the report alike."""

from collections.abc import Iterable, Iterator
from math import ceil, inf, isnan, log10
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from owt_bt.base.formatting import MISSING, fixed, number
from owt_bt.base.times import brief
from owt_bt.report.overview import Overview, TextTable
from owt_bt.report.palette import colours
from owt_bt.studies.notes import OFTEN_OUTSIDE
from owt_bt.studies.result import MOST_ROWS_SHOWN, StudyResult, best_rows
from owt_bt.studies.size_tables import size_tables


def overview(result: StudyResult) -> Overview:
    colour = colours(policy.title for policy in result.config.strategies)
    tables = [
        each._replace(colours=[colour[row[0]] for row in each.rows])
        for each in (table(result), *size_tables(result, value_text), *more_tables(result))
    ]
    title = "A study of one-way trading"
    return Overview(title, setting(result), tables, verdict(result), legend(result), result.notes)


def setting(result: StudyResult) -> str:
    used = result.windows[result.windows["left_out"].isna()]
    feeds, side = list(used["feed"].unique()), result.config.side
    job = "Trading" if "side" in result.axes else side.pick("Selling", "Buying")
    source = _listed(feeds, "and") if len(feeds) <= 3 else f"{len(feeds)} feeds"
    bars, step = (_listed(map("{:,}".format, used[key].unique()), "or") for key in ("bars", "step"))
    windows = f"{len(used):,} windows of {bars} bars, one every {step} bars,"
    return (
        f"{job} in {windows if len(used) > 1 else f'one window of {bars} bars'}\n"
        f"over {source}, {brief(used['first_time'].min())} to {brief(used['last_time'].max())}."
    )


def table(result: StudyResult) -> TextTable:
    """A row for each strategy and setting; of a large sweep, each strategy's best few."""
    summary, title = result.summary, ""
    if len(summary) > MOST_ROWS_SHOWN:
        each = min(max(MOST_ROWS_SHOWN // len(result.config.strategies), 1), 5)
        title = f"Of {len(summary):,} rows, the best {each} of each strategy by mean ratio:"
        places = {label: place for place, label in enumerate(summary.index.unique())}
        summary = summary.sort_values("mean_ratio", kind="stable").groupby("label").head(each)
        summary = summary.sort_index(key=lambda labels: labels.map(places), kind="stable")
    decimals, bp = _decimals(result)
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
    bp, tables = _decimals(result)[1], [*_feeds_table(result), *_scorecard(result)]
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
    decimals, bp = _decimals(result)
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


def verdict(result: StudyResult) -> str:
    """The answer in a sentence or two."""
    baseline, bp = result.baseline, _decimals(result)[1]
    rivals = result.summary.drop(index=baseline)
    if rivals.empty:
        return f"There is nothing to compare {baseline} with. List another strategy."
    clear = rivals[~rivals["within_noise"]]
    ahead = clear[clear["vs_baseline_bps"] > 0]
    contenders = ahead if len(ahead) else rivals
    best = contenders.iloc[int(np.argmax(contenders["vs_baseline_bps"]))]
    swept, gain = setting_text(result, best["row"]), best["vs_baseline_bps"]
    who, by = f"{best.name} ({swept})" if swept else best.name, f"{fixed(abs(gain), bp)} bp"
    standing = f"The best, {who}, is {by} {'ahead' if gain > 0 else 'behind'}"
    if isnan(best["vs_baseline_bps_low"]):
        answer = f"There are too few windows to tell skill from luck. {standing}."
    elif len(ahead):
        answer = f"{who} beats {baseline} by {by}, which is more than noise."
        if len(rivals) > rivals.index.nunique() and set(result.axes) != {"budget"}:
            fair = "Set `select`" if result.selection is None else "See out of sample"
            answer += (
                f" It was picked from {len(rivals):,} rows afterwards, which flatters it. "
                f"{fair} for a fair test."
            )
    elif len(clear) == len(rivals):
        answer = f"{baseline} wins by more than noise. {standing}."
    else:
        noise = ", which is within noise" if best["within_noise"] else ""
        answer = f"Nothing beats {baseline} by more than noise. {standing}{noise}."
    answer = " ".join([answer, *_caveats(result, best)])
    return f"With hindsight: {answer}" if best["uses_hindsight"] else answer


def _caveats(result: StudyResult, best: "pd.Series[Any]") -> Iterator[str]:
    """What the best row's lead hides."""
    if best["vs_baseline_bps"] <= 0:
        return
    lines = result.forecasts
    own = lines["outside_bounds"][lines.index == best.name]
    if len(own) and own.min() >= OFTEN_OUTSIDE:
        yield "Its forecast was mostly outside the bounds, so that lead is no sign of a good one."
    if result.by_feed is not None:
        gains = result.by_feed["vs_baseline_bps"][result.by_feed["row"] == best["row"]]
        if behind := int((gains < 0).sum()):
            yield f"It is behind on {behind} of the {len(gains)} feeds."


def legend(result: StudyResult) -> str:
    lines = [
        f"A ratio is what the {result.config.side.best_word} price would have given, divided by "
        "what the strategy got. 1 is perfect.",
        "tail: the mean ratio of the worst tenth of windows.",
        f"wins: the share of windows in which it beat {result.baseline}.",
        "~ marks a difference that could be chance, and 100 bp are 1%.",
    ]
    if not result.forecasts.empty:
        lines += [
            "skill: how closely the forecast followed what came, from 0 (no better than a random "
            "walk) to 1 (exactly).",
            "bias: how much too high the forecast was on average.",
            "coverage: how often the forecast's own interval held the price that came.",
        ]
    return "\n".join(lines)


def _decimals(result: StudyResult) -> tuple[int, int]:
    """For ratios and for basis points: enough to tell the strategies apart."""
    excess = float(result.summary["mean_ratio"].max()) - 1
    decimals = min(max(2 + ceil(-log10(excess)), 4), 8) if excess > 1e-12 else 4
    return decimals, decimals - 4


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
    low = "0.00" if row["error_high"] == inf else _needed_skill(row["skill_low"], row["error_high"])
    return _span(row["error_low"], low, _needed_skill(row["skill_high"], row["error_low"]))


def setting_text(result: StudyResult, row: int) -> str:
    return ", ".join(f"{key} {value_text(value)}" for key, value in result.params(int(row)).items())


def value_text(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(map(value_text, value.values()))
    if isinstance(value, float):
        return number(value, 4)
    if isinstance(value, str):
        return Path(value).name if Path(value).is_absolute() else value
    return "default" if value is None else str(value).lower()


def _listed(items: Iterable[str], word: str) -> str:
    *most, last = items
    return f"{', '.join(most)} {word} {last}" if most else last
