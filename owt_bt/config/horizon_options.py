"""The config's `horizon` section."""

from typing import Self

from pydantic import model_validator

from owt_bt.base.options import Count, Options, option_error
from owt_bt.base.times import Time, first_instant, last_instant


class HorizonOptions(Options):
    """When the conversion starts, and how long it lasts. Every command reads it."""

    start: Time | None = None
    """The first traded bar is the first at or after this time. Earlier bars are history. Without
    it, `run` takes the feed's last `bars`, and `today` and `plan` start at the latest price."""
    bars: Count | None = None
    """How many bars it lasts. It is the default for `plan.bars`, `paper.bars` and
    `study.window`."""
    until: Time | None = None
    """Its last day or time, in place of `bars`. Bars that are still to come are counted by the
    weekdays, hours and yearly holidays of the history."""

    @model_validator(mode="after")
    def _is_one_span(self) -> Self:
        if self.bars and self.until:
            raise option_error("`bars` and `until` both set the length. Keep one", "until")
        if self.start and self.until and first_instant(self.start) > last_instant(self.until):
            raise option_error(f"is before the start, {self.start}. Swap them", "until")
        return self
