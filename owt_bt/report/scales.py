"""Choosing an axis's scale and range, so that nothing that matters is flattened."""

import numpy as np
import plotly.graph_objects as go

from owt_bt.report.style import NUMBER
from owt_bt.theory.numbers import Array

_WIDE = 4
"""Values that span more than this factor get a logarithmic axis."""
_REACH_OF_GUARANTEES = 3
"""A guarantee stays in view up to this power of the highest ratio beside it."""


def log_if_wide(figure: go.Figure, axis: str, values: Array) -> bool:
    """Make `xaxis` or `yaxis` logarithmic if these positive values need it, and say so on it."""
    values = values[np.isfinite(values)]
    if not len(values) or values.max() <= _WIDE * values.min():
        return False
    title = f"{figure.layout[axis].title.text}, log scale"
    ticks = _most_ticks(float(np.log10(values.max() / values.min())), across=axis == "xaxis")
    figure.layout[axis].update(type="log", tickformat=NUMBER, title_text=title, nticks=ticks)
    return True


def _most_ticks(decades: float, *, across: bool) -> int:
    """Few enough that Plotly labels powers of ten, or 1, 2 and 5, and never every digit."""
    if across:
        return int(np.clip(decades / 0.7, 2, 4))
    return max(int(decades / (0.7 if decades > 3 else 0.3)), 3)


def fit_ratios(figure: go.Figure, ratios: Array, guarantees: Array) -> bool:
    """Scale the y axis to the ratios. Says whether the guarantees are in view too."""
    ratios, guarantees = (values[np.isfinite(values)] for values in (ratios, guarantees))
    top = ratios.max(initial=1)
    reach = top**_REACH_OF_GUARANTEES if top > 1 else np.inf
    shown = np.concatenate([ratios, guarantees[guarantees <= reach]])
    is_log = log_if_wide(figure, "yaxis", shown)
    if (guarantees <= reach).all():
        return True
    low, high = np.log10([1, shown.max()]) if is_log else (1, shown.max())
    margin = 0.08 * (high - low)
    figure.update_yaxes(range=[low - margin, high + margin])
    return False
