"""Posteriors of bonds whose evidence is independent: one parabola for each, with no sampling."""

from collections.abc import Sequence

import numpy as np

from l1nb._util import Array
from l1nb.bayes.posterior import Posterior, Quadratic, sample
from l1nb.bayes.prior import ROUNDS, Prior, first_prior, improve

# The prior must reach the largest estimate. This precision, that of a coupling known to within
# ½, shrinks the wild estimates of pairs that have next to no data.
_TAMING = 4.0


def parabolas(estimates: Array, precisions: Array) -> Quadratic:
    """The cost of one target's couplings, from arrays of shape (sources, shapes)."""
    return Quadratic(precisions * estimates, precisions, np.empty((0, 0)), np.zeros_like(estimates))


def posterior_of_parabolas(quadratic: Quadratic, prior: Prior) -> Posterior:
    """The exact posterior."""
    return sample(quadratic, prior, 1, 0)


def prior_of_parabolas(quadratics: Sequence[Quadratic], n_units: int, shapes: Array) -> Prior:
    """Learn the prior from some targets. `shapes` has each shape's weight before any data."""
    quadratics = [each for each in quadratics if each.score.size]
    if not quadratics:
        return first_prior(np.ones(1), 1.0, n_units, shapes)
    precisions = np.concatenate([each.precision for each in quadratics])
    largest = max(np.abs(each.score / (each.precision + _TAMING)).max() for each in quadratics)
    prior = first_prior(precisions, largest, n_units, shapes)
    for _ in range(ROUNDS):
        posteriors = [posterior_of_parabolas(each, prior) for each in quadratics]
        components = np.concatenate([each.components for each in posteriors])
        counts = np.sum([each.shapes.sum(axis=1) for each in posteriors], axis=0)
        prior = improve(prior, components, counts, shapes)
    return prior
