"""The config's `paper` section."""

from typing import Annotated

from pydantic import Field

from owt_bt.base.options import ConfigPath, Count, Options
from owt_bt.base.times import Time


class PaperOptions(Options):
    """When a paper run ends, and where it is kept. With no end, it runs until `--finish`."""

    bars: Count | None = None
    """How many bars to trade. The last one converts the rest."""
    until: Time | None = None
    """The time of the last bar to trade. A day includes all of its bars."""
    journal: ConfigPath | None = None
    """The SQLite file that holds the run. The default is the config's own name, ending in
    `.sqlite`, or in `.replay.sqlite` for a replay."""
    poll: Annotated[float, Field(ge=0.001, le=3600)] = 5.0
    """The most seconds between two looks at the exchange's clock."""
