"""Two facts about real circuits, which revise the probabilities of all pairs together."""

import numpy as np
from scipy.special import softmax

from l1nb._util import Array

_EXCEPTIONS = 0.03  # How much of its chance a source keeps for the sign that is not its own.


def direct_shares(means: Array, weights: Array, typical: tuple[float, float]) -> Array:
    """Return the share of synapses among the effects of each size in a learnt prior.

    A path through an unrecorded neuron leaves a real effect, but a far smaller one than a synapse
    does, and there are many such paths. So where effects under half the `typical` size for their
    sign number more than a quarter of the larger ones, the excess is put down to those paths.
    """
    share = np.ones(len(means))
    for side, size in zip([means < 0, means > 0], typical, strict=True):
        large = 1 / (1 + (size / 2 / means[side]) ** 8)
        ratio = (weights[side] @ large) / (weights[side] @ (1 - large) + 1e-300)
        share[side] = large + (1 - large) * np.clip(ratio / 4, 0.01, 1)
    return share


def dales_law(chances: Array) -> Array:
    """Revise the probabilities [sign, target, source] of negative and positive edges.

    A neuron's synapses mostly share a sign. Each source is inhibitory, excitatory or mixed, with
    frequencies learnt from the data, so the law has little effect where the data do not obey it.
    """
    totals = chances.sum(axis=(1, 2)) + 1
    negative, positive = totals / totals.sum()
    # Each type moves prior mass between the signs, and leaves the chance of an edge as it was.
    factors = np.array(
        [
            [(1 - _EXCEPTIONS * positive) / negative, _EXCEPTIONS],
            [_EXCEPTIONS, (1 - _EXCEPTIONS * negative) / positive],
            [1.0, 1.0],
        ]
    )
    present = factors[:, :, None, None] * chances
    evidence = np.maximum(1 - chances.sum(axis=0), 0) + present.sum(axis=1)
    by_source, frequencies = np.log(evidence).sum(axis=1), np.ones((3, 1))
    for _ in range(30):
        types = softmax(by_source + np.log(frequencies), axis=0)
        frequencies = types.sum(axis=1, keepdims=True) + 1
    return np.einsum("tj,tsij->sij", types, present / evidence[:, None])
