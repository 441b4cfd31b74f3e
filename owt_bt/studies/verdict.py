"""Whether any strategy of a study beats the baseline, in a sentence or two."""

from collections.abc import Iterator
from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from owt_bt.base.formatting import fixed
from owt_bt.studies.notes import OFTEN_OUTSIDE
from owt_bt.studies.result import StudyResult
from owt_bt.studies.value_text import decimals_of, setting_text


def verdict(result: StudyResult) -> str:
    """The answer in a sentence or two."""
    baseline, bp = result.baseline, decimals_of(result)[1]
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
