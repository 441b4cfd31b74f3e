"""The `config.yaml` that is saved with a result, and that repeats it."""

from collections.abc import Sequence
from typing import Any

from owt_bt.base.times import iso
from owt_bt.config.model import Config
from owt_bt.config.yaml_file import dump_yaml
from owt_bt.market.bars import Bars
from owt_bt.report.storage.kinds import CONFIG, PRICES
from owt_bt.report.storage.ownership import SIGNATURE
from owt_bt.report.storage.saving import Content

_HEADER = f"{SIGNATURE}, format 1: every setting of this result, defaults included.\n"


def config_files(config: Config, bars: Bars | None) -> dict[str, Content]:
    """The config of a result on these bars, and a copy of them if no feed gave them."""
    settings = config.to_dict()
    if bars is not None and config.feed is None:
        feed = {"feed": copy_feed(PRICES)}
        return {PRICES: bars.to_frame(), CONFIG: config_text(config, feed | settings)}
    if bars is not None:
        close_range(settings["feed"], [bars])
    return {CONFIG: config_text(config, settings)}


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
