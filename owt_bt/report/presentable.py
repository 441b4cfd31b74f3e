"""What every result can do: be printed, plotted, and written as a web page."""

from abc import ABC, abstractmethod
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from owt_bt.report.overview import Overview

if TYPE_CHECKING:
    from owt_bt.report.page import Chart, Figures


class Presentable(ABC):
    """A result. Its job's `text` and `report` modules, and so Plotly, load when it is shown."""

    report_kind: ClassVar[str]
    _job: ClassVar[str]
    """The package with `text.overview(result)` and `report.charts(result)`."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""

    def write_report(self, path: str | PathLike[str]) -> None:
        """Write one HTML file that needs nothing else: the answer, the notes and the charts."""
        from owt_bt.report.page import write_page

        write_page(overview_of(self), self._charts(), Path(path))

    def plot(self) -> "Figures":
        """The report's charts: a dict of Plotly figures by name, which a notebook shows."""
        from owt_bt.report.page import Figures

        return Figures({chart.name: chart.titled() for chart in self._charts()})

    def __repr__(self) -> str:
        return str(overview_of(self))

    def _repr_html_(self) -> str:
        from owt_bt.report.page import fragment

        return fragment(overview_of(self))

    def _charts(self) -> "list[Chart]":
        return list(import_module(f"{self._job}.report").charts(self))


def overview_of(result: Presentable) -> Overview:
    return import_module(f"{result._job}.text").overview(result)
