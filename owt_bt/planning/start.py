"""Where a plan starts: today's price, and the history before it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from owt_bt.backtest.preparation import LONGEST_DEFAULT_WARMUP
from owt_bt.base.formatting import number
from owt_bt.config.model import Config
from owt_bt.config.plan_options import PlanOptions
from owt_bt.errors import ConfigError
from owt_bt.market.bars import PRICE_COLUMNS, Bars
from owt_bt.market.terms import RunTerms


def up_to_today(bars: Bars | None, config: Config, options: PlanOptions) -> Bars:
    """The warm-up, and then today's bar."""
    if bars is None:
        if config.bounds.needs_history:
            raise ConfigError(
                f"{config.bounds.name} bounds need past prices. Add a `feed`, or give the bounds "
                "as {name: fixed, low: ..., high: ...}.",
                ("bounds",),
            )
        return bare_price(options.price or 1.0)
    if options.price is not None:
        bars = _followed_by(bars, options.price)
    warmup = min(len(bars) - 1, LONGEST_DEFAULT_WARMUP) if config.warmup is None else config.warmup
    if warmup >= len(bars):
        raise ConfigError(
            f"a warm-up of {warmup:,} bars is longer than the {len(bars) - 1:,} before today. "
            "Shorten it, or widen the date range.",
            ("warmup",),
        )
    return bars[len(bars) - 1 - warmup :]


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
            f"today's price {number(price)} is outside the bounds {number(float(terms.low))} to "
            f"{number(float(terms.high))}, so nothing can be guaranteed. Widen them.",
            ("bounds",),
        )
    if options.best_price and not terms.low <= options.best_price <= terms.high:
        raise ConfigError(
            f"{number(options.best_price)} is outside the bounds {number(float(terms.low))} to "
            f"{number(float(terms.high))}, so they are already broken, and nothing can be "
            "guaranteed. Widen them.",
            ("plan", "best_price"),
        )
    if options.converted >= config.budget:
        raise ConfigError(
            f"leaves nothing of the budget of {number(config.budget)} to plan. `budget` is the "
            "whole of it, the converted part included.",
            ("plan", "converted"),
        )
