"""How each strategy is drawn."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

from owt_bt.report.palette import COLOURS, places
from owt_bt.report.style import NUMBER, short, text

_SYMBOLS = ("triangle-up", "square", "circle", "diamond", "triangle-down", "star", "hexagon")
_DASHES = ("solid", "dot", "dashdot", "longdash")
_WIDTHS = {1: 4.5, 2: 3, 3: 1.5}  # po, profile and ada-po often coincide, and all should show


@dataclass(frozen=True)
class TraceStyle:
    """How one strategy is drawn. Where colours run out, symbols and dashes tell them apart."""

    label: str
    colour: str
    symbol: str = "circle"
    dash: str = "solid"
    width: float = 2

    def tint(self, opacity: float) -> str:
        red, green, blue = bytes.fromhex(self.colour[1:])
        return f"rgba({red},{green},{blue},{opacity})"

    def trace(self, x: Any, y: Any, hover: str = "", **options: Any) -> go.Scatter:
        """A line, unless `options` say otherwise. `hover` is a template to follow the name."""
        return go.Scatter(
            x=x,
            y=y,
            name=short(self.label),
            legendgroup=text(self.label),
            mode="lines" if len(x) > 1 else "markers",
            line={"color": self.colour, "width": self.width, "dash": self.dash},
            marker={"color": self.colour, "symbol": self.symbol, "size": 7},
            hovertemplate=f"%{{fullData.name}}<br>{hover or f'%{{x}}: %{{y:{NUMBER}}}'}"
            "<extra></extra>",
        ).update(**options)

    def shadow(self, x: Any, y: Any, hover: str) -> go.Scatter:
        """A broad pale line for a guarantee, which the real line can run along."""
        line = {"color": self.tint(0.22), "width": 10, "dash": "solid"}
        dot = {"color": self.tint(0.22), "size": 14}
        return self.trace(x, y, hover, line=line, marker=dot, showlegend=False, zorder=-1)

    def area(self, x: Any, one_edge: Any, other_edge: Any, **options: Any) -> go.Scatter:
        outline = self.trace(np.append(x, x[::-1]), np.append(one_edge, other_edge[::-1]))
        shading = {"fill": "toself", "fillcolor": self.tint(0.12), "hoveron": "points"}
        return outline.update(mode="none", zorder=-1, **shading, **options)

    def bubbles(self, x: Any, y: Any, hover: str, shares: Any, **options: Any) -> go.Scatter:
        """A mark for each order, whose area grows with its share of the budget."""
        outline = {"color": self.colour, "width": 1.3}
        marker = {"size": bubble_size(shares), "color": self.tint(0.25), "opacity": 1}
        return self.trace(x, y, hover, mode="markers", marker=marker | {"line": outline}, **options)

    def ring(self, x: Any, y: Any, hover: str) -> go.Scatter:
        """A large hollow mark, for the one point that matters most."""
        marker = {"size": 14, "symbol": f"{self.symbol}-open", "line_width": 2}
        return self.trace(x, y, hover, marker=marker, showlegend=False, zorder=1)


def bubble_size(share: Any) -> Any:
    """In pixels, for that share of the budget."""
    return 3 + 24 * share**0.5


def trace_styles(labels: Iterable[str]) -> dict[str, TraceStyle]:
    return {label: _style(label, place) for label, place in places(labels).items()}


def _style(label: str, place: int) -> TraceStyle:
    lap, colour = divmod(place, len(COLOURS))
    symbol, dash = _SYMBOLS[place % len(_SYMBOLS)], _DASHES[lap % len(_DASHES)]
    return TraceStyle(label, COLOURS[colour], symbol, dash, _WIDTHS.get(place, 2))
