"""The landing page's picture: from a hidden network to its reconstruction."""

import numpy as np
from matplotlib.colors import FuncNorm
from matplotlib.figure import Figure

from l1nb.histories.updates import Updates
from l1nb.paper.display import style
from l1nb.results.fit import Fit


def draw_overview(J: np.ndarray, history: Updates, unpenalised: Fit, pruned: Fit) -> Figure:
    """Draw the true couplings, the start of the history, and the fits without and with L1."""
    fig, ((truth, activity), (dense, sparse)) = style.figure(2, 2, height=6.0)
    # L1 shrinks the bonds that it keeps. On a square-root scale they stay easy to see.
    limit = np.abs(J).max()
    scale = FuncNorm(
        (lambda x: np.sign(x) * np.abs(x) ** 0.5, lambda y: y * np.abs(y)), -limit, limit
    )
    for ax, couplings, title in [
        (truth, J, "(a) The hidden network"),
        (dense, unpenalised.couplings, "(c) Maximum likelihood"),
        (sparse, pruned.couplings, "(d) With the L1 penalty"),
    ]:
        image = ax.imshow(couplings, cmap="RdBu_r", norm=scale)
        ax.set(title=title, xlabel="source $j$", ylabel="target $i$")
    bar = fig.colorbar(image, ax=fig.axes, location="bottom", shrink=0.6, aspect=35, pad=0.02)
    bar.set_label("coupling $J_{ij}$")
    bar.set_ticks([-limit, -limit / 4, 0, limit / 4, limit])
    bar.ax.xaxis.set_major_formatter("{x:.2f}")

    states = history.snapshots(0.5).states[:120]
    activity.imshow(states.T, cmap="Greys", vmin=-1, vmax=1.6, aspect=len(states) / len(J))
    activity.set(title="(b) What we see", xlabel="time (dark: up)", ylabel="spin $i$")
    for ax in (truth, activity, dense, sparse):
        ax.set(xticks=[], yticks=[])
        ax.spines[:].set_visible(True)
    return fig
