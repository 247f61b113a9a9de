"""What nbval does not check: that pairs agree, that every cell ran, and the shape of a chapter."""

import base64
import io
import re
import shutil
from pathlib import Path

import jupytext
import nbformat
import numpy as np
import pytest
from PIL import Image

BOOK = Path(__file__).parents[2] / "book"
NAMES = sorted({path.stem for suffix in ("py", "ipynb") for path in BOOK.glob(f"*.{suffix}")})
CHAPTERS = [name for name in NAMES if name[0].isdigit()]


def cells(name, kind=None):
    notebook = nbformat.read(BOOK / f"{name}.ipynb", as_version=4)
    return [cell for cell in notebook.cells if kind in (None, cell.cell_type)]


def prose(name):
    return "\n".join(cell.source for cell in cells(name, "markdown"))


@pytest.mark.parametrize("name", NAMES)
def test_pair_agrees(name):
    def content(cells):
        return [(cell.cell_type, cell.source, cell.metadata.get("tags", [])) for cell in cells]

    script = jupytext.read(BOOK / f"{name}.py")
    assert content(cells(name)) == content(script.cells), "run: make refresh"


def test_saving_in_jupyterlab_updates_the_script(tmp_path):
    (tmp_path / "book").mkdir()
    for name in ("jupytext.toml", "index.ipynb", "index.py"):
        shutil.copy(BOOK / name, tmp_path / "book")
    script = tmp_path / "book" / "index.py"
    before = script.read_text(encoding="utf-8")
    files = jupytext.TextFileContentsManager(root_dir=str(tmp_path))
    opened = files.get("book/index.ipynb")
    opened["content"].cells.append(nbformat.v4.new_code_cell("edited = True"))
    files.save(opened, "book/index.ipynb")
    assert script.read_text(encoding="utf-8") == before + "\n# %%\nedited = True\n"


@pytest.mark.parametrize("name", NAMES)
def test_every_cell_ran_in_order_without_error(name):
    code = cells(name, "code")
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert all(output.output_type != "error" for cell in code for output in cell.outputs)


@pytest.mark.parametrize("name", NAMES)
def test_figures_have_alternative_text_and_a_caption(name):
    for cell in cells(name, "code"):
        for k, output in enumerate(cell.outputs):
            if "image/png" in output.get("data", {}):
                assert output.metadata["image/png"]["alt"]
                assert cell.outputs[k + 1].data["text/markdown"]


@pytest.mark.parametrize("name", NAMES)
def test_no_markup_that_jupyterlab_would_show_raw(name):
    assert not re.findall(r"\{[a-z:]+\}`|^(?:```|:::)\{|^\(\S+\)=$", prose(name), re.MULTILINE)


@pytest.mark.parametrize("name", CHAPTERS)
def test_chapter_has_one_cell_of_parameters_near_the_top(name):
    tagged = ["parameters" in cell.metadata.get("tags", []) for cell in cells(name, "code")]
    assert sum(tagged) == sum(tagged[:3]) == 1


@pytest.mark.parametrize("name", CHAPTERS)
def test_chapter_says_how_long_it_takes_before_its_first_section(name):
    assert re.search(r"\b(seconds|minutes?)\b", prose(name).partition("\n## ")[0])


@pytest.mark.parametrize("name", CHAPTERS)
def test_chapter_ends_with_a_summary_and_solved_exercises(name):
    headings = " ".join(re.findall(r"^#{2,4} (\w+)", prose(name), re.MULTILINE))
    assert re.search(r"Summary Exercises( Exercise Solution){2,3}$", headings)


def test_the_readmes_picture_is_the_front_pages_figure():
    outputs = [output.get("data", {}) for cell in cells("index", "code") for output in cell.outputs]
    (figure,) = [data["image/png"] for data in outputs if "image/png" in data]
    pictures = io.BytesIO(base64.b64decode(figure)), BOOK / "_static" / "overview.png"
    drawn, kept = (np.asarray(Image.open(picture).convert("RGB")) for picture in pictures)
    assert np.array_equal(drawn, kept), "run: python tools/readme_picture.py"
