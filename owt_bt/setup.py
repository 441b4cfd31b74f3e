"""From a config and its prices to a run that an engine can play: bounds, forecasts, policies."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from owt_bt import score
from owt_bt.bars import Bars
from owt_bt.blame import blame
from owt_bt.bounds import check_bounds
from owt_bt.config.model import Config
from owt_bt.config.validate import build
from owt_bt.errors import ConfigError, PluginError, below
from owt_bt.execution import Desk
from owt_bt.forecast import Forecast, forecast, informed
from owt_bt.game import Game
from owt_bt.history import History, HistoryReader, RunInfo, volatility
from owt_bt.policy import Needs, Policy
from owt_bt.predictor import Predictor
from owt_bt.tape import Tape

LONGEST_DEFAULT_WARMUP = 250


@dataclass(frozen=True)
class Entry:
    """A strategy in a run: its policy, bound to the game, and the predictions that it gets."""

    policy: Policy
    forecast: Forecast


@dataclass(frozen=True)
class Setup:
    config: Config
    """Resolved: it has its warm-up, its predictor and its market's rules."""
    bars: Bars
    """The warm-up, and then the traded bars."""
    game: Game
    entries: tuple[Entry, ...]

    @property
    def warmup(self) -> int:
        return self.config.warmup or 0

    @cached_property
    def traded(self) -> Bars:
        return self.bars[self.warmup :]

    @cached_property
    def tape(self) -> Tape:
        return Tape.of(self.config.side, self.traded.columns)

    @cached_property
    def desk(self) -> Desk:
        return desk_of(self.config)

    @cached_property
    def best_price(self) -> float:
        return float(self.tape.best_price(self.config.execution.fill))

    @cached_property
    def breached(self) -> bool:
        return bool(score.breached(self.game, self.tape, self.config.execution.fill))


def read_bars(config: Config, prices: "pd.Series[Any] | pd.DataFrame | None" = None) -> Bars:
    if prices is not None:
        return Bars.from_pandas(prices)
    if config.feed is None:
        raise ConfigError(
            "is required. Add it, as in `feed: prices.csv` or `feed: ecb`.", ("feed",)
        )
    with blame(config.feed):
        return config.feed.read()


def prepare(config: Config, bars: Bars) -> Setup:
    """Everything that a backtest on these bars needs."""
    config = resolve(config, len(bars))
    warmup = config.warmup or 0
    if warmup >= len(bars):
        raise ConfigError(
            f"a warm-up of {warmup:,} bars leaves nothing to trade, as the feed has "
            f"{len(bars):,}. Shorten it, or widen the date range.",
            ("warmup",),
        )
    start = run_start(config, bars, warmup, bars_left=len(bars) - warmup - 1)
    game = choose_bounds(config, bars, warmup, start)
    shared = forecast(config.predictor, bars, warmup, start) if config.predictor else {}
    forecasts = [
        forecast(policy.predictor, bars, warmup, start) if policy.predictor else shared
        for policy in config.strategies
    ]
    return Setup(config, bars, game, enter(config, game, forecasts, has_horizon=True))


def resolve(config: Config, bar_count: int) -> Config:
    """The config with the defaults that depend on the rest of it, or on the feed, filled in."""
    update: dict[str, Any] = {"execution": config.execution.resolved(config.feed)}
    if config.predictor is None and any(map(_needs_the_predictor, config.strategies)):
        update["predictor"] = build("predictor", {})
    config = config.model_copy(update=update)
    if config.warmup is not None:
        return config
    needs_history = any(reader.needs_history for reader in readers(config)) or any(
        Needs.VOLATILITY in policy.needs() for policy in config.strategies
    )
    warmup = min(bar_count // 5, LONGEST_DEFAULT_WARMUP) if needs_history else 0
    return config.model_copy(update={"warmup": warmup})


def readers(config: Config) -> list[HistoryReader]:
    """The bounds, and each predictor."""
    predictors: list[Predictor | None] = [config.predictor]
    predictors += [policy.predictor for policy in config.strategies]
    return [config.bounds, *filter(None, predictors)]


def refuse_hindsight(config: Config, job: str) -> None:
    for reader in readers(config):
        if reader.uses_hindsight:
            raise ConfigError(
                f"the {reader.name} {reader.kind} would look at the future, and {job} has none. "
                "Name another, or backtest it with `owt-bt run`."
            )


def desk_of(config: Config) -> Desk:
    return Desk(config.execution, config.side, config.budget)


def run_start(config: Config, bars: Bars, warmup: int, bars_left: int | None) -> RunInfo:
    """Where a run stands on its first traded bar."""
    close = bars.close
    return RunInfo(
        config.side, 0, bars_left, float(close[warmup]), volatility(close[:warmup]), close[warmup:]
    )


def choose_bounds(config: Config, bars: Bars, warmup: int, start: RunInfo) -> Game:
    chooser, history = config.bounds.model_copy(deep=True), History()
    history.extend(bars, 0, warmup + 1)
    with blame(chooser):
        answer = chooser.at(start.as_seen_by(chooser)).bounds(history.frame())
        try:
            low, high = map(float, answer)
        except (TypeError, ValueError):
            raise PluginError(f"it returned {answer!r:.60}. Return (low, high).") from None
    check_bounds(low, high, f"the {chooser.name} bounds")
    return Game(config.side, low, high, start.volatility)


def enter(
    config: Config, game: Game, forecasts: list[Forecast], *, has_horizon: bool
) -> tuple[Entry, ...]:
    """Bind each strategy to the game and its own forecast, and check that it can play."""
    entries = []
    for index, (options, said) in enumerate(zip(config.strategies, forecasts, strict=True)):
        policy = options.bind(informed(game, said.get(0)))
        with below("strategies", index), blame(policy):
            policy.check(has_horizon=has_horizon)
        entries.append(Entry(policy, said))
    return tuple(entries)


def _needs_the_predictor(policy: Policy) -> bool:
    return not policy.predictor and bool(
        policy.needs() & (Needs.PREDICTOR | Needs.FIRST_PREDICTION)
    )
