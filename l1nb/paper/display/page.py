"""What a chapter puts on the page: figures with captions, computed sentences and tables.

All of it is PNG or plain Markdown, so it reads the same in the book, in JupyterLab and on Colab,
and nbval compares every word and number.
"""

import base64
import inspect
import io
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from l1nb.paper.display import style

_SCREEN_WIDTH = 620  # CSS pixels. An image holds twice as many, for dense screens.


def setup() -> None:
    """Start a chapter: set the figures' look, and show warnings without file names."""
    style.use()
    warnings.formatwarning = _format_warning


def say(text: str) -> None:
    """Show a passage of Markdown, typically an f-string that holds computed numbers."""
    publish({"text/markdown": inspect.cleandoc(text)})


def show(fig: Figure, caption: str, *, alt: str, number: str | None = None) -> None:
    """Show a figure above its caption, and close it.

    Parameters
    ----------
    fig
        Made by `l1nb.paper.display.style.figure`.
    caption
        Markdown that says what to see in the figure.
    alt
        Plain text that describes the picture to someone who cannot see it.
    number
        Such as ``"4.1"``. In the book, the words "Figure 4.1" then link here.
    """
    image = {"width": _SCREEN_WIDTH, "alt": " ".join(alt.split())}
    publish({"image/png": encode_png(fig), "text/plain": image["alt"]}, {"image/png": image})
    add_caption(caption, number)


def add_caption(caption: str, number: str | None) -> None:
    """Put a caption under the output that was shown last."""
    label = f"**Figure {number}.** " if number else ""
    say(label + " ".join(caption.split()))


def table(rows: pd.DataFrame | Iterable[Mapping[str, Any]], formats: str = ".3g") -> None:
    """Show a table whose headings and cells are Markdown.

    Parameters
    ----------
    rows
        One mapping from heading to value for each row, or a DataFrame. Its index is shown unless
        it merely counts the rows.
    formats
        The format of floats. Pass strings for cells that need another.
    """
    frame = rows if isinstance(rows, pd.DataFrame) else pd.DataFrame(list(rows), dtype=object)
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names=[name or " " for name in frame.index.names])
    lines = [list(frame.columns), ["---"] * frame.shape[1], *frame.itertuples(index=False)]
    say("\n".join(f"| {' | '.join(_cell(value, formats) for value in line)} |" for line in lines))


def encode_png(fig: Figure) -> str:
    """Close a figure and return it as a base64 PNG, with a palette to keep notebooks small."""
    drawn, packed = io.BytesIO(), io.BytesIO()
    fig.savefig(drawn, format="png", dpi=2 * _SCREEN_WIDTH / fig.get_figwidth())
    plt.close(fig)
    image = Image.open(drawn).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(packed, "png", optimize=True)
    return base64.b64encode(packed.getvalue()).decode()


def publish(data: dict[str, Any], metadata: dict[str, Any] | None = None) -> None:
    """Add one output, given by MIME type, to the running cell."""
    from IPython.display import display  # Every notebook has it; the package does not need it.

    display(data, metadata=metadata, raw=True)


def _cell(value: Any, formats: str) -> str:
    if pd.isna(value):
        return ""
    text = format(value, formats) if pd.api.types.is_float(value) else str(value)
    return " ".join(text.split()).replace("|", r"\|")


def _format_warning(message: Warning | str, *_: Any, **__: Any) -> str:
    return f"Warning: {message}\n"
