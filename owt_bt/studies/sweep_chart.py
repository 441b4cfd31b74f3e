"""A study's sweep as heat maps, one for each strategy that it affects."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from owt_bt.report.page import Chart
from owt_bt.report.style import frame, short, text
from owt_bt.studies.result import StudyResult
from owt_bt.studies.value_text import value_text
from owt_bt.theory.numbers import Array

_MOST_CELLS_A_SIDE, _MOST_TICKS, _MOST_WRITTEN_ACROSS = 50, 12, 8
_CELL_HEIGHT, _MAP_HEIGHT, _GAP = 32, 360, 95
# From ColorBrewer's orange and purple, which no colour blindness confuses.
_SCALE = ["#e08214", "#fdb863", "#f7f7f7", "#b2abd2", "#8073ac"]


class _Side(NamedTuple):
    """One side of a map: a swept key, the cell of each row, and the name of each cell."""

    key: str
    cells: Array
    names: list[str]

    def axis(self) -> dict[str, Any]:
        ticks = range(0, len(self.names), -(-len(self.names) // _MOST_TICKS))
        names = [self.names[tick] for tick in ticks]
        return {"title_text": text(self.key), "tickvals": list(ticks), "ticktext": names}


def sweep_chart(result: StudyResult) -> Iterator[Chart]:
    """Nothing if no strategy but the baseline has settings to compare."""
    rivals = result.summary.drop(index=result.baseline).groupby("label", sort=False)
    maps = [(str(label), rows, *_sides(result, rows)) for label, rows in rivals if len(rows) > 1]
    if not maps:
        return
    heights = [min(_CELL_HEIGHT * len(down.names), _MAP_HEIGHT) for *_, down in maps]
    total = sum(heights) + _GAP * (len(maps) - 1)
    figure = frame("", "", total + 110, showlegend=False, margin_t=30).set_subplots(
        rows=len(maps),
        cols=1,
        row_heights=heights,
        vertical_spacing=_GAP / total if len(maps) > 1 else 0,
        subplot_titles=[short(label) for label, *_ in maps],
    )
    for place, (_, rows, across, down) in enumerate(maps, 1):
        figure.add_trace(_heat_map(rows, across, down), row=place, col=1)
        figure.update_xaxes(**across.axis(), showgrid=False, ticks="", row=place)
        if place < len(maps) and maps[place][2].key == across.key:
            # Slanted ticks would push the title onto the next map, which has the same one.
            figure.update_xaxes(title_text="", row=place)
        figure.update_yaxes(**down.axis(), showgrid=False, ticks="", row=place)
    figure.update_annotations(font_size=14)
    bar = {"thickness": 10, "outlinewidth": 0, "ticksuffix": " bp", "lenmode": "pixels"}
    bar |= {"len": min(max(total, 70), 260), "y": 1, "yanchor": "top", "xpad": 4}
    figure.update_layout(coloraxis={"colorscale": _SCALE, "cmid": 0, "colorbar": bar})
    caption = f"The mean gain over {result.baseline} at each setting, in bp. ~: within noise."
    if any(len(rows) > len(across.names) * len(down.names) for _, rows, across, down in maps):
        caption += " A cell that stands for several settings shows the best of them."
    yield Chart("sweep", "The sweep", caption, figure)


def _sides(result: StudyResult, rows: pd.DataFrame) -> tuple[_Side, _Side]:
    """The two keys with the most values, of those that affect these rows."""
    keys = sorted(result.params(rows["row"].iloc[0]), key=lambda key: -len(result.axes[key]))
    sides = [_side(key, rows[key]) for key in keys[:2]]
    return sides[0], sides[1] if len(sides) > 1 else _Side("", np.zeros(len(rows), int), [""])


def _side(key: str, values: "pd.Series[Any]") -> _Side:
    is_number = values.dtype.kind == "f"
    places, _ = pd.factorize(values if is_number else values.map(repr), sort=is_number)
    cells = places // -(-(places.max() + 1) // _MOST_CELLS_A_SIDE)
    firsts = np.unique(cells, return_index=True)[1]
    return _Side(key, cells, [short(value_text(value)) for value in values.iloc[firsts]])


def _heat_map(rows: pd.DataFrame, across: _Side, down: _Side) -> go.Heatmap:
    placed = rows.assign(_x=across.cells, _y=down.cells).sort_values("vs_baseline_bps")
    best = placed.drop_duplicates(["_x", "_y"], keep="last")
    x, y, gains = (best[name].to_numpy() for name in ("_x", "_y", "vs_baseline_bps"))
    decimals = int(np.abs(gains).max() < 10)
    written = [
        f"{'~ ' * noise}{gain:+z,.{decimals}f}"
        for gain, noise in zip(gains, best["within_noise"].tolist(), strict=True)
    ]
    has_room = len(across.names) <= _MOST_WRITTEN_ACROSS and len(down.names) <= _MOST_TICKS
    return go.Heatmap(
        x=x,
        y=y,
        z=gains,
        text=written,
        texttemplate="%{text}" if has_room else "",
        hovertext=[f"{across.names[i]} {down.names[j]}" for i, j in zip(x, y, strict=True)],
        hovertemplate="%{hovertext}: %{text} bp<extra></extra>",
        textfont={"size": 12, "color": "black"},
        coloraxis="coloraxis",
        xgap=has_room * 2,
        ygap=has_room * 2,
    )
