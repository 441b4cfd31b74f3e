"""What `--out` writes for the results that have no config."""

from os import PathLike
from pathlib import Path

from owt_bt.report.presentable import Presentable, save_result
from owt_bt.report.storage.saving import Destination


class Saved(Presentable):
    def save(self, folder: str | PathLike[str]) -> None:
        """Write the result as JSON, and its report."""
        save_result(self, Destination(Path(folder), self.report_kind), {})
