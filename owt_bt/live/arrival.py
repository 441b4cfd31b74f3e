"""A bar on its way to the strategies."""

from typing import NamedTuple

from owt_bt.live.journal.events import Event
from owt_bt.market.bars import Bars


class Arrival(NamedTuple):
    """The bar at `row` of `bars`."""

    bars: Bars
    row: int
    caught_up: bool = False
    """Whether it was missed when it closed."""
    more_are_ready: bool = False
    events: tuple[Event, ...] = ()
