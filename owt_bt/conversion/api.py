"""`owt_bt.today`: from a config and the prices so far to the order to place now."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from owt_bt.backtest.api import without_feed
from owt_bt.backtest.horizon import Span, first_row
from owt_bt.backtest.preparation import prepare_so_far, read_bars, refuse_hindsight
from owt_bt.config.load import ConfigLike, load_config
from owt_bt.conversion.result import Today
from owt_bt.conversion.so_far import trade_so_far
from owt_bt.errors import ConfigError


def today(
    config: ConfigLike,
    *,
    prices: "pd.Series[Any] | pd.DataFrame | None" = None,
    plugins: Iterable[Any] = (),
) -> Today:
    """Say how much to trade now in a conversion under way, and what is guaranteed from here.

    It keeps no state: each call trades the horizon again, from its start to the latest price.

    Args:
        config: The path of a YAML file, a dict or a `Config`. Its `horizon` needs a length.
        prices: A Series or DataFrame to use in place of the feed. Its last price is today's.
        plugins: Plugin classes, modules or hook functions, beside those that the config names.
    """
    loaded = load_config(config, plugins=plugins)
    with loaded.locating():
        horizon = loaded.horizon
        if horizon is None or not (horizon.bars or horizon.until):
            raise ConfigError(
                "`today` needs to know when the conversion ends. Add `--bars 60`, or write "
                "`horizon: {start: 2025-03-03, bars: 60}` with your own first day and length.",
                ("horizon",),
            )
        refuse_hindsight(loaded, "a conversion under way")
        bars = read_bars(loaded, prices)
        first = first_row(horizon, bars)
        span = Span(horizon, bars, len(bars) - 1 if first is None else first)
        prepared = prepare_so_far(loaded if prices is None else without_feed(loaded), span)
        return Today(prepared, span, trade_so_far(prepared), pd.Timestamp.now("UTC"))
