"""How a study's gain over the baseline built up, so that one lucky year shows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from owt_bt.base.formatting import number
from owt_bt.report.page import Chart
from owt_bt.report.style import GREY, frame
from owt_bt.report.thinning import extremes, stretches_for
from owt_bt.report.traces import TraceStyle

_FEWEST_YEARS = 3


def gain_chart(
    baseline: str, runs: pd.DataFrame, style_of: dict[str, TraceStyle], caveat: str
) -> Chart:
    """`runs` holds one setting of each strategy."""
    rivals = runs[runs["label"] != baseline]
    # Logarithms, as in the summary, so that each line ends at the summary's gain.
    gains = np.log1p(rivals.set_index("last_time")["vs_baseline_bps"].tz_localize(None) / 1e4)
    by_label = {str(k): own for k, own in gains.groupby(rivals["label"].to_numpy(), sort=False)}
    figure = frame("end of the window (UTC)", f"gain over {baseline}, in bp")
    for label, own in by_label.items():
        built_up = _bps(own.groupby(level=0).sum().cumsum() / len(own))
        shown = built_up.iloc[extremes(built_up.to_numpy(), stretches_for(len(by_label)))]
        times, hover = shown.index.to_numpy(), "%{x}: %{y:+,.1f} bp"
        figure.add_trace(style_of[label].trace(times, shown.to_numpy(), hover))
    figure.update_yaxes(zeroline=True, zerolinecolor=GREY, zerolinewidth=1, rangemode="tozero")
    caption = (
        "Each window adds its part of the mean gain, so a line ends at the gain in the table. "
        "A steady slope is a steady edge, and one jump is one lucky or unlucky spell."
    )
    notes = [note for label, own in by_label.items() for note in _without_best_year(label, own)]
    return Chart("gain", "The gain over time", caption + caveat, figure, notes=notes)


def _without_best_year(label: str, gains: "pd.Series[float]") -> Iterator[str]:
    """Only for a strategy that is ahead, since only a lead can be owed to luck."""
    years = pd.DatetimeIndex(gains.index).year
    totals = gains.groupby(years).sum()
    if len(totals) >= _FEWEST_YEARS and totals.sum() > 0:
        rest = _bps(gains[years != totals.idxmax()].mean())
        yield (
            f"{label} was ahead in {(totals > 0).sum()} of {len(totals)} years. Without its best "
            f"year, {totals.idxmax()}, its lead of {number(_bps(gains.mean()), 3)} bp becomes "
            f"{'a lead' if rest >= 0 else 'a loss'} of {number(abs(rest), 3)} bp."
        )


def _bps(log_gain: Any) -> Any:
    return 1e4 * np.expm1(log_gain)
