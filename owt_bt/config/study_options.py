"""The config's `study` section."""

from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from owt_bt.base.options import Count, Options, locate, option_error
from owt_bt.config.feed_spec import FeedSpec, file_or_feed


class StudyOptions(Options):
    """Rolling windows, and what to compare on them."""

    window: Annotated[int, Field(ge=2)] | None = None
    """The traded bars of each window. The default is 90, or a quarter of a shorter feed."""
    step: Count | None = None
    """Bars from the start of one window to the next. The default is a third of `window`."""
    baseline: str = "twap"
    """The label of the strategy to compare with. One that is not listed is added by its name."""
    feeds: tuple[FeedSpec, ...] = ()
    """Several feeds in place of `feed`. Their windows are pooled."""
    sweep: dict[str, tuple[Any, ...]] = Field(default_factory=dict)
    """Values to try, in every combination. A bare key such as `trust` goes to each strategy that
    uses it, and a dotted key such as `bounds.sigmas` reaches any setting."""
    select: bool = False
    """Also trade each window with the swept setting that did best on those finished before it."""
    break_even: bool = False
    """Also find how accurate a forecast must be for each strategy to beat the baseline."""
    seed: Annotated[int, Field(ge=0)] = 0
    """For the bootstrap, and for the oracle of `break_even`."""

    @field_validator("sweep", mode="before")
    @classmethod
    def _lists_of_values(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return {} if given is None else given
        return {key: _values(str(key), values) for key, values in given.items()}


def _values(key: str, given: Any) -> list[Any]:
    values = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(values, list | tuple | range) or not values:
        raise option_error("must be a list of the values to try, as in [0.1, 0.2]", key)
    if key == "feed":
        values = [file_or_feed(value) for value in values]
    return [_located(key, value) for value in values]


def _located(key: str, value: Any) -> Any:
    """Swept values are validated later, when the config's folder is no longer known."""
    if isinstance(value, dict):
        return {name: _located(str(name), item) for name, item in value.items()}
    if key.rpartition(".")[2] == "path" and isinstance(value, str | PathLike):
        return str(locate(Path(value)))
    return value
