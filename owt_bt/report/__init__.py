"""Results as a web page, as figures, and as a table in a notebook.

Each kind of result has a module here, with `opening(result)` and `charts(result)`. Every run
imports this file, so it loads plotly and jinja2 only when they are asked for.
"""

from importlib import import_module
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from owt_bt.report.page import Figures


class Presentable:
    """What every result can do. `report_kind` names the module that presents it."""

    report_kind: ClassVar[str]

    def write_report(self, path: str | PathLike[str]) -> None:
        """Write one HTML file that needs nothing else: the answer, the notes and the charts."""
        from owt_bt.report.page import write_page

        write_page(self._presenter.opening(self), self._presenter.charts(self), Path(path))

    def plot(self) -> "Figures":
        """The report's charts: a dict of Plotly figures by name, which a notebook shows."""
        from owt_bt.report.page import Figures

        return Figures({chart.name: chart.titled() for chart in self._presenter.charts(self)})

    def _repr_html_(self) -> str:
        from owt_bt.report.page import fragment

        return fragment(self._presenter.opening(self))

    @property
    def _presenter(self) -> ModuleType:
        return import_module(f"{__name__}.{self.report_kind}")
