"""What a report is made of, and how it becomes HTML. All text in it is escaped."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files

import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from plotly.offline import get_plotlyjs

from owt_bt.base.version import __version__
from owt_bt.report.overview import Overview, TextTable
from owt_bt.report.style import text


def _prose(words: str) -> Markup:
    """Escaped text, in which what stands between backticks is set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(words))))


_templates = Environment(
    loader=PackageLoader("owt_bt.report", "."),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters["prose"] = _prose


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    caption: str
    figure: go.Figure
    tables: Sequence[TextTable] = ()
    notes: Sequence[str] = ()
    listings: Sequence[TextTable] = ()
    """Long tables, each of which unfolds from its title. The first starts unfolded."""

    def titled(self) -> go.Figure:
        """On the page the title is a heading, which wraps. Elsewhere the figure carries it."""
        return self.figure.update_layout(title_text=text(self.title), margin_t=50)


class Figures(dict[str, go.Figure]):
    """Plotly figures by name. A notebook shows them all."""

    def _ipython_display_(self) -> None:
        for figure in self.values():
            figure.show()


def fragment(overview: Overview) -> str:
    return _templates.get_template("overview.html.jinja").render(overview=overview)


def whole_page(overview: Overview, charts: Iterable[Chart]) -> str:
    assets = files("owt_bt.report")
    return _templates.get_template("page.html.jinja").render(
        overview=overview,
        charts=list(charts),
        version=__version__,
        style=(assets / "page.css").read_text(encoding="utf-8"),
        scripts=[get_plotlyjs(), (assets / "page.js").read_text(encoding="utf-8")],
    )
