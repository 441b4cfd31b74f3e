"""A predictor's track record, from rehearsals on the windows that fit in a run's warm-up.

The clock decides where those windows start, and each has the same amount of history. So a rehearsal
is the same for every run that it precedes, and the windows of a study can share it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from math import inf, log2, nan
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from owt_bt.base.times import first_instant
from owt_bt.components.history import RECENT_BARS, volatilities
from owt_bt.components.policy import Needs, Policy, with_record
from owt_bt.components.predictor import Predictor
from owt_bt.errors import OwtError
from owt_bt.market.bars import Bars
from owt_bt.market.side import Side
from owt_bt.market.track_record import CASES, STAGES, TrackRecord
from owt_bt.theory.belief import LEAST_WINDOWS, Belief, learnt_belief
from owt_bt.theory.numbers import Array
from owt_bt.trading.evidence import Evidence, evidence_of
from owt_bt.trading.rehearsal import LEAST_HISTORY

_LEAD = 250
_WANTED_WINDOWS = 11
_MOST_WINDOWS = 40
_STARTS_PER_WINDOW = 4
_OLDEST = 0.5
_SHORT_RUN, _SHORTEST_RUN = 30, 10
_ADVICE = "If you know how good it is, give it a `skill` from 0 to 1."


def wanted_warmup(length: int) -> int:
    """The history from which runs of that length learn well."""
    return _LEAD + _WANTED_WINDOWS * length


def least_warmup(length: int) -> int:
    """With this much, runs of that length learn something wherever the rehearsals start."""
    rehearsed = (LEAST_WINDOWS + 1) * length
    return rehearsed + max(min(rehearsed // 2, _LEAD), rehearsed // 4, LEAST_HISTORY)


def length_after_learning(bar_count: int) -> int:
    """How many of a feed's bars to trade, if the rest are to be learnt from. 0 if it is too short.

    A short feed gets fewer rehearsals rather than a run of a few bars.
    """
    with_all_wanted = (bar_count - _LEAD) // (_WANTED_WINDOWS + 1)
    length = max(with_all_wanted, min(bar_count // (2 * LEAST_WINDOWS + 1), _SHORT_RUN))
    return length if length >= _SHORTEST_RUN else 0


def reads_record(policy: Policy) -> bool:
    return bool(policy.needs() & (Needs.STATED_FORECAST | Needs.TRACK_RECORD))


def is_rehearsed(policy: Policy, predictor: Predictor | None) -> bool:
    """Whether the policy learns from this predictor, given the history for it."""
    learns = Needs.TRACK_RECORD in policy.needs() and predictor is not None
    return learns and isinstance(predictor and predictor._for_rehearsal(), Predictor)


def informed(
    policies: Iterable[Policy],
    shared: Predictor | None,
    side: Side,
    bars: Bars,
    warmup: int,
    length: int,
) -> tuple[Policy, ...]:
    """The policies of one run, each with the record of its own predictor or the shared one."""
    runs = Runs(side, bars, np.array([warmup]), warmup, length)
    common, result = Learner(shared, runs), []
    for policy in policies:
        learner = Learner(policy.predictor, runs) if policy.predictor else common
        record = learner.records_for(policy)[0] if reads_record(policy) else None
        result.append(with_record(policy, record))
    return tuple(result)


class Runs(NamedTuple):
    """Runs of `length` bars that begin at the rows `starts`, each after `warmup` bars."""

    side: Side
    bars: Bars
    starts: Array
    warmup: int
    length: int


class _Schedule(NamedTuple):
    """When a run's rehearsals start, and on which of their bars the predictor is first asked."""

    seconds: float
    """The period of the clock, or 0 for prices without times."""
    phase: int
    """Those have no clock but their distance from the run."""
    reveal_at: int


_Lesson = TrackRecord | str
"""A record that still lacks its volatility, or else why nothing was learnt."""


class Learner:
    """Rehearses one predictor for runs on one series. No price beyond a run's warm-up counts."""

    def __init__(self, predictor: Predictor | None, runs: Runs) -> None:
        self._predictor, self._runs = predictor, runs
        self._gap = max(runs.length // _STARTS_PER_WINDOW, 1)
        self._ticks, self._second = runs.bars.times.asi8, runs.bars.ticks_per_second

    def records_for(self, policy: Policy) -> list[TrackRecord]:
        """What the policy asks to know of each run's warm-up."""
        runs, recent = self._runs, min(self._runs.warmup, RECENT_BARS)
        closes = sliding_window_view(runs.bars.close, recent)[runs.starts - recent]
        sigmas = volatilities(closes).tolist()
        if Needs.TRACK_RECORD not in policy.needs() or self._predictor is None:
            return list(map(TrackRecord, sigmas))
        return [
            TrackRecord(sigma, its) if isinstance(its, str) else replace(its, volatility=sigma)
            for sigma, its in zip(sigmas, self._lessons, strict=True)
        ]

    @cached_property
    def _lessons(self) -> list[_Lesson]:
        assert self._predictor is not None
        predictor, (_, _, starts, warmup, length) = self._predictor._for_rehearsal(), self._runs
        if isinstance(predictor, str):
            return [predictor] * len(starts)
        if warmup < LEAST_WINDOWS * length + LEAST_HISTORY:
            return [self._too_short] * len(starts)
        usual = max(min(warmup // 3, _LEAD), warmup // 5, warmup - _MOST_WINDOWS * length)
        leads = [max(usual, LEAST_HISTORY)]
        if leads[0] < warmup // 2 <= warmup - LEAST_WINDOWS * length:
            leads.append(warmup // 2)  # a model may need more history before it speaks
        try:
            ages = self._ages(predictor)
        except OwtError as error:
            return [_failed(str(error))] * len(starts)
        lessons: dict[int, _Lesson] = {}
        for lead in leads:
            alike = defaultdict(list)
            for start in starts.tolist():
                if isinstance(lessons.get(start, ""), str):
                    alike[self._schedule(predictor, start)].append(start)
            for schedule, its in alike.items():
                timed = predictor.model_copy(update={"reveal_at": schedule.reveal_at})
                rows = self._rehearsal_starts(schedule, ages)
                learnt = self._learnt(timed, rows, np.array(its), lead)
                lessons.update(zip(its, learnt, strict=True))
        return [_unless_stale(lessons[row], ages[row] / length) for row in starts.tolist()]

    def _ages(self, predictor: Predictor) -> Array:
        """On each row, the bars since the latest forecast came. Most predictors make it afresh."""
        rows = np.arange(len(self._ticks))
        if (times := predictor._forecast_times()) is None:
            return 0 * rows
        known = self._runs.bars.counts_past(times, rows)
        return rows - known.searchsorted(known)

    def _schedule(self, predictor: Predictor, start: int) -> _Schedule:
        warmup, length, reveal_at = self._runs.warmup, self._runs.length, predictor.reveal_at
        first, last = int(self._ticks[start - warmup]), int(self._ticks[start - 1])
        spacing = (last - first) / (warmup - 1) / self._second
        if not isinstance(reveal_at, int):
            # A time becomes the start of the stage in which it should fall.
            bar = (first_instant(reveal_at).timestamp() - last / self._second) / spacing - 1
            stage = min(max(int(bar * STAGES / length), 0), STAGES - 1)
            reveal_at = -(-stage * length // STAGES)
        if spacing == 1 and 0 <= first < 1e8 * self._second:
            return _Schedule(0, start % self._gap, reveal_at)
        # Rounded, so that holidays and missing bars leave it as it is.
        return _Schedule(2 ** (round(4 * log2(self._gap * spacing)) / 4), 0, reveal_at)

    def _rehearsal_starts(self, schedule: _Schedule, ages: Array) -> Array:
        """In each period of the clock, the first row that brought a fresh forecast."""
        rows = np.flatnonzero(ages == 0)
        if schedule.seconds:
            periods = np.floor(self._ticks[rows] / self._second / schedule.seconds)
        else:
            periods = (rows - schedule.phase) // self._gap
        return rows[np.diff(periods, prepend=-inf) > 0]

    def _learnt(
        self, predictor: Predictor, rows: Array, starts: Array, lead: int
    ) -> Iterator[_Lesson]:
        """For runs that share the rehearsals at these `rows`, each of which is held once."""
        side, bars, _, warmup, length = self._runs
        earliest, latest = starts - warmup + lead, starts - length
        rows = rows[earliest.searchsorted(rows, "right") > latest.searchsorted(rows)]
        evidence, failures = evidence_of(predictor, side, bars, rows, lead, length)
        ends = evidence.starts.searchsorted([earliest, latest + 1]).tolist()
        for first, last, begin, end in zip(earliest, latest, *ends, strict=True):
            its = Evidence(*(column[begin:end] for column in evidence))
            if error := next((why for row, why in failures.items() if first <= row <= last), ""):
                yield _failed(error)
            elif _whole_windows(its.starts, length) < LEAST_WINDOWS:
                yield self._too_short
            elif its.least_named.min() == its.most_named.max():
                yield unrehearsable("its predictor always names the same price")
            else:
                yield _judged(its, length)

    @cached_property
    def _too_short(self) -> str:
        warmup, length = self._runs.warmup, self._runs.length
        least, wanted = least_warmup(length), wanted_warmup(length)
        if warmup >= least:
            return unrehearsable(
                f"its predictor's earlier forecasts cover fewer than {LEAST_WINDOWS} windows as "
                "long as the run"
            )
        return (
            f"it ignores the forecast, as a warm-up of {warmup:,} bars is too short to rehearse "
            f"runs of {length:,} bars on. That takes a `warmup` of {least:,}, and works "
            f"better with {wanted:,}. {_ADVICE}"
        )


def _judged(evidence: Evidence, length: int) -> _Lesson:
    """All stages are judged together first, and then each that has a record of its own.

    If together they earn nothing, none is believed, as one in four often looks good by luck.
    """
    beliefs, skills, totals = [Belief()] * CASES, [], evidence.moments.sum(axis=0)
    came, counts = evidence.moments[:, :, 0, 0] > 0, totals[:, 0, 0].tolist()
    for first in range(0, CASES, STAGES):
        spoken = [case for case in range(first, first + STAGES) if counts[case]]
        groups = [slice(first, first + STAGES)] if spoken else []
        groups += [slice(case, case + 1) for case in spoken] if len(spoken) > 1 else []
        for cases in groups:
            windows = _whole_windows(evidence.starts[came[:, cases].any(axis=1)], length)
            if windows >= LEAST_WINDOWS:
                total = totals[cases].sum(axis=0)
                belief, skill = learnt_belief(total / total[0, 0], windows)
                beliefs[cases] = [belief] * (cases.stop - cases.start)
                skills.append(skill)
            if cases is groups[0] and beliefs[first].noise == inf:
                break
    if not skills:
        return unrehearsable("too few earlier forecasts were of the same kind")
    is_heeded = any(belief.noise < inf for belief in beliefs)
    summary = _summary(skills[0], len(evidence.starts), is_heeded)
    return TrackRecord(nan, summary, skills[0], np.array(beliefs).T)


def _whole_windows(starts: Array, length: int) -> float:
    """How many windows' worth of bars the rehearsals cover, as they overlap."""
    later = np.minimum(starts[1:] - starts[:-1], length)
    return (int(later.sum()) + length) / length if len(starts) else 0.0


def _unless_stale(lesson: _Lesson, age: float) -> _Lesson:
    """Fresh forecasts earned the record, and one that is `age` runs old is about other days."""
    if isinstance(lesson, str) or age <= _OLDEST or not lesson.is_heeded:
        return lesson
    beliefs = lesson.beliefs.copy()
    beliefs[:, ::STAGES] = np.array(Belief())[:, None]
    summary = (
        f"{lesson.summary} The forecast that stands on the first bar is older than half the run's "
        "length, so it waits for one that comes after the first quarter."
    )
    return replace(lesson, beliefs=beliefs, summary=summary)


def _failed(error: str) -> str:
    return unrehearsable(f"its predictor failed in a rehearsal ({error.rstrip('.')})")


def unrehearsable(reason: str) -> str:
    return f"it ignores the forecast, as {reason}. {_ADVICE}"


def _summary(skill: float, rehearsals: int, is_heeded: bool) -> str:
    found = f"its predictor showed a skill of {skill:.2f} in {rehearsals} rehearsals on the warm-up"
    if is_heeded:
        return f"{found}, so it follows the forecast as far as that warrants, less any bias."
    return f"{found}, which is too little to go by, so it ignores the forecast."
