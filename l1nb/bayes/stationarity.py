"""A test of whether the external fields change over a history that is fitted with constant ones."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from l1nb._util import Array
from l1nb._util.loop import map_spins
from l1nb.histories.base import StateHistory
from l1nb.histories.regression import Regression
from l1nb.results.network import Network

_STRETCHES = np.array([4, 16, 64, 256])  # The history is cut in these many, to see any time scale.
_MOST_SPINS = 64  # A change that matters shows in a sample of this many.
_FALSE_ALARM = 1e-6
# The residuals must also scatter this much more than chance, so that only a plain change counts.
_EXCESS = 1.25


def changing_fields(history: StateHistory, network: Network, n_jobs: int) -> Iterator[str]:
    """Yield a sentence if the residuals add up to too much over stretches of the history."""
    active = np.flatnonzero(~history.idle)
    if len(active) < 2:
        return
    spins = active[:: -(-len(active) // _MOST_SPINS)]
    sums = map_spins(_chi_square, history, network, spins=spins, n_jobs=n_jobs, label="Checking")
    observed, expected = np.sum(sums, axis=0)
    if np.any((observed > _EXCESS * expected) & (chdtrc(expected, observed) < _FALSE_ALARM)):
        yield (
            "The external fields plainly change over the recording, which makes false edges. That "
            "is allowed for only in Snapshots. Fit a steady stretch, or a table of the states."
        )


def _chi_square(regression: Regression, network: Network) -> Array:
    """For each number of stretches, the χ² of one spin's residuals, and its degrees of freedom."""
    spin = regression.spin
    theta = np.append(network.couplings[spin], network.fields[spin])
    theta[:-1] *= network.probability[spin] > 0.05  # The rest cost time, and change nothing.
    residuals, variances = regression.derivatives(theta)
    result = np.zeros((2, len(_STRETCHES)))
    for k, count in enumerate(_STRETCHES):
        stretch = np.arange(regression.rows) * count // max(regression.rows, 1)
        total, variance = (np.bincount(stretch, each, count) for each in (residuals, variances))
        enough = variance > 2  # Or the sum is far from Gaussian.
        result[:, k] = np.sum(total[enough] ** 2 / variance[enough]), enough.sum()
    return result
