"""What a reader must know before trusting a run's numbers, in sentences."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf, isnan, log, sqrt

import numpy as np

from owt_bt.backtest.preparation import Setup, readers
from owt_bt.backtest.strategy_result import Outcome
from owt_bt.base.formatting import number
from owt_bt.base.times import brief
from owt_bt.components.history import volatility
from owt_bt.components.policy import Policy, needs_prediction
from owt_bt.config.model import Config
from owt_bt.extension.attribution import blame
from owt_bt.market.terms import Game
from owt_bt.trading import score
from owt_bt.trading.bound_strategy import Entry

_MEANINGLESS_RATIO = 10.0


def run_notes(setup: Setup, outcomes: Sequence[Outcome], *, finished: bool) -> Iterator[str]:
    game, close = setup.game, setup.tape.close
    yield from hindsight_notes(setup.config)
    yield from _breach(setup)
    sigma = volatility(close) if isnan(game.volatility) else float(game.volatility)
    paper = setup.config.paper
    bars = len(close) if finished else (paper and paper.bars) or inf
    # With too few bars for a volatility, nothing is known of the reach, and NaN says so.
    reach = float(np.maximum(6 * sigma * sqrt(bars), log(close.max() / close.min())))
    yield from setting_notes(game, setup.entries, float(close[0]), reach)
    yield from grouped((o.label, note) for o in outcomes for note in _execution_notes(setup, o))
    yield from setup.bars.notes


def hindsight_notes(config: Config) -> Iterator[str]:
    peeking = {f"the {r.name} {r.kind}": None for r in readers(config) if r.uses_hindsight}
    if peeking:
        yield (
            f"Hindsight: {' and '.join(peeking)} looked at the future, so nobody could have "
            "traded like this."
        )


def setting_notes(
    game: Game, entries: Sequence[Entry], price: float, reach: float
) -> Iterator[str]:
    """Where settings defeat themselves. The log price can plausibly range over `reach`."""
    promising = any(entry.policy.guard or entry.policy.profile for entry in entries)
    if promising and 0 < reach < log(game.best_robustness):
        yield (
            "The bounds are so wide that the guarantee says nothing: no ratio below "
            f"{game.best_robustness:.4g} can be promised, but with prices this steady any way of "
            f"trading stays below about {np.exp(reach):.4g}. Narrow the bounds."
        )
    yield from grouped(
        (entry.policy.title, note) for entry in entries for note in _entry_notes(entry, price)
    )


def grouped(notes: Iterable[tuple[str, str]]) -> Iterator[str]:
    """Each note once, after the labels of all the strategies that it is about."""
    labels: dict[str, list[str]] = {}
    for label, note in notes:
        labels.setdefault(note, []).append(label)
    return (f"{', '.join(about)}: {note}" for note, about in labels.items())


def _entry_notes(entry: Entry, price: float) -> Iterator[str]:
    policy, game = entry.policy, entry.policy.game
    with blame(policy):
        warnings = list(policy.warnings())
    yield from warnings
    yield from _empty_promise(policy)
    if not needs_prediction(policy):
        return
    if not entry.forecast:
        yield "no prediction came."
    outside = [p.value for p in entry.forecast.values() if not game.low <= p.value <= game.high]
    if outside:
        more = f" (as were {len(outside) - 1:,} later ones)" if len(outside) > 1 else ""
        yield (
            f"the prediction {number(outside[0])} is outside the bounds, so it was clipped to "
            f"{number(float(np.clip(outside[0], game.low, game.high)))}{more}."
        )
    if game.side.beats(price, game.prediction):
        worse = game.side.pick("below", "above")
        yield (
            f"the prediction {number(float(game.prediction))} is {worse} "
            f"the current price {number(price)} at the start, so it cannot be the "
            f"{game.side.best_word} price."
        )


def _empty_promise(policy: Policy) -> Iterator[str]:
    steps = policy.profile.asking() if policy.profile else []
    worst = float(policy.r if policy.guard else max((step.ratio for step in steps), default=1))
    if worst >= min(float(policy.game.M), _MEANINGLESS_RATIO):
        yield (
            f"its worst case is a ratio of {number(worst, 4)}, a guarantee that says next to "
            "nothing. Lower `trust` or `robustness`, or narrow the bounds."
        )


def _breach(setup: Setup) -> Iterator[str]:
    game, tape, fill = setup.game, setup.tape, setup.desk.execution.fill
    if not setup.breached:
        return
    bar = int(np.argmax(score.outside_bounds(game, tape, fill)))
    price = tape.close[bar]
    price = tape.tradable(fill)[bar] if game.low <= price <= game.high else price
    yield (
        f"The guarantees are void since {brief(setup.traded.times[bar])} (bar {bar}), when the "
        f"price {number(price)} left the bounds {number(float(game.low))} to "
        f"{number(float(game.high))}. Such prices were clipped for decisions, and filled at their "
        "real value."
    )


def _execution_notes(setup: Setup, outcome: Outcome) -> Iterator[str]:
    if setup.desk.execution.fill == "limit":
        if outcome.entry.policy.profile is None:
            yield "there is no ladder of limit orders for this strategy, so it traded at closes."
        elif any(bar > 0 for bar in outcome.entry.forecast):
            yield "the ladder was placed on the first bar, so later predictions changed nothing."
    if outcome.promise.void:
        yield f"there is no guarantee, as {outcome.promise.void}."
    if outcome.dust:
        yield f"{number(outcome.dust)} of the budget was too small to trade, and is left as dust."
