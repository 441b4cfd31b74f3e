"""One batch of settings on several windows, through the fast engine."""

from collections.abc import Iterator
from math import nan, sqrt

import numpy as np

from owt_bt.backtest.preparation import sizer_of
from owt_bt.components.policy import Needs, Policy, with_record
from owt_bt.engines import fast
from owt_bt.errors import ConfigError
from owt_bt.extension.attribution import attribute_errors
from owt_bt.market.price_paths import PricePaths
from owt_bt.market.terms import RunTerms, StatedForecast
from owt_bt.market.track_record import TrackRecord
from owt_bt.studies.costs import costs_of, has_costs
from owt_bt.studies.forecast_table import ForecastTable
from owt_bt.studies.grid import ParameterBatch
from owt_bt.theory.numbers import Array
from owt_bt.trading import score
from owt_bt.trading.cost_split import CostSplit
from owt_bt.trading.resting_guard import most_rungs

BATCH_CELLS = 2**18


def numbers_of(
    batch: ParameterBatch,
    paths: PricePaths,
    terms: RunTerms,
    forecasts: ForecastTable,
    record: TrackRecord | None,
) -> dict[str, Array]:
    """The store's columns: the ratio and any costs by setting and window, the rest by window."""
    terms, predictions = forecasts.informing(terms), forecasts.predictions(paths)
    fill = batch.config.execution.fill
    best = paths.best_price(fill)
    spread = np.where(terms.volatility > 0, terms.volatility * sqrt(len(paths)), nan)
    stated = forecasts.stated(paths) if Needs.STATED_FORECAST in batch.policy.needs() else None
    policy = with_record(batch.policy, record)
    parts = list(_outcomes(batch, policy, paths, terms, predictions, stated, np.asarray(best)))
    return {
        **{name: np.concatenate([part[name] for part in parts]) for name in parts[0]},
        "breached": np.asarray(score.breached(terms, paths, fill)),
        "prediction_error": forecasts.latest_value / best - 1,
        "move": np.log(best / paths.close[0]) / spread,
        "predicted_move": np.log(forecasts.value[0] / paths.close[0]) / spread,
    }


def _outcomes(
    batch: ParameterBatch,
    policy: Policy,
    paths: PricePaths,
    terms: RunTerms,
    predictions: Array | None,
    stated: StatedForecast | None,
    best: Array,
) -> Iterator[dict[str, Array]]:
    """Settings by windows, for as many settings at a time as keep the engine's arrays small."""
    sizer, windows = sizer_of(batch.config), best.size
    rungs = most_rungs(policy, sizer.execution)
    on_every_bar = sizer.execution.uses_volume or (policy.guard and rungs)
    is_sparse = policy.highs_only and predictions is None and not on_every_bar
    events = (len(paths.new_highs) if is_sparse else len(paths)) + rungs
    size = max(BATCH_CELLS // (events * windows), 1)
    lengths = list(map(len, batch.arrays.values()))
    # Once glibc has freed a block this large, it keeps the memory of smaller ones for reuse.
    # Until then, getting fresh pages for each array takes a third of a sweep's time.
    np.empty(8 * BATCH_CELLS)
    for first in range(0, len(batch.rows), size):
        settings = np.arange(first, min(first + size, len(batch.rows)))[:, None]
        places = np.unravel_index(settings, lengths) if lengths else ()
        options = {k: v[at] for (k, v), at in zip(batch.arrays.items(), places, strict=True)}
        bound, shape = policy.bind(terms, **options), (len(settings), windows)
        with attribute_errors(policy):
            singly = (bound.one_run(shape, run) for run in np.ndindex(shape))
            for each in [bound] if policy.batched else singly:
                each.check(has_horizon=True)
        fills = fast.trade(bound, sizer, paths, predictions, stated)
        proceeds = score.proceeds(sizer, fills)
        if not np.all(proceeds > 0):
            raise ConfigError(
                f"{policy.title} could trade nothing. Raise `budget`, or lower the fixed fee and "
                "the smallest order."
            )
        numbers = {"ratio": np.asarray(score.ratio(sizer, best, proceeds))}
        if has_costs(sizer.execution):
            numbers |= costs_of(CostSplit(sizer, paths, terms.volatility, fills))
        yield {name: np.broadcast_to(values, shape) for name, values in numbers.items()}


def warnings_of(batch: ParameterBatch, terms: RunTerms) -> list[tuple[str, str]]:
    """Policies warn about one run at a time, so only the largest swept values are tried."""
    largest = {option: values.max() for option, values in batch.arrays.items()}
    policy = batch.policy.bind(terms, **largest)
    with attribute_errors(policy):
        return [(policy.title, warning) for warning in policy.warnings()]
