"""The report of a contract schedule."""

from collections.abc import Iterator

import numpy as np

from owt_bt.experiments.contract.result import ContractResult
from owt_bt.report.page import Chart
from owt_bt.report.style import GREY, NUMBER, frame, mark
from owt_bt.report.traces import TraceStyle, trace_styles
from owt_bt.theory.contract import ROBUSTNESS, Schedule
from owt_bt.theory.numbers import Array


def charts(result: ContractResult) -> Iterator[Chart]:
    first, last = result.tau / 3, 2.2 * result.tau
    figure = frame("time of the interruption", "ratio", xaxis_hoverformat=NUMBER)
    room = (ROBUSTNESS - result.consistency) / result.slope if result.slope else 0
    corners = np.clip([first, result.tau - room, result.tau, result.tau + room, last], first, last)
    figure.add_trace(
        TraceStyle("profile", GREY).trace(
            corners, result.promise(corners), line_dash="dash", zorder=1
        )
    )
    brittle, smooth = trace_styles(["po", "profile"]).values()
    for name, style, schedule in (
        ("2-consistent schedule", brittle, result.brittle),
        ("this schedule", smooth, result.schedule),
    ):
        figure.add_trace(
            style.trace(*_teeth(schedule, first, last), name=name, legendgroup=name, line_width=2)
        )
    mark(figure, "prediction", x=result.tau)
    figure.update_xaxes(range=[first, last])
    caption = (
        "The ratio drops to 2 whenever a contract finishes. This schedule stays under the profile, "
        "so it gives something up at the prediction to be safe on both sides of it."
    )
    yield Chart("ratio", "The ratio at each interruption", caption, figure)


def _teeth(schedule: Schedule, first: float, last: float) -> tuple[Array, Array]:
    """The ratio is straight between finishes, so its corners draw it exactly."""
    finishes = 4 * schedule.longest_finished(first) * 2.0 ** np.arange(np.log2(last / first))
    finishes = finishes[finishes < last]
    times = np.sort([first, *(finishes * (1 - 1e-12)), *finishes, last])
    return times, np.asarray(schedule.ratio(times))
