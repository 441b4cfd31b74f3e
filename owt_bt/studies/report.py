"""The report of a study: how ratios spread, what beats the baseline, what forecasts are worth."""

from collections.abc import Iterator
from math import isnan

import numpy as np
import pandas as pd

from owt_bt.report.page import Chart
from owt_bt.report.scales import log_if_wide
from owt_bt.report.style import NUMBER, frame, lanes, mark, short, text
from owt_bt.report.thinning import stretches_for
from owt_bt.report.traces import TraceStyle, trace_styles
from owt_bt.studies.gain_chart import gain_chart
from owt_bt.studies.result import MOST_ROWS_SHOWN, StudyResult, best_rows
from owt_bt.studies.sweep_chart import sweep_chart
from owt_bt.studies.value_text import setting_text

_GAINS = ["vs_baseline_bps", "vs_baseline_bps_low", "vs_baseline_bps_high"]
_MOST_BINS, _LEAST_IN_A_BIN = 12, 8


def charts(result: StudyResult) -> Iterator[Chart]:
    style_of, best = _styles(result), best_rows(result.summary, 1)
    runs = result.runs(best["row"])
    yield _spread(result, best, runs, style_of)
    if len(best) > 1:
        yield _differences(result, style_of)
        yield gain_chart(result.baseline, runs, style_of, _at_best(result))
    if runs["prediction_error"].notna().any():
        yield _by_error(result, runs.dropna(subset="prediction_error"), style_of)
    yield from sweep_chart(result)
    if result.break_even_curve is not None and result.break_even is not None:
        yield _break_even(result.baseline, result.break_even_curve, result.break_even, style_of)


def _styles(result: StudyResult) -> dict[str, TraceStyle]:
    return trace_styles(policy.title for policy in result.config.strategies)


def _names(result: StudyResult, rows: pd.DataFrame) -> list[str]:
    settings = ((str(label), setting_text(result, row)) for label, row in rows["row"].items())
    return [
        short(label) + (f" ({text(setting)})" if setting else "") for label, setting in settings
    ]


def _at_best(result: StudyResult) -> str:
    return " Each strategy is at its best setting, picked afterwards." if result.axes else ""


def _spread(
    result: StudyResult, best: pd.DataFrame, runs: pd.DataFrame, style_of: dict[str, TraceStyle]
) -> Chart:
    figure = lanes("ratio (1 is perfect)", _names(result, best), 56)
    for lane, label in enumerate(best.index):
        ratios, style = runs["ratio"][runs["label"] == label], style_of[label]
        ends = ("lowerfence", "q1", "median", "q3", "upperfence")
        figure.add_box(
            y=[lane],
            **{end: [ratios.quantile(place / 4)] for place, end in enumerate(ends)},
            mean=[ratios.mean()],
            boxmean=True,
            name=short(label),
            orientation="h",
            width=0.36,
            line={"color": style.colour, "width": 1.5},
            fillcolor=style.tint(0.25),
            hoverinfo="x",
        )
    log_if_wide(figure, "xaxis", runs["ratio"].to_numpy())
    caption = (
        "A box holds the middle half of the windows, with the median solid and the mean dashed. "
        "Its whiskers reach the best window and the worst."
    )
    return Chart("spread", "The spread of ratios", caption + _at_best(result), figure)


def _differences(result: StudyResult, style_of: dict[str, TraceStyle]) -> Chart:
    baseline, rivals = result.baseline, result.summary.drop(index=result.baseline)
    caption = (
        "The mean gain in proceeds on the same windows, with its 95% interval. A hollow mark is "
        "within noise."
    )
    if len(rivals) > MOST_ROWS_SHOWN:
        rivals = best_rows(rivals, min(max(MOST_ROWS_SHOWN // len(style_of), 1), 5))
        caption += " Only each strategy's best settings are shown."
    figure = lanes(f"gain over {baseline}, in bp", _names(result, rivals), 38)
    for lane, (label, row) in enumerate(rivals.iterrows()):
        style, (gain, low, high) = style_of[str(label)], row[_GAINS]
        interval = {"array": [high - gain], "arrayminus": [gain - low], "color": style.colour}
        figure.add_trace(
            style.trace(
                [gain],
                [lane],
                "%{x:+,.1f} bp" + ("" if isnan(low) else f" ({low:+,.1f} to {high:+,.1f})"),
                marker={"size": 10, "symbol": style.symbol + "-open" * bool(row["within_noise"])},
                error_x=interval,
            )
        )
    mark(figure, baseline, x=0)
    return Chart("differences", "The difference from the baseline", caption, figure)


def _by_error(result: StudyResult, runs: pd.DataFrame, style_of: dict[str, TraceStyle]) -> Chart:
    best = result.config.side.best_word
    figure = frame(f"prediction against the {best} price", "ratio", xaxis_tickformat="+~%")
    most = stretches_for(runs["label"].nunique())
    hover = f"error %{{x:+.2%}}: ratio %{{y:{NUMBER}}}"
    for label, own in runs.groupby("label", sort=False):
        style = style_of[str(label)]
        error, ratio = (
            own.sort_values("prediction_error")[["prediction_error", "ratio"]].to_numpy().T
        )
        # Spread evenly over the errors, and never without the worst window.
        rows = np.unique([*np.linspace(0, len(own) - 1, most, dtype=int), ratio.argmax()])
        dots = style.trace(error[rows], ratio[rows], hover, mode="markers", showlegend=False)
        figure.add_trace(dots.update(marker={"size": 5, "color": style.tint(0.3)}))
        bins = min(max(len(own) // _LEAST_IN_A_BIN, 1), _MOST_BINS)
        x, y = ([part.mean() for part in np.array_split(both, bins)] for both in (error, ratio))
        figure.add_trace(style.trace(x, y, f"mean {hover}", mode="lines+markers", zorder=1))
    log_if_wide(figure, "yaxis", runs["ratio"].to_numpy())
    mark(figure, "exact", x=0)
    caption = "Each dot is a window, and the lines join the means of windows with like errors."
    if runs["label"].value_counts().max() > most:
        caption += f" The dots are {most:,} of each strategy's windows."
    return Chart("error", "The ratio by the prediction's error", caption + _at_best(result), figure)


def _break_even(
    baseline: str, curves: pd.DataFrame, own: pd.DataFrame, style_of: dict[str, TraceStyle]
) -> Chart:
    figure = frame("forecast skill (0 is none, and 1 is exact)", f"gain over {baseline}, in bp")
    hover = "skill %{x:.2f}: %{y:+,.1f} bp"
    for label, curve in curves.groupby("label", sort=False):
        style, (skill, gain, low, high) = (
            style_of[str(label)],
            curve[["skill", *_GAINS]].to_numpy().T,
        )
        figure.add_trace(style.area(skill, low, high, hoverinfo="skip", showlegend=False))
        figure.add_trace(style.trace(skill, gain, hover, mode="lines+markers"))
        x, y = own.loc[[label], ["own_skill", "own_vs_baseline_bps"]].to_numpy().T
        if not isnan(x[0]):
            figure.add_trace(style.ring(x, y, f"your predictor, {hover}"))
    mark(figure, baseline, y=0)
    caption = (
        "Each strategy is told the true best price plus noise, which is hindsight. Where its line "
        f"crosses zero, {baseline} catches up. Shading is the 95% interval, and a large mark is "
        "your own predictor."
    )
    return Chart("break-even", "How good a forecast must be", caption, figure)
