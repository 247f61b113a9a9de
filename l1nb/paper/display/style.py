"""The one look of the book's figures: sizes, colours and the second cue beside each colour."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.artist import Artist
from matplotlib.figure import Figure

WIDTH = 5.6
"""Inches. Every figure has this width, so that type has one size throughout the book."""

BLACK = "#1f2328"
GREY = "#8b929c"
RED = "#d1342b"
GREEN = "#12875a"
BLUE = "#1f64c8"
LIGHT_BLUE = "#3aaed8"
PINK = "#d9579f"
ORANGE = "#e07b00"
PURPLE = "#8250c4"

TRUE_BOND = BLACK
"""The colour of true bonds in every figure: that of the paper's Figure 2, and of no method."""

METHODS: dict[str, dict[str, Any]] = {
    "exact": {"label": "Exact", "color": RED, "linestyle": "-"},
    "approx1": {"label": "Approximation 1", "color": GREEN, "linestyle": (0, (5, 1.5))},
    "approx2": {"label": "Approximation 2", "color": BLUE, "linestyle": "-."},
    "approx3": {"label": "Approximation 3", "color": PINK, "linestyle": ":"},
    "cut": {"label": "J0-cut", "color": LIGHT_BLUE, "marker": "s", "markevery": 0.1},
}
"""Line properties of each method, in the colours of the paper's Figure 4."""


def use() -> None:
    """Give the book's look to all figures made from now on."""
    plt.style.use(Path(__file__).with_name("book.mplstyle"))


def figure(
    rows: int = 1, columns: int = 1, *, height: float | None = None, **options: Any
) -> tuple[Figure, Any]:
    """Return a figure of the book's width and its axes, as `matplotlib.pyplot.subplots` does.

    Parameters
    ----------
    rows, columns
        The grid of panels. More than two columns are hard to read on a phone.
    height
        Inches. By default it follows from the grid.
    **options
        Passed to `matplotlib.pyplot.subplots`.
    """
    if height is None:
        height = 3.4 if rows == columns == 1 else 0.7 + 2.0 * rows
    return plt.subplots(rows, columns, figsize=(WIDTH, height), **options)


def legend(fig: Figure, columns: int = 3) -> None:
    """Put one legend above all the panels, with each label once."""
    entries: dict[str, Artist] = {}
    for ax in fig.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    fig.legend(list(entries.values()), list(entries), loc="outside upper center", ncols=columns)
