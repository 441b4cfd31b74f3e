"""The `config.yaml` that is saved with a result, and that repeats it."""

from collections.abc import Sequence
from typing import Any

from owt_bt.base.times import iso, last_instant
from owt_bt.components.feed import Feed
from owt_bt.config.model import Config
from owt_bt.config.yaml_file import dump_yaml
from owt_bt.market.bars import Bars
from owt_bt.market.calendar import Calendar, labels_of
from owt_bt.market.trades import Trades
from owt_bt.report.storage.kinds import CONFIG, PRICES, TRADES
from owt_bt.report.storage.ownership import SIGNATURE
from owt_bt.report.storage.saving import Content

_HEADER = f"{SIGNATURE}, format 1: every setting of this result, defaults included.\n"


def config_files(
    config: Config, bars: Bars | None, trades: Trades | None = None
) -> dict[str, Content]:
    """The config of a result on these bars, and a copy of them if no feed gave them.

    A file of trades grows, so the config names a copy of those that were scored, or else none.
    """
    settings, files = config.to_dict(), dict[str, Content]()
    if trades is None:
        settings.pop("fills", None)
    else:
        settings["fills"], files[TRADES] = {"path": TRADES, "decimal": "."}, trades.to_frame()
    if bars is not None and config.feed is None:
        settings, files[PRICES] = {"feed": copy_feed(PRICES)} | settings, bars.to_frame()
    elif bars is not None:
        if config.feed and _may_grow(config.feed, bars):
            settings["feed"].pop("end")
        close_range(settings["feed"], [bars])
    return files | {CONFIG: config_text(config, settings)}


def _may_grow(feed: Feed, bars: Bars) -> bool:
    """Whether the feed's own `end` leaves room for another bar."""
    if feed.end is None or feed.resample:
        return feed.end is not None
    last = (bars.source_span or bars.times)[-1]
    return bool(last_instant(feed.end) >= last + Calendar(labels_of(bars)).step)


def config_text(config: Config, settings: dict[str, Any]) -> str:
    passed = [plugin for plugin in config.plugins if not isinstance(plugin, str)]
    names = ", ".join(getattr(plugin, "__name__", type(plugin).__name__) for plugin in passed)
    reminder = f"# To repeat it, pass these again as plugins=[...]: {names}\n" if passed else ""
    return _HEADER + reminder + dump_yaml(settings)


def close_range(feed: dict[str, Any], read: Sequence[Bars]) -> None:
    """Fix the dates of what was read, so that a feed which grows gives the same bars."""
    spans = [bars.source_span or (bars.times[0], bars.times[-1]) for bars in read]
    if len(spans) == 1:  # a start that they shared could lengthen one of them
        feed.setdefault("start", iso(spans[0][0].floor("us")))
    feed.setdefault("end", iso(max(last for _, last in spans).ceil("us")))


def copy_feed(name: str) -> dict[str, Any]:
    return {"name": "csv", "path": name, "column": "close"}
