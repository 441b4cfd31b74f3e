"""Where a plan starts: today's price, and the history before the conversion."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from owt_bt.backtest.horizon import Span, length_of
from owt_bt.backtest.preparation import LONGEST_DEFAULT_WARMUP, resolve_before, sizer_of
from owt_bt.backtest.real_fills import real_fills
from owt_bt.base.formatting import number
from owt_bt.base.times import brief
from owt_bt.config.model import Config
from owt_bt.config.plan_options import PlanOptions
from owt_bt.errors import ConfigError
from owt_bt.market.bars import PRICE_COLUMNS, Bars
from owt_bt.market.terms import RunTerms, bounds_text
from owt_bt.trading import score


class PlanStart(NamedTuple):
    bars: Bars
    """The warm-up, and then the conversion's bars up to today's."""
    warmup: int
    options: PlanOptions
    """With the horizon's length, and the best price and the real trades since its start."""
    notes: tuple[str, ...] = ()


def plan_start(bars: Bars | None, config: Config) -> PlanStart:
    """A horizon that is under way keeps the terms of its first bar. Any other starts today."""
    options, horizon = config.plan or PlanOptions(), config.horizon
    if bars is not None and options.price is not None:
        bars = _followed_by(bars, options.price)
    if "bars" not in options.model_fields_set and (length := length_of(horizon, bars)):
        options = options.model_copy(update={"bars": length})
    if bars is None:
        if config.bounds.needs_history:
            raise ConfigError(
                f"{config.bounds.name} bounds need past prices. Add a `feed`, or give the bounds "
                "as {name: fixed, low: ..., high: ...}.",
                ("bounds",),
            )
        return PlanStart(bare_price(options.price or 1.0), 0, options)
    first, note = _first_row(bars, config, options)
    if first < len(bars) - 1 and options.best_price is None:
        best = float(config.side.better.reduce(bars.close[first:]))
        options = options.model_copy(update={"best_price": best})
    if horizon and horizon.start and first == bars.count_before(horizon.start):
        options = _after_real_trades(options, config, Span(horizon, bars, first))
    if (warmup := config.warmup) is None:
        # A strategy that learns lengthens the warm-up of `run` and `today`, and moves the bounds.
        learning = resolve_before(config, first, options.bars).warmup or 0
        warmup = max(min(first, LONGEST_DEFAULT_WARMUP), learning)
    warmup = min(warmup, first) if horizon else warmup
    if warmup >= len(bars):
        raise ConfigError(
            f"a warm-up of {warmup:,} bars is longer than the {len(bars) - 1:,} before today. "
            "Shorten it, or widen the date range.",
            ("warmup",),
        )
    return PlanStart(bars[first - warmup :], warmup, options, (note,) if note else ())


def _after_real_trades(options: PlanOptions, config: Config, span: Span) -> PlanOptions:
    real = None if options.converted else real_fills(config, span)
    if real is None or not (converted := float(real.fills.amount.sum())):
        return options
    if converted >= config.budget * (1 - 1e-9):
        raise ConfigError(
            "your trades have converted the whole budget, so nothing is left to plan.", ("fills",)
        )
    average = config.side.average_price(converted, score.proceeds(sizer_of(config), real.fills))
    return options.model_copy(update={"converted": converted, "average_price": float(average)})


def _first_row(bars: Bars, config: Config, options: PlanOptions) -> tuple[int, str]:
    """The row that sets the terms, and a note if the horizon does not start today."""
    horizon, today = config.horizon, len(bars) - 1
    first = bars.count_before(horizon.start) if horizon and horizon.start else today
    if horizon is None or first == today:
        return today, ""
    if first > today:
        return today, "The horizon has not begun, so the bounds will move until its first price."
    span, since = Span(horizon, bars, first), brief(bars.times[first])
    if today >= (span.stop if horizon.until else first + options.bars):
        return today, f"The horizon from {since} is over, so this plans a new conversion."
    return first, f"The bounds and the forecast are those of {since}, when the horizon began."


def bare_price(price: float) -> Bars:
    return Bars(pd.DatetimeIndex([pd.Timestamp.now("UTC")]), {"close": np.array([price])})


def _followed_by(bars: Bars, price: float) -> Bars:
    spacing = bars.times[-1] - bars.times[-2] if len(bars) > 1 else pd.Timedelta(days=1)
    columns = {
        name: np.append(values, price if name in PRICE_COLUMNS else values[-1:])
        for name, values in bars.columns.items()
    }
    times = pd.DatetimeIndex(bars.times.insert(len(bars), bars.times[-1] + spacing))
    return replace(bars, times=times, columns=columns)


def check_today(config: Config, options: PlanOptions, terms: RunTerms, price: float) -> None:
    if not terms.low <= price <= terms.high:
        raise ConfigError(
            f"today's price {number(price)} is outside the bounds "
            f"{bounds_text(terms)}, so nothing can be guaranteed. Widen them.",
            ("bounds",),
        )
    if options.best_price and not terms.low <= options.best_price <= terms.high:
        raise ConfigError(
            f"{number(options.best_price)} is outside the bounds "
            f"{bounds_text(terms)}, so they are already broken, and nothing can be "
            "guaranteed. Widen them.",
            ("plan", "best_price"),
        )
    if options.converted >= config.budget:
        raise ConfigError(
            f"leaves nothing of the budget of {number(config.budget)} to plan. `budget` is the "
            "whole of it, the converted part included.",
            ("plan", "converted"),
        )
