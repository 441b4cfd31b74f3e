"""What a run takes from its feed's volume: a check that there is any, and its usual pattern."""

from collections.abc import Iterable, Sequence

import numpy as np

from owt_bt.components.history import volatility
from owt_bt.components.policy import Needs, Policy
from owt_bt.market.bars import Bars
from owt_bt.market.volume_profile import VolumeProfile
from owt_bt.theory.numbers import Array
from owt_bt.trading.execution_options import Execution


def check_volumes(execution: Execution, bars: Bars, warmup: int, *, finished: bool = True) -> None:
    """In a run that goes on, a warm-up with volume is reason enough to expect more."""
    if execution.uses_volume:
        given = _volumes(bars)[warmup if finished else 0 :]
        has_volume = any(np.any(execution.volumes(some)) for some in (given[:100], given))
        execution.check_market(volatility(bars.close[:warmup]), has_volume=has_volume)


def follows_volume(policies: Iterable[Policy]) -> bool:
    return any(Needs.VOLUME_PROFILE in policy.needs() for policy in policies)


def volume_shares(
    execution: Execution, bars: Bars, warmup: int, length: int, bars_left: Sequence[int] = ()
) -> Array:
    """`Moment.volume_share` for the `length` bars after the warm-up.

    The run ends with them, unless `bars_left` says how many were expected after each.
    """
    ticks, per_second = bars.times.asi8, bars.ticks_per_second
    profile = VolumeProfile.flat()
    if not execution.volume:
        seconds = np.rint(ticks[: warmup + 1] / per_second)
        profile = VolumeProfile.of(seconds[:-1], _volumes(bars)[:warmup], seconds[-1])
    left = np.array(bars_left) if bars_left else range(length - 1, -1, -1)
    return profile.shares(ticks[warmup : warmup + length], per_second, left)


def _volumes(bars: Bars) -> Array:
    return bars.columns.get("volume", np.broadcast_to(np.nan, len(bars)))
