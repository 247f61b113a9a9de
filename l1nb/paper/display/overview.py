"""The landing page's picture: from a hidden network to its reconstruction."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from l1nb.histories.updates import Updates
from l1nb.paper.display import style
from l1nb.results.fit import Fit

_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) - 0.5


def draw_overview(J: np.ndarray, history: Updates, unpenalised: Fit, pruned: Fit) -> Figure:
    """Draw the true couplings, the start of the history, and the fits without and with L1."""
    fig, ((truth, activity), (dense, sparse)) = style.figure(2, 2, height=6.0)
    limit = np.abs([J, unpenalised.couplings, pruned.couplings]).max()
    for ax, couplings, title in [
        (truth, J, "(a) The hidden network"),
        (dense, unpenalised.couplings, "(c) Fit with no penalty"),
        (sparse, pruned.couplings, "(d) Fit with the L1 penalty"),
    ]:
        image = ax.imshow(couplings, cmap="seismic", vmin=-limit, vmax=limit)
        # L1 shrinks the couplings that it keeps, and without an outline many would look like zero.
        outlines = np.argwhere(couplings.T)[:, None] + _SQUARE
        ax.add_collection(LineCollection(list(outlines), color=style.BLACK, linewidth=0.25))
        ax.set(title=title, xlabel="source $j$", ylabel="target $i$")
    bar = fig.colorbar(image, ax=fig.axes, location="bottom", shrink=0.6, aspect=35, pad=0.02)
    bar.set_label("coupling $J_{ij}$")

    states = history.snapshots(0.5).states[:120]
    activity.imshow(states.T, cmap="Greys", vmin=-1, vmax=1.6, aspect=len(states) / len(J))
    activity.set(title="(b) What we see", xlabel="time (dark: up)", ylabel="spin $i$")
    for ax in (truth, activity, dense, sparse):
        ax.set(xticks=[], yticks=[])
        ax.spines[:].set_visible(True)
    return fig
