"""Wherever a config takes a feed, a path alone means that file."""

from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from owt_bt.base.options import locate
from owt_bt.components.feed import Feed
from owt_bt.extension.registry import active_registry


def file_or_feed(given: Any) -> Any:
    if not isinstance(given, str | PathLike) or given in active_registry().classes["feed"]:
        return given
    path = Path(given)
    looks_like_a_file = path.suffix or path.parent != Path() or locate(path).exists()
    return {"name": "csv", "path": given} if looks_like_a_file else given


FeedSpec = Annotated[Feed, BeforeValidator(file_or_feed)]
