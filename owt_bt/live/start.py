"""Starting a paper run: what it cannot do is refused, and its settings and warm-up are fixed."""

from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from owt_bt.backtest.horizon import first_row
from owt_bt.backtest.preparation import (
    LONGEST_DEFAULT_WARMUP,
    bind_strategies,
    choose_bounds,
    resolve,
    resolve_before,
    run_start,
)
from owt_bt.backtest.volumes import check_volumes, follows_volume, volume_shares
from owt_bt.base.times import brief, first_instant, last_instant
from owt_bt.components.feed import LiveCandles
from owt_bt.components.history import RunInfo
from owt_bt.components.policy import Needs
from owt_bt.config.model import Config
from owt_bt.config.paper_options import PaperOptions
from owt_bt.errors import ConfigError, DataError, PluginError
from owt_bt.extension.attribution import is_built_in
from owt_bt.live.forecaster import first_forecast, predictors_of
from owt_bt.live.journal.settings import TRADING_RULES, PaperSettings
from owt_bt.market.bars import Bars
from owt_bt.trading.forecast import Forecaster

_ENDLESS_HISTORY = 1000 * LONGEST_DEFAULT_WARMUP  # so many bars that the default is its longest
_MOST_TO_LEARN_FROM = 50_000  # candles, which must be downloaded before the run starts
_INSTANT = pd.Timedelta(milliseconds=1)


def options_of(config: Config) -> PaperOptions:
    """Unless they set an end of their own, they have that of the horizon."""
    options, horizon = config.paper or PaperOptions(), config.horizon
    if horizon is None or options.bars or options.until:
        return options
    return options.model_copy(update={"bars": horizon.bars, "until": horizon.until})


def replay_settings(config: Config, bars: Bars, folder: Path) -> tuple[PaperSettings, Bars]:
    """The settings and the warm-up of a backtest on these bars."""
    options = options_of(config)
    stop = bars.count_until(options.until) if options.until else len(bars)
    first = first_row(config.horizon, bars)
    if first is None:
        resolved = resolve(config, len(bars), options.bars, spare=stop - (options.bars or 0))
    else:
        resolved = resolve_before(config, first, max(min(stop - first, options.bars or stop), 1))
    warmup = resolved.warmup or 0
    first = warmup if first is None else first
    if stop <= first:
        raise ConfigError(
            f"a warm-up of {warmup:,} bars leaves nothing to trade, as the feed has {stop:,}"
            f"{' up to `paper.until`' if options.until else ''}. Shorten it, or widen the range.",
            ("warmup",),
        )
    count = min(stop - first, options.bars or stop)
    _check_volumes(resolved, bars[first - warmup : first + count], finished=True)
    settings = _settings(config, resolved, bars, folder, replay=True, bars=count, notes=bars.notes)
    return settings, bars[first - warmup : first]


def live_settings(config: Config, market: LiveCandles, folder: Path) -> tuple[PaperSettings, Bars]:
    """The first traded bar is the next candle to close, and the warm-up is those before it.

    If the horizon started earlier, its first candle is the first traded, and the run catches up.
    """
    options, start = options_of(config), config.horizon and config.horizon.start
    if not (options.bars or options.until):
        _refuse_horizons(config)
    newest = market.newest_closed()
    if start:
        newest = min(newest, first_instant(start) - _INSTANT)
    length = _planned_bars(options, market, newest)
    wanted = resolve(config, _ENDLESS_HISTORY, length, _MOST_TO_LEARN_FROM).warmup
    history = market.latest(wanted or 1, newest)
    resolved = resolve(config, _ENDLESS_HISTORY, length, spare=len(history))
    warmup = resolved.warmup or 0
    if len(history) < max(warmup, 1):
        raise DataError(
            f"the exchange serves {len(history):,} closed candles, too few for a warm-up of "
            f"{warmup:,}. Set a shorter `warmup`, or choose another timeframe or market."
        )
    settings = _settings(
        config,
        resolved,
        history,
        folder,
        replay=False,
        bars=options.bars,
        until=last_instant(options.until).to_pydatetime() if options.until else None,
        step=market.step.total_seconds(),
        starts_after=history.times[-1].to_pydatetime(),
        notes=(*history.notes, *config.execution.rule_notes(config.feed)),
    )
    first = history.times[-1] + market.step
    _check_first_bar(config, settings, first)
    _dry_run(resolved, history, settings.bars_left(0, first), first)
    return settings, history[len(history) - warmup :]


def last_before_horizon(config: Config, settings: PaperSettings) -> pd.Timestamp | None:
    """When the last candle of the history opens, if a live run's horizon has a `start`."""
    start, step = config.horizon and config.horizon.start, pd.Timedelta(seconds=settings.step or 0)
    if not start or settings.starts_after is None:
        return None
    latest = pd.Timestamp(settings.starts_after)
    return latest + (first_instant(start) - _INSTANT - latest) // step * step


def _check_first_bar(config: Config, settings: PaperSettings, first: pd.Timestamp) -> None:
    if settings.bars_left(0, first) < 0:
        raise ConfigError(
            f"has passed: the first bar would be the one at {brief(first)}. Set a later time.",
            ("paper" if config.paper and config.paper.until else "horizon", "until"),
        )


def _planned_bars(options: PaperOptions, market: LiveCandles, newest: pd.Timestamp) -> int | None:
    if options.until is None:
        return options.bars
    bars = max((last_instant(options.until) - newest) // market.step, 1)
    return min(bars, options.bars or bars)


def live_start(config: Config, bars: Bars, bars_left: float) -> RunInfo:
    """Where a run stands on its first traded bar, which is the last of `bars`."""
    start = run_start(config, bars, len(bars) - 1, None if bars_left == inf else int(bars_left))
    return replace(start, future=None, live=True)


def joined(first: Bars, second: Bars) -> Bars:
    columns = {name: np.append(first.columns[name], second.columns[name]) for name in first.columns}
    return Bars(pd.DatetimeIndex(first.times.append(second.times)), columns)


def _settings(
    given: Config, resolved: Config, like: Bars, folder: Path, **more: Any
) -> PaperSettings:
    return PaperSettings(
        folder=str(folder),
        given=given.to_dict(),
        config=resolved.to_dict(),
        columns={name: str(values.dtype) for name, values in like.columns.items()},
        time_unit=like.times.unit,
        trading_rules=TRADING_RULES,
        **more,
    )


def _refuse_horizons(config: Config) -> None:
    for index, policy in enumerate(config.strategies):
        if Needs.HORIZON in policy.needs():
            raise ConfigError(
                f"{policy.title} needs a horizon, and this run is open-ended. Set `paper.bars` or "
                "`paper.until`, or leave that strategy out.",
                ("strategies", index),
            )


def _check_volumes(config: Config, bars: Bars, *, finished: bool) -> None:
    warmup = config.warmup or 0
    check_volumes(config.execution, bars, warmup, finished=finished)
    if follows_volume(config.strategies):
        volume_shares(config.execution, bars, warmup, length=1)


def _dry_run(config: Config, history: Bars, bars_left: float, first: pd.Timestamp) -> None:
    """Set the run up on a made-up first bar, so that a wrong setting shows now, not in a day."""
    warmup = config.warmup or 0
    made_up = replace(history[-1:], times=pd.DatetimeIndex([first]).as_unit(history.times.unit))
    bars = joined(history[len(history) - warmup :], made_up)
    _check_volumes(config, bars, finished=False)
    start = live_start(config, bars, bars_left)
    terms = choose_bounds(config, bars, warmup, start)
    forecasts = [first_forecast(policy, terms, None) for policy in config.strategies]
    bind_strategies(config, terms, forecasts, has_horizon=bars_left < inf)
    for predictor in predictors_of(config).values():
        # A user's predictor may be slow or costly, so it is asked about real bars alone.
        if is_built_in(type(predictor)):
            try:
                Forecaster(predictor, start).ask(bars, warmup, 0, start.bars_left)
            except (DataError, PluginError):
                continue  # the run outlasts these
