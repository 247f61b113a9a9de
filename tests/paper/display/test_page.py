import base64
import io

import pandas as pd
import pytest
from PIL import Image

from l1nb.paper.display import page, style


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setattr(page, "publish", lambda data, metadata=None: outputs.append(data))
    return outputs


def test_table_formats_floats_and_keeps_counts_whole(shown):
    page.table([{"L": 11608, "error": 0.123456}, {"L": "a|b"}])
    rows = ["| L | error |", "| --- | --- |", "| 11608 | 0.123 |", r"| a\|b |  |"]
    assert shown[0]["text/markdown"].splitlines() == rows


def test_table_shows_an_index_that_names_the_rows(shown):
    page.table(pd.DataFrame({"x": [1]}, index=["first"]))
    assert shown[0]["text/markdown"].endswith("| first | 1 |")


def test_the_palette_keeps_the_ground_white_and_the_colours_true():
    fig, ax = style.figure()
    ax.imshow([[k + j / 40 for j in range(40)] for k in range(40)], aspect="auto")
    ax.axhspan(10, 30, color=style.RED)
    image = Image.open(io.BytesIO(base64.b64decode(page.encode_png(fig)))).convert("RGB")
    assert image.getpixel((0, 0)) == (255, 255, 255)
    middle = image.getpixel((image.width // 2, image.height // 2))
    assert middle == pytest.approx(tuple(bytes.fromhex(style.RED[1:])), abs=4)
