"""A forecast as people have it, and as the expected best price that the strategies take."""

from dataclasses import dataclass, field
from math import inf, isnan, sqrt
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from owt_bt.components.history import RunInfo
from owt_bt.errors import ConfigError, PluginError
from owt_bt.market.side import Side
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.theory.random_walk import expected_best

FROM_A_RETURN = 'For a return `r`, give `Prediction(price * (1 + r), of="last")`.'
_FROM_RETURNS = "For returns, give `price * (1 + returns).cumprod(axis=1)`."
_LARGEST_STEP = 3  # the factor by which scenarios can differ from the price after one bar
_MIDDLE = (0.1, 0.9)  # the quantiles of the scenarios that make their interval


@dataclass(frozen=True, slots=True)
class Prediction:
    """A predicted price, and maybe an interval from `low` to `high` that should hold it.

    Attributes:
        value: The predicted price.
        low: The lower end of the interval. Give both ends or neither.
        high: The upper end of the interval.
        of: `best` for the best price of the run, which is the highest for a seller and the lowest
            for a buyer, or `last` for the close of its last bar.
    """

    value: float
    low: float | None = None
    high: float | None = None
    of: Literal["best", "last"] = "best"

    def __post_init__(self) -> None:
        if self.of not in ("best", "last"):
            raise PluginError(
                f'a prediction is of="best" or of="last", not of={self.of!r}. Choose one.'
            )
        if (self.low is None) != (self.high is None):
            raise PluginError("a prediction's interval needs both `low` and `high`.")
        for name in ("value",) if self.low is None else ("value", "low", "high"):
            object.__setattr__(self, name, _price(getattr(self, name)))
        if self.low is not None and self.high is not None and self.low > self.high:
            raise PluginError(
                f"a prediction's interval runs from {self.low} down to {self.high}. Swap them."
            )

    @staticmethod
    def from_paths(paths: ArrayLike) -> "Prediction":
        """A forecast from scenarios, for a seller or a buyer.

        The run takes each scenario's best price, counting the prices that have come already. Their
        geometric mean is the prediction, and their middle 80% its interval. Until then, `value`
        is the geometric mean of their last prices.

        Args:
            paths: Future prices, with a row for each scenario and a column for each bar from the
                next one on. Bars beyond the run's end are left out, and a random walk continues
                scenarios that end before it.
        """
        prices = _checked_paths(paths)
        last = np.exp(np.log(prices[:, -1]).mean())
        return Scenarios(last, of="last", paths=prices)

    @property
    def stated(self) -> "Prediction":
        """The forecast of the last price that this one was worked out from, or else itself."""
        return self


@dataclass(frozen=True, slots=True)
class ExpectedBest(Prediction):
    """The best price that a forecast of the last price leads one to expect."""

    last: Prediction = field(kw_only=True)

    @property
    def stated(self) -> Prediction:
        return self.last


@dataclass(frozen=True, slots=True, eq=False)
class Scenarios(Prediction):
    """Paths that wait for a run to say which side they are for."""

    paths: Array = field(kw_only=True, repr=False)


def as_prediction(answer: float | Prediction) -> Prediction:
    return answer if isinstance(answer, Prediction) else Prediction(answer)


def as_best(answer: float | Prediction, run: RunInfo, price: float) -> Prediction:
    """Any answer of a predictor as a prediction of the best price. `price` is the current close."""
    prediction = as_prediction(answer)
    if prediction.of == "best":
        return prediction
    if isinstance(prediction, Scenarios):
        return _best_of_scenarios(prediction.paths, run, price)
    given = [x for x in (prediction.value, prediction.low, prediction.high) if x is not None]
    value, *ends = _expected_best_price(run, price, run.best_price, run.bars_left, np.array(given))
    low, high = sorted(ends) or (None, None)
    return ExpectedBest(value, low, high, last=prediction)


def _best_of_scenarios(paths: Array, run: RunInfo, price: float) -> Prediction:
    if not 1 / _LARGEST_STEP < (first := np.median(paths[:, 0])) / price < _LARGEST_STEP:
        raise PluginError(
            f"the scenarios start near {first:g}, but the price is {price:g}. {_FROM_RETURNS}"
        )
    paths = np.column_stack([np.full(len(paths), price), paths[:, : run.bars_left]])
    best = run.side.better.reduce(paths, axis=1, initial=run.best_price)
    if run.bars_left and (beyond := run.bars_left + 1 - paths.shape[1]):
        best = _expected_best_price(run, paths[:, -1], best, beyond, paths[:, -1])
    value = float(np.clip(np.exp(np.log(best).mean()), best.min(), best.max()))
    if len(paths) == 1:
        return Prediction(value)
    low, high = np.quantile(best, _MIDDLE)
    return Prediction(value, min(low, value), max(high, value))


def _expected_best_price(
    run: RunInfo, price: Numbers, best: Numbers, bars: int | None, last: Array
) -> Array:
    if bars is None:
        raise ConfigError(
            "a forecast of the last price needs to know when the run ends. Give the run an end, "
            "or predict the best price."
        )
    if isnan(run.volatility):
        raise ConfigError(
            "the volatility is needed to work out a best price from this forecast. Set `warmup` "
            "to at least 3, or predict the best price.",
            ("warmup",),
        )
    return best_given_last(run.side, price, best, run.volatility * sqrt(bars), last)


def best_given_last(
    side: Side, price: Numbers, best: Numbers, spread: Numbers, last: Array
) -> Array:
    """The best price to expect of a walk from `price` to about `last`, after `best` so far."""
    top, end = (np.log(side.gain(each, price)) for each in (best, last))
    return side.better(side.times(price, np.exp(expected_best(0.0, top, spread, end))), best)


def _checked_paths(paths: ArrayLike) -> Array:
    shape = "Give an array of future prices, with a row for each scenario, all of one length."
    try:
        prices = np.array(paths, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise PluginError(f"the scenarios are not a table of numbers. {shape}") from None
    if prices.ndim != 2 or not prices.size:
        raise PluginError(f"the scenarios have the shape {np.shape(paths)}. {shape}")
    if (bad := ~((prices > 0) & (prices < inf))).any():
        raise PluginError(
            f"scenario {np.argwhere(bad)[0, 0]} holds {prices[bad][0]:g}, but a price must be "
            f"positive and finite. {_FROM_RETURNS}"
        )
    return prices


def _price(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise PluginError(
            f"the prediction is of type {type(value).__name__}. Return one price, a Prediction, "
            'or None for "not yet".'
        )
    if not 0 < float(value) < inf:
        advice = FROM_A_RETURN if -1 < float(value) < 0 else 'Return None for "not yet".'
        raise PluginError(
            f"the prediction is {value}, but a price must be positive and finite. {advice}"
        )
    return float(value)
