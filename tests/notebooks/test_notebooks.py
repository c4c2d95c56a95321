import ast
import re
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import birdpop_core as bp

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def test_there_are_five():
    assert len(NOTEBOOKS) == 5


@each_notebook
def test_it_is_committed_without_outputs_and_ends_with_real_files(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    assert "widgets" not in notebook.metadata
    ending = notebook.cells[-1].source
    assert ending.startswith("## With your own files")
    ast.parse(re.search(r"```python\n(.*?)```", ending, re.DOTALL)[1])
    assert set(re.findall(r"\bbp\.(\w+)", ending)) <= set(bp.__all__)
    assert all((path.parent / link).exists() for link in re.findall(r"\]\((.*?)\)", ending))


@each_notebook
def test_it_runs_from_top_to_bottom_and_so_does_its_form(path, samples, tmp_path, jupyter_environment, monkeypatch):
    for name, value in jupyter_environment.items():
        monkeypatch.setenv(name, value)
    shutil.copytree(samples, tmp_path / "sample_layers")
    (folder := tmp_path / "notebooks").mkdir()
    notebook = nbformat.read(path, as_version=4)
    one_worker = "form.update(workers=1)\n" if any('"batch"' in cell.source for cell in notebook.cells) else ""
    notebook.cells.append(nbformat.v4.new_code_cell(f"{one_worker}form.start()\nform.wait()"))
    NotebookClient(notebook, timeout=600, store_widget_state=False).execute(cwd=str(folder))
    kinds = {kind for cell in notebook.cells for output in cell.get("outputs", []) for kind in output.get("data", {})}
    assert {"image/png", "text/html", "application/vnd.jupyter.widget-view+json"} <= kinds
    assert list(folder.glob("results/*/summary.json"))
