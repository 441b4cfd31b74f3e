"""From a config and its prices to a run that an engine can trade: bounds, forecasts, policies."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any

import pandas as pd

from owt_bt.backtest.horizon import Span, finished_span
from owt_bt.backtest.real_fills import RealFills, real_fills
from owt_bt.backtest.volumes import check_volumes, follows_volume, volume_shares
from owt_bt.components.bounds import check_bounds
from owt_bt.components.feed import given_bars
from owt_bt.components.history import History, HistoryReader, RunInfo, volatility
from owt_bt.components.policy import Needs, needs_prediction
from owt_bt.components.predictor import Predictor
from owt_bt.config.horizon_options import HorizonOptions
from owt_bt.config.model import Config
from owt_bt.errors import ConfigError, PluginError, at_key
from owt_bt.extension.attribution import attribute_errors
from owt_bt.extension.by_name import build
from owt_bt.market.bars import Bars
from owt_bt.market.price_paths import PricePaths
from owt_bt.market.terms import RunTerms
from owt_bt.trading import score
from owt_bt.trading.bound_strategy import BoundStrategy
from owt_bt.trading.execution import OrderSizer
from owt_bt.trading.forecast import Forecast, forecast
from owt_bt.trading.learning import (
    informed,
    is_rehearsed,
    least_warmup,
    length_after_learning,
    wanted_warmup,
)

LONGEST_DEFAULT_WARMUP = 250


@dataclass(frozen=True)
class PreparedRun:
    config: Config
    """Resolved: it has its warm-up, its predictor and its market's rules."""
    bars: Bars
    """The warm-up, and then the traded bars."""
    terms: RunTerms
    strategies: tuple[BoundStrategy, ...]
    bars_left: Sequence[int] = ()
    """In a conversion under way, how many bars were expected after each traded one."""
    real: RealFills | None = None
    """The trades that the config's `fills` names."""

    @property
    def planned_bars(self) -> float:
        """The length of a run that is not finished. It is infinite if that is unknown."""
        if self.bars_left:
            return len(self.bars_left) + self.bars_left[-1]
        paper, horizon = self.config.paper, self.config.horizon
        return (paper and paper.bars) or (horizon and horizon.bars) or inf

    @property
    def warmup(self) -> int:
        return self.config.warmup or 0

    @cached_property
    def traded(self) -> Bars:
        return self.bars[self.warmup :]

    @cached_property
    def paths(self) -> PricePaths:
        config, shares = self.config, None
        if follows_volume(config.strategies):
            span = (self.warmup, len(self.traded), self.bars_left)
            shares = volume_shares(config.execution, self.bars, *span)
        paths = PricePaths.of(config.side, self.traded.columns, shares)
        return replace(paths, known_ranges=self.traded.ranges)

    @cached_property
    def sizer(self) -> OrderSizer:
        return sizer_of(self.config)

    @cached_property
    def best_price(self) -> float:
        return float(self.paths.best_price(self.config.execution.fill))

    @cached_property
    def breached(self) -> bool:
        return bool(score.breached(self.terms, self.paths, self.config.execution.fill))


def read_bars(config: Config, prices: "pd.Series[Any] | pd.DataFrame | None" = None) -> Bars:
    """The prices, whose notes also name the rules that their market was asked for and lacks."""
    if prices is not None:
        bars = given_bars(prices)
    elif config.feed is None:
        raise ConfigError(
            "is required. Add it, as in `feed: prices.csv` or `feed: ecb`.", ("feed",)
        )
    else:
        with attribute_errors(config.feed):
            bars = config.feed.read()
    notes = config.execution.rule_notes(config.feed)
    return replace(bars, notes=(*bars.notes, *notes)) if notes else bars


def prepare(config: Config, bars: Bars) -> PreparedRun:
    """Everything that a backtest on these bars needs."""
    span = None if config.horizon is None else finished_span(config.horizon, bars)
    config, bars = (config, bars) if span is None else _on_horizon(config, span)
    spare = 0 if config.fills else len(bars)  # a longer warm-up would swallow real trades
    prepared = _prepared(resolve(config, len(bars), spare=spare), bars)
    if span is None or config.horizon is None:
        span = Span(HorizonOptions(), bars, prepared.warmup)
    return replace(prepared, real=real_fills(config, span))


def prepare_so_far(config: Config, span: Span) -> PreparedRun:
    """The part of a horizon that has come, under the terms of its first bar."""
    bars_left = span.bars_left.tolist()
    config = resolve_before(config, span.first, bars_left[0] + 1)
    rows = slice(span.first - (config.warmup or 0), span.first + len(bars_left))
    return replace(_prepared(config, span.bars[rows], bars_left), real=real_fills(config, span))


def _on_horizon(config: Config, span: Span) -> tuple[Config, Bars]:
    """The warm-up and the horizon's bars, and a config that names just those."""
    if not (span.horizon.start or span.horizon.bars):
        return config.model_copy(update={"horizon": None}), span.bars[: span.stop]
    config = resolve_before(config, span.first, span.length)
    start = span.bars.times[span.first].floor("us").to_pydatetime()
    config = config.model_copy(update={"horizon": HorizonOptions(start=start, bars=span.length)})
    return config, span.bars[span.first - (config.warmup or 0) : span.stop]


def _prepared(config: Config, bars: Bars, bars_left: Sequence[int] = ()) -> PreparedRun:
    warmup = config.warmup or 0
    if warmup >= len(bars):
        raise ConfigError(
            f"a warm-up of {warmup:,} bars leaves nothing to trade, as the feed has "
            f"{len(bars):,}. Shorten it, or widen the date range.",
            ("warmup",),
        )
    check_volumes(config.execution, bars, warmup, finished=not bars_left)
    length = bars_left[0] + 1 if bars_left else len(bars) - warmup
    start = run_start(config, bars, warmup, bars_left=length - 1)
    terms = choose_bounds(config, bars, warmup, start)
    forecasts = forecasts_of(config, lambda each: forecast(each, bars, warmup, start, bars_left))
    policies = informed(config.strategies, config.predictor, config.side, bars, warmup, length)
    strategies = bind_strategies(
        config.model_copy(update={"strategies": policies}), terms, forecasts
    )
    return PreparedRun(config, bars, terms, strategies, bars_left)


def resolve(config: Config, bar_count: int, length: int | None = None, spare: int = 0) -> Config:
    """The config with the defaults that depend on the rest of it, or on the feed, filled in.

    If the run's `length` is fixed, a strategy that learns may take up to `spare` bars of warm-up.
    If it is not, the warm-up and the run share those bars.
    """
    update: dict[str, Any] = {"execution": config.execution.resolved(config.feed)}
    sharing = (policy for policy in config.strategies if not policy.predictor)
    if config.predictor is None and any(map(needs_prediction, sharing)):
        update["predictor"] = build("predictor", {})
    config = config.model_copy(update=update)
    if config.warmup is not None:
        return config
    needs_history = (
        any(reader.needs_history for reader in history_readers(config))
        or any(p.needs() & (Needs.VOLATILITY | Needs.VOLUME_PROFILE) for p in config.strategies)
        or config.execution.impact > 0
    )
    warmup = min(bar_count // 5, LONGEST_DEFAULT_WARMUP) if needs_history else 0
    learns = any(is_rehearsed(p, p.predictor or config.predictor) for p in config.strategies)
    if learns and length and spare >= least_warmup(length):
        warmup = max(warmup, min(wanted_warmup(length), spare))
    elif learns and not length and (traded := length_after_learning(spare)):
        warmup = spare - traded
    return config.model_copy(update={"warmup": warmup})


def resolve_before(config: Config, history: int, length: int) -> Config:
    """As `resolve`, for a run of that `length` with `history` bars before it.

    The warm-up does not depend on the bars after them, so it stays as it is while a feed grows.
    """
    config = resolve(config, 5 * LONGEST_DEFAULT_WARMUP, length, spare=history)
    return config.model_copy(update={"warmup": min(config.warmup or 0, history)})


def history_readers(config: Config) -> list[HistoryReader]:
    """The bounds, and each predictor."""
    predictors: list[Predictor | None] = [config.predictor]
    predictors += [policy.predictor for policy in config.strategies]
    return [config.bounds, *filter(None, predictors)]


def refuse_hindsight(config: Config, job: str) -> None:
    for reader in history_readers(config):
        if reader.uses_hindsight:
            raise ConfigError(
                f"the {reader.name} {reader.kind} would look at the future, and {job} has none. "
                "Name another, or backtest it with `owt-bt run`."
            )


def sizer_of(config: Config) -> OrderSizer:
    return OrderSizer(config.execution, config.side, config.budget)


def run_start(config: Config, bars: Bars, warmup: int, bars_left: int | None) -> RunInfo:
    """Where a run stands on its first traded bar."""
    close = bars.close
    return RunInfo(
        config.side, 0, bars_left, float(close[warmup]), volatility(close[:warmup]), close[warmup:]
    )


def choose_bounds(config: Config, bars: Bars, warmup: int, start: RunInfo) -> RunTerms:
    chooser, history = config.bounds.model_copy(deep=True), History()
    history.extend(bars, 0, warmup + 1)
    with attribute_errors(chooser):
        answer = chooser.at(start.as_seen_by(chooser)).bounds(history.frame_for(chooser))
        try:
            low, high = map(float, answer)
        except (TypeError, ValueError):
            raise PluginError(f"it returned {answer!r:.60}. Return (low, high).") from None
    check_bounds(low, high, f"the {chooser.name} bounds")
    return RunTerms(config.side, low, high, start.volatility)


def forecasts_of(config: Config, ask: Callable[[Predictor], Forecast]) -> list[Forecast]:
    """Each strategy's forecast: that of its own predictor, or else the shared one."""
    shared = ask(config.predictor) if config.predictor else {}
    return [ask(policy.predictor) if policy.predictor else shared for policy in config.strategies]


def bind_strategies(
    config: Config,
    terms: RunTerms,
    forecasts: list[Forecast],
    *,
    has_horizon: bool = True,
    accept: tuple[type[ConfigError], ...] = (),
) -> tuple[BoundStrategy, ...]:
    """Bind each strategy to the terms and its forecast, and refuse one that cannot trade them."""
    strategies = []
    for index, (options, its) in enumerate(zip(config.strategies, forecasts, strict=True)):
        bound = BoundStrategy.of(options, terms, its)
        with at_key("strategies", index), attribute_errors(bound.policy), suppress(*accept):
            bound.policy.check(has_horizon=has_horizon)
        strategies.append(bound)
    return tuple(strategies)
