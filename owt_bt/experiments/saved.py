"""What `--out` writes for the results that have no config."""

from os import PathLike
from pathlib import Path

from owt_bt.report.presentable import Presentable
from owt_bt.report.saving import write_json, writing_to


class Saved(Presentable):
    def save(self, folder: str | PathLike[str]) -> None:
        """Write the result as JSON, and its report."""
        folder = Path(folder)
        with writing_to(folder):
            write_json(self.to_dict(), folder / f"{self.report_kind}.json")
            self.write_report(folder / "report.html")
