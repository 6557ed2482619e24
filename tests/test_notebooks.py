"""The notebooks run, from a folder of their own, and show what they say they do."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parent.parent / "notebooks"
SHOWS = {
    "check-a-formula": ["refuted", "<math"],
    "derive-a-model": ["besselk", "<math", "Notation"],
    "reference-values": ["ulps", "double"],
    "five-audits": ["image/png", "refuted", "moore-bilikam"],
}


def test_every_notebook_is_run():
    assert {path.stem for path in FOLDER.glob("*.ipynb")} == set(SHOWS)


@pytest.mark.parametrize("name", SHOWS)
def test_a_notebook_runs(name, tmp_path):
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = str([cell.outputs for cell in notebook.cells if cell.cell_type == "code"])
    assert [words for words in SHOWS[name] if words not in shown] == []
