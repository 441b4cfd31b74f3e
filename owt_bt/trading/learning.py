"""A predictor's track record, from rehearsals on the windows that fit in a run's warm-up.

The clock decides where those windows start, and each has the same amount of history. So a rehearsal
is the same for every run that it precedes, and the windows of a study can share it.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from math import inf, log2, sqrt
from typing import NamedTuple

import numpy as np
import pandas as pd

from owt_bt.base.times import first_instant
from owt_bt.components.history import recent_volatility
from owt_bt.components.policy import Needs, Policy, with_record
from owt_bt.components.predictor import Predictor
from owt_bt.errors import InputError, OwtError
from owt_bt.market.bars import Bars
from owt_bt.market.side import Side
from owt_bt.market.track_record import CASES, STAGES, TrackRecord, case_of, no_beliefs
from owt_bt.theory.belief import LEAST_WINDOWS, learnt_belief, moments_of
from owt_bt.theory.numbers import Array
from owt_bt.theory.random_walk import expected_outcome
from owt_bt.trading.rehearsal import LEAST_HISTORY, Rehearsal, rehearse

_LEAD = 250
_WANTED_WINDOWS = 11
_MOST_WINDOWS = 40
_STARTS_PER_WINDOW = 4
_ADVICE = "If you know how good it is, give it a `skill` from 0 to 1."


def wanted_warmup(length: int) -> int:
    """The history from which runs of that length learn well."""
    return _LEAD + _WANTED_WINDOWS * length


def least_warmup(length: int) -> int:
    """With this much, runs of that length learn something wherever the rehearsals start."""
    rehearsed = (LEAST_WINDOWS + 1) * length
    return rehearsed + max(min(rehearsed // 2, _LEAD), rehearsed // 4, LEAST_HISTORY)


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
    common, result = Learner(shared, side, length), []
    for policy in policies:
        learner = Learner(policy.predictor, side, length) if policy.predictor else common
        record = learner.record_for(policy, bars, warmup) if reads_record(policy) else None
        result.append(with_record(policy, record))
    return tuple(result)


class _Evidence(NamedTuple):
    """What one rehearsal showed."""

    moments: Array
    """By case, and zero where no forecast came."""
    values: frozenset[float]


class Learner:
    """Rehearses one predictor for runs of one length on one series, and never a window twice."""

    def __init__(self, predictor: Predictor | None, side: Side, length: int) -> None:
        self._predictor, self._side, self._length = predictor, side, length
        self._evidence: dict[tuple[int, int, int], _Evidence] = {}

    def record_for(self, policy: Policy, bars: Bars, warmup: int) -> TrackRecord:
        """What the policy asks to know of the first `warmup` bars. No later price is read."""
        sigma = recent_volatility(bars.close[:warmup])
        if Needs.TRACK_RECORD not in policy.needs() or self._predictor is None:
            return TrackRecord(sigma)
        try:
            return self._learnt(bars, warmup, sigma)
        except _NothingLearnt as reason:
            return TrackRecord(sigma, str(reason))

    @cached_property
    def _rehearsed(self) -> Predictor | str:
        assert self._predictor is not None
        return self._predictor._for_rehearsal()

    def _learnt(self, bars: Bars, warmup: int, sigma: float) -> TrackRecord:
        if isinstance(self._rehearsed, str):
            raise _NothingLearnt(self._rehearsed)
        if warmup < LEAST_WINDOWS * self._length + LEAST_HISTORY:
            raise _NothingLearnt(self._too_short(warmup))
        usual = max(min(warmup // 3, _LEAD), warmup // 5, warmup - _MOST_WINDOWS * self._length)
        usual = max(usual, LEAST_HISTORY)
        try:
            starts, evidence = self._rehearsals(self._rehearsed, bars, warmup, usual)
        except _NothingLearnt:
            # A model may need more history than that before it speaks.
            if not usual < warmup // 2 <= warmup - LEAST_WINDOWS * self._length:
                raise
            starts, evidence = self._rehearsals(self._rehearsed, bars, warmup, warmup // 2)
        if len(frozenset().union(*(each.values for each in evidence))) == 1:
            raise _NothingLearnt(unrehearsable("its predictor always names the same price"))
        return self._judged(starts, np.array([each.moments for each in evidence]), sigma)

    def _rehearsals(
        self, predictor: Predictor, bars: Bars, warmup: int, lead: int
    ) -> tuple[Array, list[_Evidence]]:
        """The first row and the evidence of each window in which the predictor spoke."""
        ticks, reveal_at = bars.times.asi8[:warmup], self._reveal_bar(predictor, bars, warmup)
        if reveal_at != predictor.reveal_at:
            predictor = predictor.model_copy(update={"reveal_at": reveal_at})
        spoken: dict[int, _Evidence] = {}
        try:
            starts = self._starts(bars.times, warmup)
            for start in starts[(starts >= lead) & (starts <= warmup - self._length)].tolist():
                key = int(ticks[start]), lead, reveal_at
                if key not in self._evidence:
                    window = bars[start - lead : start + self._length]
                    rehearsal = rehearse(predictor, window, lead, self._side)
                    self._evidence[key] = self._weighed(rehearsal, window.close[:lead])
                if self._evidence[key].values:
                    spoken[start] = self._evidence[key]
        except OwtError as error:
            if isinstance(error.__cause__, MemoryError):
                raise
            failure = f"its predictor failed in a rehearsal ({str(error).rstrip('.')})"
            raise _NothingLearnt(unrehearsable(failure)) from error
        rows = np.array(list(spoken), dtype=np.intp)
        if self._whole_windows(rows) < LEAST_WINDOWS:
            raise _NothingLearnt(self._too_short(warmup))
        return rows, list(spoken.values())

    def _starts(self, times: pd.DatetimeIndex, warmup: int) -> Array:
        """In each period of the clock, the first row that brought a fresh forecast."""
        ticks, second = times.asi8[:warmup], pd.Timedelta(seconds=1) // pd.Timedelta(1, times.unit)
        spacing = (int(ticks[-1]) - int(ticks[0])) / (warmup - 1) / second
        gap = max(self._length // _STARTS_PER_WINDOW, 1)
        if spacing == 1 and 0 <= ticks[0] < 1e8 * second:
            # Prices that came without times have no clock but their distance from the run.
            periods = (np.arange(warmup) - warmup) // gap
        else:
            # Rounded, so that holidays and missing bars leave it as it is.
            periods = np.floor(ticks / second / 2 ** (round(4 * log2(gap * spacing)) / 4))
        rows = np.arange(warmup)
        if self._fresh is not None:
            fresh = self._fresh.ceil(times.unit).as_unit(times.unit).asi8
            rows = 1 + np.flatnonzero(np.diff(np.searchsorted(fresh, ticks, side="right")))
        return rows[np.diff(periods[rows], prepend=-inf) > 0]

    @cached_property
    def _fresh(self) -> pd.DatetimeIndex | None:
        assert isinstance(self._rehearsed, Predictor)
        return self._rehearsed._forecast_times()

    def _reveal_bar(self, predictor: Predictor, bars: Bars, warmup: int) -> int:
        """A time becomes the start of the stage in which it should fall."""
        if isinstance(predictor.reveal_at, int):
            return predictor.reveal_at
        first, last = bars.times[0], bars.times[warmup - 1]
        bar = (first_instant(predictor.reveal_at) - last) / (last - first) * (warmup - 1) - 1
        stage = min(max(int(bar * STAGES / self._length), 0), STAGES - 1)
        return -(-stage * self._length // STAGES)

    def _weighed(self, rehearsal: Rehearsal, history: Array) -> _Evidence:
        moments, steps = np.zeros((CASES, 5, 5)), self._length - 1
        spread = recent_volatility(history) * sqrt(steps)
        said = {bar: p.stated for bar, p in rehearsal.forecast.items() if bar < steps}
        if not said or not spread > 0:
            return _Evidence(moments, frozenset())
        bar, of_last = np.array(list(said)), np.array([p.of == "last" for p in said.values()])
        values = [prediction.value for prediction in said.values()]
        walk, named = (
            np.log(self._side.gain(prices, rehearsal.closes[0])) / spread
            for prices in (rehearsal.closes, np.array(values))
        )
        top = np.maximum.accumulate(walk)
        expected = expected_outcome(walk[bar], top[bar], np.sqrt(1 - bar / steps), of_last)
        told, true = named - expected, np.where(of_last, walk[-1], top[-1]) - expected
        repeat = np.where(of_last, 0.0, top[bar] - expected)
        cases = case_of(of_last, bar, self._length)
        for case in set(cases.tolist()):
            here = cases == case
            moments[case] = moments_of(told[here], true[here], repeat[here], spread)
        return _Evidence(moments, frozenset(values))

    def _judged(self, starts: Array, moments: Array, sigma: float) -> TrackRecord:
        """All stages are judged together first, and then each that has a record of its own.

        If together they earn nothing, none is believed, as one in four often looks good by luck.
        """
        beliefs, skills = no_beliefs(), []
        for first in range(0, CASES, STAGES):
            stages = moments[:, first : first + STAGES]
            spoken = np.flatnonzero(stages[:, :, 0, 0].any(axis=0)).tolist()
            groups = [(slice(first, first + STAGES), stages.sum(axis=1))] if spoken else []
            if len(spoken) > 1:
                groups += [(slice(first + s, first + s + 1), stages[:, s]) for s in spoken]
            for cases, its in groups:
                windows = self._whole_windows(starts[its[:, 0, 0] > 0])
                if windows >= LEAST_WINDOWS:
                    total = its.sum(axis=0)
                    belief, skill = learnt_belief(total / total[0, 0], windows)
                    beliefs[:, cases] = np.array(belief)[:, None]
                    skills.append(skill)
                if its is groups[0][1] and np.isinf(beliefs[-1, first]):
                    break
        if not skills:
            raise _NothingLearnt(unrehearsable("too few earlier forecasts were of the same kind"))
        record = TrackRecord(sigma, skill=skills[0], beliefs=beliefs)
        return replace(record, summary=_summary(skills[0], len(starts), record.is_heeded))

    def _whole_windows(self, starts: Array) -> float:
        """How many windows' worth of bars the rehearsals cover, as they overlap."""
        return float(np.minimum(np.diff(starts, append=inf), self._length).sum()) / self._length

    def _too_short(self, warmup: int) -> str:
        least, wanted = least_warmup(self._length), wanted_warmup(self._length)
        if warmup >= least:
            return unrehearsable(
                f"its predictor's earlier forecasts cover fewer than {LEAST_WINDOWS} windows as "
                "long as the run"
            )
        return (
            f"it ignores the forecast, as a warm-up of {warmup:,} bars is too short to rehearse "
            f"runs of {self._length:,} bars on. That takes a `warmup` of {least:,}, and works "
            f"better with {wanted:,}. {_ADVICE}"
        )


class _NothingLearnt(InputError):
    """Its message is the summary of a record that ignores the forecast."""


def unrehearsable(reason: str) -> str:
    return f"it ignores the forecast, as {reason}. {_ADVICE}"


def _summary(skill: float, rehearsals: int, is_heeded: bool) -> str:
    found = f"its predictor showed a skill of {skill:.2f} in {rehearsals} rehearsals on the warm-up"
    if is_heeded:
        return f"{found}, so it follows the forecast as far as that warrants, less any bias."
    return f"{found}, which is too little to go by, so it ignores the forecast."
