from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
FIGURE = "application/vnd.plotly.v1+json"


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_the_three_notebooks_are_stored_without_output():
    assert len(NOTEBOOKS) == 3
    for path in NOTEBOOKS:
        for cell in code_cells(nbformat.read(path, 4)):
            assert (cell.outputs, cell.execution_count) == ([], None), path.name


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_tables_and_figures(path, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("PLOTLY_RENDERER", raising=False)
    notebook = NotebookClient(nbformat.read(path, 4)).execute(cwd=tmp_path)
    shown = [output.get("data", {}) for cell in code_cells(notebook) for output in cell.outputs]
    assert any('class="answer"' in data.get("text/html", "") for data in shown)
    figures = [data[FIGURE] for data in shown if FIGURE in data]
    assert len(figures) >= 2
    assert all(figure["data"] and figure["layout"]["title"]["text"] for figure in figures)
