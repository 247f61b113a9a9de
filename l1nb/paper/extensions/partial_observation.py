"""Ways to see less of a history, and the scores that say what each one costs."""

from typing import NamedTuple

import numpy as np

from l1nb.histories.flips import Flips
from l1nb.histories.updates import Updates
from l1nb.results.network import Network
from l1nb.results.path import Path
from l1nb.results.scores import roc_curve


class Score(NamedTuple):
    """ε of the L1 path and of `infer`, and the true and false edges at ``fdr=0.1``."""

    path_epsilon: float
    epsilon: float
    true: int
    false: int


def score(path: Path, network: Network, J: np.ndarray) -> Score:
    """Score two reconstructions from the same history against the true network."""
    listed = edge_mask(network)
    return Score(
        roc_curve(path.survival, J).epsilon,
        roc_curve(network.probability, J).epsilon,
        int(np.sum(listed & (J != 0))),
        int(np.sum(listed & (J == 0))),
    )


def edge_mask(network: Network, fdr: float = 0.1) -> np.ndarray:
    """Return ``network.edges(fdr)`` as a matrix of booleans, with a row for each target."""
    listed = np.zeros(network.probability.shape, bool)
    listed[network._edge_indices(fdr)] = True
    return listed


def flips_as_updates(flips: Flips) -> Updates:
    """Make the mistake of treating the flips as if there had been no other updates."""
    return Updates(flips.initial, flips.spins, flips._values, flips.times, names=flips.names)
