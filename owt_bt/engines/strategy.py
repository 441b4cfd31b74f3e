"""The backtrader Strategy that trades a policy with real orders."""

import warnings
from datetime import UTC
from functools import cache
from math import inf, nan
from types import new_class
from typing import Any, ClassVar

import backtrader as bt
import numpy as np

from owt_bt.base.validation import explained
from owt_bt.components.bounds import check_bounds
from owt_bt.components.history import RunInfo, recent_volatility, volatility
from owt_bt.components.policy import Needs, Policy, record_of, with_record
from owt_bt.components.prediction import Prediction, as_best, as_prediction
from owt_bt.engines.account_strategy import AccountStrategy
from owt_bt.engines.broker import Account
from owt_bt.engines.costs import order_sizer
from owt_bt.engines.volume_clock import VolumeClock
from owt_bt.errors import ConfigError, DataError, at_key
from owt_bt.market.fills import Fill
from owt_bt.market.side import Side
from owt_bt.market.terms import RunTerms
from owt_bt.market.track_record import TrackRecord
from owt_bt.trading.execution import Order
from owt_bt.trading.forecast import Forecast, with_prediction
from owt_bt.trading.learning import reads_record, unrehearsable
from owt_bt.trading.liquidity import NO_VOLUME
from owt_bt.trading.trader import Trader

_STRATEGIES: dict[type[Policy], type["OneWayStrategy"]] = {}


class OneWayStrategy(AccountStrategy):
    """Converts `budget` on the first feed, as its `policy` decides. The broker needs no set-up.

    Besides these params, it takes the policy's options, such as `robustness` and `band`. Orders
    fill on the bar that caused them, so the last bar's does too; read them in `fills`. Its
    `broker` is an account of its own, which holds only the budget.

    Args:
        low: The lower bound on the price. It is required.
        high: The upper bound on the price. It is required.
        prediction: A price or a `Prediction`, or a dict of them by bar.
        side: `sell` or `buy`.
        budget: The units to sell, or the cash to spend.
        warmup: Bars to watch before trading.
        bars: Bars to trade, by default all; or a function from a bar to those left after it.
        execution: Costs as in a config. The default is the broker's commission and slippage.
    """

    policy: ClassVar[type[Policy]]
    p: Any

    params = (
        ("low", None),
        ("high", None),
        ("prediction", None),
        ("side", "sell"),
        ("budget", 1.0),
        ("warmup", 0),
        ("bars", None),
        ("execution", None),
    )

    def __init_subclass__(cls) -> None:
        if "policy" in vars(cls):
            _STRATEGIES.setdefault(cls.policy, cls)

    def __init__(self, _policy: Policy | None = None, **options: Any) -> None:
        with at_key(place=type(self).__name__), explained():
            self.options: Policy = _policy or self.policy.model_validate(options)
            self.side = _checked_side(self.p.side)
            _refuse_replay(self.data)
            costs, shared = self.p.execution, self.broker
            sizer = order_sizer(shared, self.data, costs, self.side, self.p.budget)
        account = Account(shared, self.data, sizer, has_own_costs=costs is not None)
        self._open_account(account, self.p.warmup)
        if _policy is None:
            self._add_options_to_params(options)
        self.forecast = _forecast(self.p.prediction)
        self.fills: list[Fill] = []
        self.trader: Trader | None = None
        self.finished = False
        self._seen = 0
        self._warmup_closes: list[float] = []
        self._volume_clock: VolumeClock | None = None
        if Needs.VOLUME_PROFILE in self.options.needs():
            self._volume_clock = VolumeClock(self.data, is_flat=bool(sizer.execution.volume))
        self._checks_volume = _policy is None and sizer.execution.uses_volume
        self._extreme = self.side.pick(self.data.high, self.data.low)

    def _add_options_to_params(self, given: dict[str, Any]) -> None:
        """`optstrategy` tells its results apart by their params."""
        params = _new_params(type(self))
        vars(params).update(given | vars(self.p))
        self.p = self.params = params

    def _bars_left(self, bar: int) -> float:
        """How many bars follow this one, as far as is known."""
        if callable(self.p.bars):
            return self.p.bars(bar)
        if self.p.bars is not None:
            return self.p.bars - 1 - bar
        return self.data.buflen() - self._seen if self.cerebro._dopreload else inf

    def qbuffer(self, savemem: int = 0, replaying: bool = False) -> None:
        super().qbuffer(savemem, replaying)
        self.data.minbuffer(2)  # a buffer of one loses the last bar on finding that it was the last
        last = self.cerebro.runningstrats[-1]
        if savemem > 0 and not isinstance(last, OneWayStrategy):

            def keep_two_bars(*args: Any, **kwargs: Any) -> None:
                """An ordinary strategy shrinks the feed's buffer again."""
                del last.qbuffer
                last.qbuffer(*args, **kwargs)
                self.data.minbuffer(2)

            last.qbuffer = keep_two_bars

    def prenext(self) -> None:
        self.next()  # an indicator that is still warming up must not cost the policy its bars

    def next(self) -> None:
        data = self.data
        if self.finished or len(data) == self._seen:
            return
        self._seen, close = len(data), data.close[0]
        if not 0 < close < inf:
            raise DataError(
                f"the price at {data.datetime.datetime()} is {close}, but prices must be positive "
                "and finite. Mend or drop that row."
            )
        if self._seen <= self.p.warmup:
            self._warmup_closes.append(close)
            if self._volume_clock:
                self._volume_clock.watch()
            return
        bar = self._seen - 1 - self.p.warmup
        bars_left = self._bars_left(bar)
        if bar in self.forecast and self.forecast[bar].of != "best":
            self._work_out_best(bar, bars_left, close)
        if self.trader is None:
            self.trader = self._begin(has_horizon=bars_left < inf)
        if bar in self.forecast:
            self.trader.take(self.forecast[bar], close)
        prices = (data.open[0], self._extreme[0], close)
        share = self._volume_clock.advance(bars_left) if self._volume_clock else nan
        for order in self.trader.step(*prices, bars_left, data.volume[0], share):
            self._place(order, bar)
        self.finished = bars_left == 0

    def _stop(self) -> None:
        # Here and not in stop(), which is left for subclasses to override.
        if self.trader is not None and not self.finished:
            self.finished = True
            for order in self.trader.close_out():
                self._place(order, self.trader.bar)
        super()._stop()

    def _volatility(self) -> float:
        return volatility(np.array(self._warmup_closes))

    def _informed(self) -> Policy:
        """In a user's own Cerebro no predictor was rehearsed, so only the volatility is known."""
        if record_of(self.options) or not reads_record(self.options):
            return self.options
        if self.forecast and Needs.TRACK_RECORD in self.options.needs():
            ignored = unrehearsable("a `prediction` that you pass cannot be rehearsed")
            warnings.warn(f"{type(self).__name__}: {ignored}", stacklevel=1)
        sigma = recent_volatility(np.array(self._warmup_closes))
        return with_record(self.options, TrackRecord(sigma))

    def _work_out_best(self, bar: int, bars_left: float, close: float) -> None:
        """For a prediction that a user gave as a param, as no Forecaster has seen it."""
        best = float(self.side.better(close, self.trader.best_close)) if self.trader else close
        sigma = float(self.trader.policy.game.volatility) if self.trader else self._volatility()
        run = RunInfo(self.side, bar, int(bars_left) if bars_left < inf else None, best, sigma)
        with at_key(place=type(self).__name__):
            self.forecast[bar] = as_best(self.forecast[bar], run, close)

    def _begin(self, *, has_horizon: bool) -> Trader:
        low, high = self.p.low, self.p.high
        with at_key(place=type(self).__name__):
            if low is None or high is None:
                raise ConfigError("pass `low` and `high`, the bounds on the price.")
            check_bounds(low, high)
            terms = RunTerms(self.side, float(low), float(high), self._volatility())
            policy = self._informed().bind(with_prediction(terms, self.forecast.get(0)))
            policy.check(has_horizon=has_horizon)
            execution = self._own_account.sizer.execution
            execution.check_market(float(terms.volatility), has_volume=True)
        return Trader(policy, self._own_account.sizer)

    def _place(self, order: Order, bar: int) -> None:
        if self._checks_volume and self.trader and self.trader.latest_volume == NO_VOLUME:
            with at_key(place=type(self).__name__):  # a user's feed has ended without any volume
                self.trader.sizer.execution.check_market(0.0, has_volume=False)
        price, amount, fee = self._own_account.fill(self, order)
        time = bt.num2date(self.data.datetime[0], tz=UTC, naive=False)
        self.fills.append(Fill(bar, time, price, amount, fee))


def volume_clock_of(strategy: OneWayStrategy) -> VolumeClock | None:
    """It has one if it follows the volume. An attribute could collide with a subclass's own."""
    return strategy._volume_clock


@cache
def strategy_for(policy: type[Policy]) -> type[OneWayStrategy]:
    """The backtrader Strategy that trades a policy."""
    if hasattr(policy, "adapted"):
        return policy.adapted
    if policy in _STRATEGIES:
        return _STRATEGIES[policy]
    return new_class(
        policy.__name__, (OneWayStrategy,), {}, lambda body: body.update(policy=policy)
    )


@cache
def _params_class(strategy: Any) -> Any:
    """A strategy's params and its policy's options. It pickles, though made in another process."""
    options = {
        key: field.get_default(call_default_factory=True)
        for key, field in strategy.policy.model_fields.items()
        if key != "predictor" and not hasattr(strategy.params, key)
    }
    params = strategy.params._derive("options", options, [])
    params.__reduce__ = lambda self: (_new_params, (strategy,), vars(self))
    return params


def _new_params(strategy: Any) -> Any:
    params = _params_class(strategy)()
    vars(params).update(params._getitems())
    return params


def _refuse_replay(data: Any) -> None:
    if data.replaying:
        raise ConfigError(
            "the first feed is replayed, so each bar comes several times and nothing says when it "
            "is complete. Use `resampledata` to trade on whole bars, or `adddata` to trade on "
            "each price."
        )


def _checked_side(side: str) -> Side:
    if side not in tuple(Side):
        raise ConfigError(f"must be 'sell' or 'buy', but is {side!r}.", ("side",))
    return Side(side)


def _forecast(given: Any) -> Forecast:
    if not isinstance(given, dict):
        given = {} if given is None else {0: given}
    if all(isinstance(each, Prediction) and each.of == "best" for each in given.values()):
        return given  # not a copy: a live run adds to it
    return {bar: as_prediction(prediction) for bar, prediction in given.items()}
