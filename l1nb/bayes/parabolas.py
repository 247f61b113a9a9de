"""Posteriors of bonds whose evidence is independent: one parabola for each, with no sampling."""

import numpy as np

from l1nb._util import Array
from l1nb.bayes.posterior import Posterior, Quadratic, sample
from l1nb.bayes.prior import ROUNDS, first_prior, improve

# The prior must reach the largest estimate. This precision, that of a coupling known to within
# ½, shrinks the wild estimates of pairs that have next to no data.
_TAMING = 4.0


def independent_posteriors(estimates: Array, errors: Array) -> list[Posterior]:
    """Learn a prior, and give each target's posterior. The arrays are (targets, sources)."""
    precisions = errors**-2
    quadratics = [
        Quadratic(precision * estimate, precision, np.empty((0, 0)), np.zeros_like(estimate))
        for estimate, precision in zip(estimates, precisions, strict=True)
    ]
    largest = np.abs(precisions * estimates / (precisions + _TAMING)).max()
    prior = first_prior(precisions, largest, len(estimates))
    for _ in range(ROUNDS):
        components = [sample(each, prior, 1, 0).components for each in quadratics]
        prior = improve(prior, np.concatenate(components))
    return [sample(each, prior, 1, 0) for each in quadratics]
