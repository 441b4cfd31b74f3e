"""One family of settings on a batch of windows, through the fast engine."""

from collections.abc import Iterator
from math import nan, sqrt

import numpy as np

from owt_bt.backtest.preparation import desk_of
from owt_bt.engines import fast
from owt_bt.errors import ConfigError
from owt_bt.extension.attribution import blame
from owt_bt.market.price_paths import Tape
from owt_bt.market.terms import Game
from owt_bt.studies.grid import Family
from owt_bt.theory.numbers import Array
from owt_bt.trading import score
from owt_bt.trading.forecast import Forecast, in_force, informed

BATCH_CELLS = 2**18


def numbers_of(
    family: Family, tape: Tape, games: list[Game], said: list[Forecast]
) -> dict[str, Array]:
    """The ledger's columns: the ratio for each setting and window, and the rest by window."""
    terms = [informed(game, its.get(0)).numbers() for game, its in zip(games, said, strict=True)]
    game = Game(tape.side, **{key: np.array([each[key] for each in terms]) for key in terms[0]})
    predictions = None
    if any(bar > 0 for its in said for bar in its):
        predictions = np.stack([in_force(its, len(tape)) for its in said], axis=1)[:, None]
    first, last = (
        np.array([its[end(its)].value if its else nan for its in said]) for end in (min, max)
    )
    fill = family.config.execution.fill
    best = tape.best_price(fill)
    spread = np.where(game.volatility > 0, game.volatility * sqrt(len(tape)), nan)
    return {
        "ratio": np.concatenate(list(_ratios(family, tape, game, predictions, np.asarray(best)))),
        "breached": np.asarray(score.breached(game, tape, fill)),
        "prediction_error": last / best - 1,
        "move": np.log(best / tape.close[0]) / spread,
        "predicted_move": np.log(first / tape.close[0]) / spread,
    }


def _ratios(
    family: Family, tape: Tape, game: Game, predictions: Array | None, best: Array
) -> Iterator[Array]:
    """Settings by windows, for as many settings at a time as keep the engine's arrays small."""
    policy, desk, windows = family.policy, desk_of(family.config), best.size
    events = len(tape.new_highs) if policy.highs_only and predictions is None else len(tape)
    size, lengths = (
        max(BATCH_CELLS // (events * windows), 1),
        list(map(len, family.arrays.values())),
    )
    for first in range(0, len(family.rows), size):
        settings = np.arange(first, min(first + size, len(family.rows)))[:, None]
        places = np.unravel_index(settings, lengths) if lengths else ()
        options = {k: v[at] for (k, v), at in zip(family.arrays.items(), places, strict=True)}
        bound, shape = policy.bind(game, **options), (len(settings), windows)
        with blame(policy):
            singly = (bound.one_run(shape, run) for run in np.ndindex(shape))
            for each in [bound] if policy.batched else singly:
                each.check(has_horizon=True)
        brought = score.proceeds(desk, fast.trade(bound, desk, tape, predictions))
        if not np.all(brought > 0):
            raise ConfigError(
                f"{policy.title} could trade nothing. Raise `budget`, or lower the fixed fee and "
                "the smallest order."
            )
        yield np.broadcast_to(score.ratio(desk, best, brought), shape)


def warnings_of(family: Family, game: Game) -> list[tuple[str, str]]:
    """Policies warn about one run at a time, so only the largest swept values are tried."""
    largest = {option: values.max() for option, values in family.arrays.items()}
    policy = family.policy.bind(game, **largest)
    with blame(policy):
        return [(policy.title, warning) for warning in policy.warnings()]
