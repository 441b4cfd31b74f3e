"""How all charts look: the frame, its marks, and text that stays text."""

from collections.abc import Sequence
from math import log10
from typing import Any

import plotly.graph_objects as go

INK, GREY, PALE = "#1f2328", "#6e7781", "#e8ebef"
NUMBER = ",.7~r"
"""For hover text: seven significant digits, and no exponent."""

_LONGEST_NAME = 36

# Plotly reads tags and entities in any text, `%{...}` in templates, and `$...$` as TeX.
_ENTITIES = {ord(sign): f"&#{ord(sign)};" for sign in "&<>%$"}

_AXIS = {
    "automargin": True,
    "exponentformat": "none",
    "gridcolor": PALE,
    "separatethousands": True,
    "ticklabelstandoff": 4,
    "title": {"standoff": 8, "font": {"color": GREY, "size": 13}},
    "zeroline": False,
}
_FRAME = {
    "font": {"family": "system-ui, Segoe UI, Helvetica, Arial, sans-serif", "color": INK},
    "hoverlabel": {"namelength": -1},
    "hovermode": "closest",
    "legend": {
        "orientation": "h",
        "traceorder": "normal",
        "x": 0,
        "y": 0,
        "yanchor": "bottom",
        "yref": "container",
    },
    "margin": {"l": 10, "r": 18, "t": 24, "b": 10},
    "title": {"x": 0, "xref": "paper"},
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}


def text(words: str) -> str:
    """Words that Plotly shows as they are."""
    return words.translate(_ENTITIES)


def short(label: str) -> str:
    """A label as text that fits a legend or an axis. Its two ends tell it from others."""
    half = _LONGEST_NAME // 2
    return text(label if len(label) <= _LONGEST_NAME else f"{label[:half]}…{label[1 - half :]}")


def frame(x_title: str, y_title: str, height: int = 380, **layout: Any) -> go.Figure:
    figure = go.Figure(layout={"template": {"layout": _FRAME}, "height": height})
    return figure.update_layout(
        xaxis_title_text=text(x_title), yaxis_title_text=text(y_title), showlegend=True
    ).update_layout(**layout)


def lanes(x_title: str, names: Sequence[str], lane_height: int) -> go.Figure:
    """Lanes at y = 0, 1... from the top. Their `names`, already text, go above to save width."""
    figure = frame(x_title, "", 80 + lane_height * len(names), showlegend=False)
    return figure.update_layout(
        yaxis={"visible": False, "range": [len(names) - 0.6, -0.7], "fixedrange": True},
        xaxis_hoverformat=NUMBER,
        annotations=[lane_name(name, y) | {"bgcolor": "white"} for y, name in enumerate(names)],
    )


def lane_name(name: str, lane: int) -> dict[str, Any]:
    place = {"xref": "paper", "x": 0, "xanchor": "left", "y": lane - 0.42, "yanchor": "middle"}
    return {"text": name, "showarrow": False, **place}


def mark(figure: go.Figure, label: str, *, x: float | None = None, y: float | None = None) -> None:
    """A dotted line across the chart at `x` or at `y`, with its meaning beside it."""
    line = {"color": GREY, "width": 1, "dash": "dot"}
    if x is None:
        figure.add_shape(type="line", xref="paper", x0=0, x1=1, y0=y, y1=y, line=line)
        annotate(figure, label, xref="paper", x=0, xanchor="left", y=_along(figure.layout.yaxis, y))
    else:
        figure.add_shape(type="line", yref="paper", y0=0, y1=1, x0=x, x1=x, line=line)
        annotate(figure, label, yref="paper", y=1, x=_along(figure.layout.xaxis, x))


def _along(axis: Any, value: Any) -> Any:
    """On a logarithmic axis Plotly places an annotation, unlike a shape, by its logarithm."""
    return log10(value) if axis.type == "log" else value


def annotate(figure: go.Figure, label: str, **place: Any) -> None:
    font = {"color": GREY, "size": 11}
    figure.add_annotation(text=text(label), font=font, showarrow=False, yanchor="bottom", **place)
