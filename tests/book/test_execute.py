"""The tool that executes the notebooks for `make book`."""

import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import yaml
from jupyter_cache import get_cache
from nbformat.v4 import new_code_cell, new_notebook

ROOT = Path(__file__).parents[2]
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def execute(folder, **sources):
    (folder / "book").mkdir()
    shutil.copy(ROOT / "_config.yml", folder)
    for name, source in sources.items():
        notebook = new_notebook(cells=[new_code_cell(source)], metadata={"kernelspec": KERNEL})
        nbformat.write(notebook, folder / "book" / f"{name}.ipynb")
    command = [sys.executable, ROOT / "tools" / "execute.py", folder, folder / "_build"]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_build_is_given_fresh_outputs_made_outside_the_checkout(tmp_path):
    done = execute(tmp_path, one="print(6 * 7)", two="import os; print(os.listdir())")
    assert done.returncode == 0, done.stderr
    config = yaml.safe_load((tmp_path / "_build" / "_config.yml").read_text())
    assert set(config["sphinx"]["local_extensions"].values()) == {str(tmp_path / "book" / "_ext")}
    settings = config["execute"]
    assert settings["execute_notebooks"] == "cache"
    for name, text in ("one", "42\n"), ("two", "[]\n"):
        notebook = nbformat.read(tmp_path / "book" / f"{name}.ipynb", as_version=4)
        _, merged = get_cache(settings["cache"]).merge_match_into_notebook(notebook)
        assert merged.cells[0].outputs[0].text == text


def test_a_notebook_that_raises_is_named_and_stops_the_build(tmp_path):
    done = execute(tmp_path, broken="1 / 0")
    assert done.returncode != 0
    assert "broken.ipynb" in done.stderr and "ZeroDivisionError" in done.stderr
    assert not (tmp_path / "_build" / "_config.yml").exists()
