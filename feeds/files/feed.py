"""The `csv` feed."""

from owt_bt import Feed
from owt_bt.market.bars import Bars

from .options import FileOptions


class FileFeed(FileOptions, Feed):
    """Any price file: CSV or other text, JSON, Excel, Parquet or Feather, packed or not."""

    name = "csv"

    def load(self) -> Bars:
        from .reader import read_bars

        return read_bars(self)

    def _cut(self, bars: Bars) -> Bars:
        """Gaps and jumps are looked for only now, as those outside the range do not matter."""
        from .findings import with_findings

        return with_findings(super()._cut(bars))
