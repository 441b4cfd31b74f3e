"""What every result can do: be printed, plotted, and written as a web page."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from owt_bt.report.overview import Overview
from owt_bt.report.storage.kinds import KINDS, REPORT

if TYPE_CHECKING:
    from owt_bt.report.page import Chart, Figures
    from owt_bt.report.storage.saving import Content, Destination


class Presentable(ABC):
    """A result. Its job's `text` and `report` modules, and so Plotly, load when it is shown."""

    report_kind: ClassVar[str]
    _job: ClassVar[str]
    """The package with `text.overview(result)` and `report.charts(result)`."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""

    def write_report(self, path: str | PathLike[str]) -> None:
        """Write one HTML file that needs nothing else: the answer, the notes and the charts.

        Args:
            path: A new file, or an earlier report. Any other file is refused.
        """
        from owt_bt.report.storage.saving import save_report

        save_report(Path(path), self._page(), self.report_kind)

    def plot(self) -> "Figures":
        """The report's charts: a dict of Plotly figures by name, which a notebook shows."""
        from owt_bt.report.page import Figures

        return Figures({chart.name: chart.titled() for chart in self._charts()})

    def __repr__(self) -> str:
        return str(overview_of(self))

    def _repr_html_(self) -> str:
        from owt_bt.report.page import fragment

        return fragment(overview_of(self))

    def _page(self) -> str:
        from owt_bt.report.page import whole_page

        return whole_page(overview_of(self), self._charts())

    def _charts(self) -> "list[Chart]":
        return list(import_module(f"{self._job}.report").charts(self))


def overview_of(result: Presentable) -> Overview:
    return import_module(f"{result._job}.text").overview(result)


def save_result(result: Presentable, where: "Destination", files: "Mapping[str, Content]") -> None:
    """Save the result's JSON and its report, with the other files of its kind."""
    where.save({KINDS[where.kind].data: result.to_dict(), REPORT: result._page(), **files})
