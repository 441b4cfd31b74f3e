"""The report of the paper's experiments: each one's figure, with its claims beneath."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import plotly.graph_objects as go

from owt_bt.experiments.experiment import Experiment
from owt_bt.experiments.reproduction import Reproduction
from owt_bt.experiments.settings import BAND
from owt_bt.experiments.text import claims_table
from owt_bt.report.page import Chart
from owt_bt.report.style import NUMBER, frame, mark
from owt_bt.report.thinning import extremes, stretches_for
from owt_bt.report.traces import trace_styles

_STYLE_OF = trace_styles(["po", "profile", "ada-po"])
_GAIN = "PROFILE's gain over PO"


def charts(result: Reproduction) -> Iterator[Chart]:
    for experiment in result.experiments:
        if not experiment.skipped:
            figure = _FIGURES[experiment.name](experiment)
            claims = claims_table(experiment)
            yield Chart(
                experiment.name,
                experiment.title,
                experiment.method,
                figure,
                [claims],
                experiment.notes,
            )


def _profile(experiment: Experiment) -> go.Figure:
    steps = experiment.data
    figure = frame("highest rate", "ratio asked for", 300, showlegend=False, yaxis_range=[1, 4.3])
    rates = steps[["start", "end"]].to_numpy().ravel()
    figure.add_trace(_STYLE_OF["profile"].trace(rates, np.repeat(steps["ratio"].to_numpy(), 2)))
    return _with_prediction(figure, experiment)


def _worst_case(experiment: Experiment) -> go.Figure:
    figure = frame("highest rate", "ratio")
    for label in ("po", "profile"):
        peak, ratio = experiment.data[["peak", label]].to_numpy().T
        rows = extremes(ratio, stretches_for(2))
        figure.add_trace(_STYLE_OF[label].trace(peak[rows], ratio[rows]))
    return _with_prediction(figure, experiment)


def _random_ramps(experiment: Experiment) -> go.Figure:
    sample = experiment.data
    figure = frame("peak against the prediction", _GAIN, showlegend=False)
    figure.update_layout(xaxis_tickformat="+.0%", yaxis_tickformat="+.0%", yaxis_zeroline=True)
    hover = "prediction %{customdata:.2f}, peak %{x:+.1%}: %{y:+.1%}"
    figure.add_trace(
        _STYLE_OF["profile"].trace(
            sample["error"], sample["gain"], hover, mode="markers", customdata=sample["prediction"]
        )
    )
    mean = experiment.numbers["mean_gain"]
    mark(figure, f"mean {mean:.1%}", y=mean)
    return figure


def _threshold(experiment: Experiment) -> go.Figure:
    share, rate = experiment.data[["share", "rate"]].to_numpy().T
    rows = extremes(share, stretches_for(1))
    figure = frame("share sold", "rate, Φ", showlegend=False, xaxis_tickformat=".0%")
    return figure.add_trace(_STYLE_OF["profile"].trace(share[rows], rate[rows]))


def _daily(rival: str, experiment: Experiment) -> go.Figure:
    highs = experiment.data
    figure = frame("highest price so far", "ratio", xaxis_hoverformat=NUMBER)
    for label in ("po", rival):
        figure.add_trace(_STYLE_OF[label].trace(highs["high"], highs[label], mode="lines+markers"))
    return _with_prediction(figure, experiment, band=rival == "profile")


def _minutes(experiment: Experiment) -> go.Figure:
    table = experiment.data
    figure = frame("sequence", _GAIN, 320, yaxis_tickformat="+.0%", barmode="relative")
    for label, won in (("profile", table["gain"] >= 0), ("po", table["gain"] < 0)):
        figure.add_bar(
            x=table["sequence"][won],
            y=table["gain"][won],
            name=f"{label} wins",
            marker_color=_STYLE_OF[label].colour,
            hovertemplate="sequence %{x}: %{y:+.1%}<extra></extra>",
        )
    return figure


def _with_prediction(figure: go.Figure, experiment: Experiment, band: bool = True) -> go.Figure:
    prediction = experiment.numbers["prediction"]
    mark(figure, "prediction", x=prediction)
    if band:
        edges = prediction * (1 - BAND), prediction * (1 + BAND)
        figure.add_vrect(*edges, fillcolor=_STYLE_OF["profile"].tint(0.1), line_width=0, opacity=1)
    return figure


_FIGURES: dict[str, Callable[[Experiment], go.Figure]] = {
    "profile": _profile,
    "worst-case": _worst_case,
    "random-ramps": _random_ramps,
    "threshold": _threshold,
    "daily-profile": partial(_daily, "profile"),
    "daily-ada-po": partial(_daily, "ada-po"),
    "minutes": _minutes,
}
