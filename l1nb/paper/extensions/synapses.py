"""The classical test for a synapse, and scores against a known circuit."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d
from scipy.special import kl_div

from l1nb.results.network import Network
from l1nb.results.scores import roc_curve
from l1nb.spikes.correlograms import count_pairs
from l1nb.spikes.trains import Spikes


class Tally(NamedTuple):
    """The edges of a list that are true and false, and the true ones of the wrong sign."""

    true: int
    false: int
    wrong_sign: int

    @property
    def false_share(self) -> float:
        """The share of the list that is false."""
        return self.false / max(self.true + self.false, 1)


def smoothed_correlogram(spikes: Spikes) -> np.ndarray:
    """Score each pair by how far its correlogram departs from a smoothed copy of itself.

    Bins are 1 ms. The copy uses a Gaussian of 10 ms whose central bin has 40% of its weight. The
    score is the largest Poisson deviance of three adjacent bins, at lags of 1 to 25 ms.
    """
    counts = count_pairs(*spikes.binned(0.001), spikes.n_units, 60).astype(float)
    lags = np.arange(-30, 31)
    window = np.exp(-((lags / 10) ** 2) / 2) * np.where(lags == 0, 0.4, 1)
    smooth = convolve1d(counts, window / window.sum())
    observed, expected = (convolve1d(c, np.ones(3))[:, :, 62:85] for c in (counts, smooth))
    return 2 * kl_div(observed, expected).max(axis=2)


def ranking(scores: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """Return the area under the ROC curve and the average precision. Ties share a precision."""
    pairs = ~np.eye(len(weights), dtype=bool)
    every, true = np.sort(scores[pairs]), np.sort(scores[pairs & (weights != 0)])
    hits, listed = (len(ranked) - np.searchsorted(ranked, true) for ranked in (true, every))
    return 1 - roc_curve(scores, weights).epsilon, float(np.mean(hits / listed))


def tally(network: Network, weights: np.ndarray, fdr: float = 0.1) -> Tally:
    """Compare ``network.edges(fdr)`` with the true weights."""
    bonds = network._edge_indices(fdr)
    agreement = np.sign(weights[bonds]) * np.sign(network.couplings[bonds])
    return Tally(*(int(np.sum(kind)) for kind in (agreement != 0, agreement == 0, agreement < 0)))
