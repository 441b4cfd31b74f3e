"""What a reader must know before trusting a run's numbers, in sentences."""

from collections.abc import Iterable, Iterator, Sequence
from math import isnan, log, sqrt

import numpy as np

from owt_bt.backtest.doubtful_fills import doubtful_fills
from owt_bt.backtest.preparation import PreparedRun, history_readers
from owt_bt.backtest.strategy_result import StrategyResult
from owt_bt.backtest.volume_notes import market_notes, volume_notes
from owt_bt.base.formatting import number
from owt_bt.base.times import brief
from owt_bt.components.history import volatility
from owt_bt.components.policy import Needs, Policy, needs_prediction
from owt_bt.config.model import Config
from owt_bt.extension.attribution import attribute_errors
from owt_bt.market.terms import RunTerms, bounds_text
from owt_bt.trading import score
from owt_bt.trading.bound_strategy import BoundStrategy
from owt_bt.trading.learning import is_rehearsed, length_after_learning

_MEANINGLESS_RATIO = 10.0
_USUAL_BARS = 60


def run_notes(
    prepared: PreparedRun, results: Sequence[StrategyResult], *, finished: bool
) -> Iterator[str]:
    terms, close = prepared.terms, prepared.paths.close
    yield from hindsight_notes(prepared.config)
    yield from _breach(prepared)
    sigma = volatility(close) if isnan(terms.volatility) else float(terms.volatility)
    bars = len(close) if finished else prepared.planned_bars
    # With too few bars for a volatility, nothing is known of the reach, and NaN says so.
    reach = float(np.maximum(6 * sigma * sqrt(bars), log(close.max() / close.min())))
    yield from setting_notes(terms, prepared.strategies, float(close[0]), reach)
    yield from _too_long(prepared, bars)
    yield from _shortened_for_learning(prepared)
    yield from grouped((o.label, note) for o in results for note in _execution_notes(prepared, o))
    yield from market_notes(prepared)
    yield from prepared.bars.notes


def hindsight_notes(config: Config) -> Iterator[str]:
    peeking = {f"the {r.name} {r.kind}": None for r in history_readers(config) if r.uses_hindsight}
    if peeking:
        yield (
            f"Hindsight: {' and '.join(peeking)} looked at the future, so nobody could have "
            "traded like this."
        )


def setting_notes(
    terms: RunTerms, strategies: Sequence[BoundStrategy], price: float, reach: float
) -> Iterator[str]:
    """Where settings defeat themselves. The log price can plausibly range over `reach`."""
    guaranteeing = any(bound.policy.guard or bound.policy.profile for bound in strategies)
    if guaranteeing and 0 < reach < log(terms.best_robustness):
        yield (
            "The bounds are so wide that the guarantee says nothing: no ratio below "
            f"{terms.best_robustness:.4g} can be guaranteed, but with prices this steady any way "
            f"of trading stays below about {np.exp(reach):.4g}. Narrow the bounds."
        )
    yield from grouped(
        (bound.policy.title, note) for bound in strategies for note in _strategy_notes(bound, price)
    )


def grouped(notes: Iterable[tuple[str, str]]) -> Iterator[str]:
    """Each note once, after the labels of all the strategies that it is about."""
    labels: dict[str, list[str]] = {}
    for label, note in notes:
        labels.setdefault(note, []).append(label)
    return (f"{', '.join(about)}: {note}" for note, about in labels.items())


def _strategy_notes(bound: BoundStrategy, price: float) -> Iterator[str]:
    policy, terms = bound.policy, bound.policy.game
    with attribute_errors(policy):
        warnings = list(policy.warnings())
    yield from warnings
    yield from _empty_guarantee(policy)
    if not needs_prediction(policy):
        return
    if not bound.forecast:
        yield "no prediction came."
    of_last = any(p.stated.of == "last" for p in bound.forecast.values())
    if of_last or Needs.STATED_FORECAST in policy.needs():
        yield from _stated_outside_bounds(bound)
        return
    outside = [p.value for p in bound.forecast.values() if not terms.low <= p.value <= terms.high]
    if outside:
        more = f" (as were {len(outside) - 1:,} later ones)" if len(outside) > 1 else ""
        yield (
            f"the prediction {number(outside[0])} is outside the bounds, so it was clipped to "
            f"{number(float(np.clip(outside[0], terms.low, terms.high)))}{more}."
        )
    if terms.side.beats(price, terms.prediction):
        worse = terms.side.pick("below", "above")
        yield (
            f"the prediction {number(float(terms.prediction))} is {worse} "
            f"the current price {number(price)} at the start, so it cannot be the "
            f"{terms.side.best_word} price."
        )


def _stated_outside_bounds(bound: BoundStrategy) -> Iterator[str]:
    terms, values = bound.policy.game, (p.stated.value for p in bound.forecast.values())
    if outside := [value for value in values if not terms.low <= value <= terms.high]:
        more = f", as are {len(outside) - 1:,} later ones" if len(outside) > 1 else ""
        yield f"the prediction {number(outside[0])} is outside the bounds{more}."


def _worst_ratio(policy: Policy) -> float:
    """Before costs. It is 1 for a policy that guarantees nothing."""
    steps = policy.profile.asking() if policy.profile else []
    return float(policy.r if policy.guard else max((step.ratio for step in steps), default=1))


def _shortened_for_learning(prepared: PreparedRun) -> Iterator[str]:
    config, traded = prepared.config, len(prepared.traded)
    if config.horizon is not None or traded != length_after_learning(len(prepared.bars)):
        return
    if any(is_rehearsed(p, p.predictor or config.predictor) for p in config.strategies):
        yield (
            f"Only the last {traded:,} bars are traded, as the {prepared.warmup:,} before them are "
            "used to learn how good the forecast is. To choose the length, give `--bars` or "
            "`warmup`."
        )


def _too_long(prepared: PreparedRun, bars: float) -> Iterator[str]:
    """Bounds that widen with `√bars` can leave a guarantee empty that a shorter run would have."""
    name, M = prepared.config.bounds.name, float(prepared.terms.M)
    if name not in ("volatility", "hindsight") or not _USUAL_BARS < bars < np.inf:
        return
    worst = max(_worst_ratio(bound.policy) for bound in prepared.strategies)
    too_wide = worst > 1 and M >= _MEANINGLESS_RATIO and bars > 4 * _USUAL_BARS
    if worst >= _MEANINGLESS_RATIO or too_wide:
        yield (
            f"The length is why the guarantees say so little: this is one conversion over "
            f"{bars:,.0f} bars, and {name} bounds widen with the length. Give your own deadline, "
            f"as in `--bars {_USUAL_BARS}` or `horizon: {{bars: {_USUAL_BARS}}}`."
        )


def _empty_guarantee(policy: Policy) -> Iterator[str]:
    worst = _worst_ratio(policy)
    if worst >= min(float(policy.game.M), _MEANINGLESS_RATIO):
        yield (
            f"the worst case is a ratio of {number(worst, 4)}, a guarantee that says next to "
            "nothing. Lower `trust` or `robustness`, or narrow the bounds."
        )


def guard_notes(policy: Policy, held: float) -> Iterator[str]:
    """If the guard's resting orders hold a worse ratio than the robustness."""
    if held > policy.r * (1 + 1e-9):
        yield (
            f"the guard's resting orders hold a ratio of {number(held, 6)} before costs, and not "
            f"the {number(float(policy.r), 6)} that was asked. More `execution.rungs` come nearer, "
            "as far as the tick allows."
        )


def _breach(prepared: PreparedRun) -> Iterator[str]:
    terms, paths, fill = prepared.terms, prepared.paths, prepared.sizer.execution.fill
    if not prepared.breached:
        return
    bar = int(np.argmax(score.outside_bounds(terms, paths, fill)))
    prices = (each[bar] for each in (paths.close, paths.tradable(fill), paths.worst_tradable(fill)))
    price = next(each for each in prices if not terms.low <= each <= terms.high)
    yield (
        f"The guarantees are void since {brief(prepared.traded.times[bar])} (bar {bar}), when the "
        f"price {number(price)} left the bounds "
        f"{bounds_text(terms)}. Strategies decided as if such a price were on the bound, "
        "but traded at its real value. Each guarantee gives way to a weakened one, which is 1% "
        "worse for every 1% past a bound."
    )


def _execution_notes(prepared: PreparedRun, strategy: StrategyResult) -> Iterator[str]:
    if prepared.sizer.execution.fill == "limit":
        if strategy.bound.policy.profile is None:
            yield "there is no ladder of limit orders for this strategy, so it traded at closes."
        elif any(bar > 0 for bar in strategy.bound.forecast):
            yield "the ladder was placed on the first bar, so later predictions changed nothing."
    if strategy.guarantees.void:
        yield f"there is no guarantee, as {strategy.guarantees.void}."
    elif strategy.bound.policy.guard:
        yield from guard_notes(strategy.bound.policy, strategy.guarantees.robustness)
    yield from volume_notes(prepared, strategy)
    yield from doubtful_fills(prepared, strategy.trades)
    if strategy.dust:
        yield f"{number(strategy.dust)} of the budget was too small to trade, and is left as dust."
