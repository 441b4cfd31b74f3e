"""What `--out` writes for the results that have no config."""

from abc import ABC, abstractmethod
from os import PathLike
from pathlib import Path
from typing import Any

from owt_bt.report import Presentable
from owt_bt.saving import write_json, writing_to


class Saved(Presentable, ABC):
    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the result as JSON, and its report."""
        folder = Path(folder)
        with writing_to(folder):
            write_json(self.to_dict(), folder / f"{self.report_kind}.json")
            self.write_report(folder / "report.html")
