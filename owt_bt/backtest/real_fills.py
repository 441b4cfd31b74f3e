"""The trades of a config's `fills`, checked against the horizon and the budget."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from owt_bt.backtest.horizon import Span
from owt_bt.base.formatting import number
from owt_bt.base.times import brief, first_instant, last_instant
from owt_bt.config.model import Config
from owt_bt.extension.registry import installed_registry
from owt_bt.market.calendar import DAY, labels_of
from owt_bt.market.fills import Fills
from owt_bt.market.trades import Trades


class RealFills(NamedTuple):
    trades: Trades
    fills: Fills
    """Each on its bar. One that is newer than the latest price is on the latest bar."""
    to_save: Trades
    """A saved horizon covers only its bars, so a trade on a closed day beside them is moved in."""


def real_fills(config: Config, span: Span) -> RealFills | None:
    """None if the config names no trades."""
    if config.fills is None:
        return None
    hook = installed_registry().manager.hook
    trades: Trades = hook.owt_read_trades(settings=config.fills.to_dict(), side=config.side)
    times = trades.days if span.calendar.step >= DAY else trades.times
    labels = labels_of(span.bars)[span.first : span.first + len(span.bars_left)]
    nearest = _within_horizon(trades, times, labels, span)
    total = np.cumsum(trades.amount)
    if (beyond := total > config.budget * (1 + 1e-9)).any():
        row, unit = int(beyond.argmax()), config.side.pick("units sold", "cash spent")
        raise trades.error(
            row,
            f"this trade brings the total to {number(float(total[row]), 12)}, which is beyond the "
            f"budget of {number(config.budget, 12)}. Amounts are the {unit}. Mend it, or raise "
            "`budget`.",
        )
    bars = np.maximum(labels.searchsorted(times.as_unit("us"), side="right") - 1, 0)
    stays = nearest == times
    instants = trades.times.where(stays, nearest)
    days = trades.days.where(stays, nearest.floor("D"))
    fills = Fills(bars, trades.price, trades.amount, trades.fee)
    return RealFills(trades, fills, replace(trades, times=instants, days=days))


def _within_horizon(
    trades: Trades, times: pd.DatetimeIndex, labels: pd.DatetimeIndex, span: Span
) -> pd.DatetimeIndex:
    """The times, or for those that only `start` or `until` covers, the nearest bar's."""
    start, until = span.horizon.start, span.horizon.until
    last = span.due[-1] if len(span.due) else labels[-1]
    early, late = times < labels[0], times >= last + span.calendar.step
    nearest = times.where(~early, labels[0]).where(~late, last)
    if start:
        early &= trades.times < first_instant(start)
    if until:
        late &= trades.times > last_instant(until)
    if (outside := early | late).any():
        row = int(outside.argmax())
        key = "horizon.start" if early[row] else "horizon"
        raise trades.error(
            row,
            f"the trade of {brief(trades.times[row])} is outside the horizon, which runs from "
            f"{brief(labels[0])} to {brief(last)}. Take it out, or set `{key}` to cover it.",
        )
    return nearest
