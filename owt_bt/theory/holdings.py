"""The most to hold on a random walk with a noisy signal, by dynamic programming.

The run is a walk `x` of variance 1 from time 0 to 1, and `d` its drawdown from the best `x` so
far. A signal `y` is the outcome plus normal noise, where the outcome is the best `x` of the run or
the last. The policy minimises `E[exp(a · regret)]`, the regret being the best `x` less the average
`x` sold at. What was gained or lost so far factors out, and the signal only weights the ends of the
walk, so one table over `(time, z = x - y, d)` serves every run with that noise.
"""

from functools import lru_cache
from math import ceil, inf, prod, sqrt
from typing import NamedTuple

import numpy as np

from owt_bt.theory.numbers import Array, Numbers

MOVES = {-2: 1 / 16, -1: 4 / 16, 0: 6 / 16, 1: 4 / 16, 2: 1 / 16}
"""The chance of each move in one step, counted in spacings. Their variance is 1."""
HOLDINGS = np.linspace(0, 1, 11)
NOISES = 0.05 * sqrt(2) ** np.arange(13)
"""A signal takes the table of the nearest of these."""
MOST_NOISE = 4.0
"""A noisier signal is ignored."""
LEAST_WEIGHT = 1e-6
"""No end of the walk weighs less, so a signal that has proved wrong is dropped."""

_STEPS = 48
_DEEPEST = 4.0


class Lattice(NamedTuple):
    """The states of a walk of `steps` steps: `z` within `±reach` spacings, and `d` to `depth`."""

    steps: int
    reach: int
    depth: int

    @property
    def spacing(self) -> float:
        return 1 / sqrt(self.steps)


def most_held(
    time_left: Numbers,
    above_signal: Numbers,
    drawdown: Numbers,
    noise: Numbers,
    of_last: Numbers,
    risk_aversion: Numbers,
) -> Array:
    """The largest share of the budget that the best policy holds. All arguments broadcast.

    Args:
        time_left: The share of the run that is still to come.
        above_signal: The walk less the signal.
        drawdown: The best of the walk so far, less the walk.
        noise: The standard deviation of the signal's error; infinite if there is no signal.
        of_last: Whether the signal is about the last value of the walk, and not the best.
        risk_aversion: The `a` in `exp(a · regret)`.
    """
    heeded = np.asarray(noise <= MOST_NOISE)
    nearest = np.searchsorted(np.sqrt(NOISES[1:] * NOISES[:-1]), noise)
    kind = np.where(heeded, 2 * nearest + np.asarray(of_last, dtype=int), -1)
    if kind.ndim == np.ndim(risk_aversion) == 0:
        solved = _table_of(int(kind), float(risk_aversion))
        return _looked_up(*solved, time_left, above_signal, drawdown)
    *state, kinds, aversions = np.broadcast_arrays(
        time_left, above_signal, drawdown, kind, risk_aversion
    )
    held = np.empty(kinds.shape)
    for aversion in np.unique(risk_aversion):
        for each in np.unique(kind):
            here = (kinds == each) & (aversions == aversion)
            solved = _table_of(int(each), float(aversion))
            held[here] = _looked_up(*solved, *(values[here] for values in state))
    return held


def solve(lattice: Lattice, noise: float, of_last: bool, risk_aversion: float) -> Array:
    """The expected cost of each of `HOLDINGS`, by step, holding, `z` and `d`.

    It is that of keeping the holding over the step, and of selling at the best times afterwards.
    """
    steps, reach, depth = lattice
    z, d = np.arange(-reach, reach + 1), np.arange(depth + 1)
    miss = (z[:, None] + (0 if of_last else 1) * d) * lattice.spacing
    weight = np.maximum(np.exp(-0.5 * (miss / noise) ** 2), LEAST_WEIGHT)
    costs = np.zeros((steps, len(HOLDINGS), *weight.shape), np.float32)
    value: Array = np.broadcast_to(weight.astype(np.float32), costs.shape[1:])
    moves = []
    for move, chance in MOVES.items():
        regret = (np.maximum(move - d, 0) - HOLDINGS[:, None, None] * move) * lattice.spacing
        growth = np.broadcast_to(chance * np.exp(risk_aversion * regret), value.shape)
        rows, columns = np.clip(z + move + reach, 0, 2 * reach), np.clip(d - move, 0, depth)
        moves.append((growth.astype(np.float32), rows[:, None] * (depth + 1) + columns))
    for cost in costs[::-1]:
        flat = value.reshape(len(HOLDINGS), -1)
        for factor, states in moves:
            cost += factor * flat.take(states, axis=1, mode="clip")
        value = cost.copy()
        for holding in range(1, len(HOLDINGS)):  # it may sell down to any smaller holding
            np.minimum(value[holding - 1], value[holding], out=value[holding])
    return costs


def cheapest_holdings(costs: Array) -> Array:
    """The best holding by step, `z` and `d`, refined by a parabola through its neighbours."""
    # A cost is convex in the holding, so its least lies after all of its falls.
    falls = (costs[:, 1:] < costs[:, :-1]).sum(axis=1, keepdims=True, dtype=np.int8)
    middle = np.clip(falls, 1, len(HOLDINGS) - 2)
    less, here, more = (np.take_along_axis(costs, middle + side, axis=1) for side in (-1, 0, 1))
    shift = (less - more) / np.maximum(2 * (less - 2 * here + more), 1e-30)
    place = np.clip(middle + shift, falls - 1, falls + 1)
    return np.clip(place[:, 0] / (len(HOLDINGS) - 1), 0, 1)


def _table_of(kind: int, risk_aversion: float) -> tuple[Lattice, Array]:
    return _solved(inf if kind < 0 else float(NOISES[kind // 2]), bool(kind % 2), risk_aversion)


@lru_cache(maxsize=128)
def _solved(noise: float, of_last: bool, risk_aversion: float) -> tuple[Lattice, Array]:
    farthest = 0 if noise == inf else 5 + min(2 * noise, 4)
    lattice = Lattice(_STEPS, ceil(farthest * sqrt(_STEPS)), ceil(_DEEPEST * sqrt(_STEPS)))
    return lattice, cheapest_holdings(solve(lattice, noise, of_last, risk_aversion))


def _looked_up(lattice: Lattice, table: Array, time_left: Numbers, z: Numbers, d: Numbers) -> Array:
    # Within the last step, a walk that has less time is the same walk on a smaller scale.
    spacing = np.sqrt(np.minimum(np.maximum(time_left, 1e-12), 1 / lattice.steps))
    places = [(1 - time_left) * lattice.steps, z / spacing + lattice.reach, d / spacing]
    return _interpolated(table, places)


def _interpolated(table: Array, places: list[Numbers]) -> Array:
    """Linear along each axis, and level beyond the edges. SciPy's takes several times as long."""
    corner: Numbers = 0.0
    axes = []
    for axis, (place, size) in enumerate(zip(places, table.shape, strict=True)):
        if size > 1:
            inside = np.minimum(np.maximum(place, 0), size - 1)
            below, stride = np.minimum(np.floor(inside), size - 2), prod(table.shape[axis + 1 :])
            corner = corner + below * stride
            axes.append((stride, inside - below))
    flat, corners = table.ravel(), np.asarray(corner, np.intp)

    def along(axes: list[tuple[int, Numbers]], offset: int) -> Array:
        if not axes:
            return flat[offset:].take(corners)
        (stride, share), *rest = axes
        near = along(rest, offset)
        return near + share * (along(rest, offset + stride) - near)

    return along(axes, 0)
