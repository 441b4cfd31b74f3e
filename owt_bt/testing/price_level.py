"""Whether what a predictor says can be a price at all, and is not a return or a logarithm."""

from contextlib import suppress

import numpy as np

from owt_bt.backtest.preparation import choose_bounds, run_start
from owt_bt.base.formatting import number
from owt_bt.components.prediction import FROM_A_RETURN
from owt_bt.config.model import Config
from owt_bt.errors import InputError, PluginError
from owt_bt.testing.opened_files import watching
from owt_bt.testing.prices import Prices
from owt_bt.trading.forecast import Forecast

_FAR = 2  # the factor beyond both the bounds and every close


def notes_on_level(forecast: Forecast, config: Config, prices: Prices) -> list[str]:
    """Raises a PluginError if the typical prediction is nowhere near the prices."""
    typical = float(np.median([prediction.stated.value for prediction in forecast.values()]))
    closes, (low, high) = prices.bars.close, _bounds(config, prices)
    said = f"it predicts about {number(typical)} where the price is {number(closes[prices.warmup])}"
    too_low, too_high = (
        typical * _FAR < min(low, closes.min()),
        typical > _FAR * max(high, closes.max()),
    )
    made_up = config.feed is None
    elsewhere = " If it is made for one market, check a config that names its feed." * made_up
    if too_low or (too_high and not made_up):
        raise PluginError(f"{said}, so that is not a price. {FROM_A_RETURN}{elsewhere}")
    if low <= typical <= high:
        return []
    return [f"{said}. That is outside the bounds, so strategies would clip it.{elsewhere}"]


def _bounds(config: Config, prices: Prices) -> tuple[float, float]:
    """Bounds that fail get a verdict of their own, and the closes stand in for them here."""
    bars, warmup = prices.bars, prices.warmup
    with suppress(InputError), watching(""):
        start = run_start(config, bars, warmup, prices.traded - 1)
        terms = choose_bounds(config, bars, warmup, start)
        return float(terms.low), float(terms.high)
    return float(bars.close.min()), float(bars.close.max())
