"""One step on one unit's posterior, with its background and its couplings fitted together.

The cost is expanded about the current local field, which makes it a weighted least squares
problem. The background is integrated out of that exactly. What remains is a quadratic in the
couplings alone, for the same sampler as serves every other history.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from l1nb._util import Array
from l1nb.bayes.expansion import kappa_for
from l1nb.bayes.posterior import Posterior, Quadratic, sample
from l1nb.bayes.prior import Prior
from l1nb.bayes.remainder import measure
from l1nb.bayes.tables.basis import Basis
from l1nb.bayes.tables.ridge import FREE_VARIANCE, Ridge
from l1nb.bayes.tables.scales import Candidates, Evidence

# The expansion is poor further than this from where it was taken, so no row moves further at once.
_LONGEST_STEP = 1.0


class UnitFit(NamedTuple):
    """Where one unit's fit stands.

    Attributes
    ----------
    local_field : ndarray of shape (rows,)
        The posterior mean of H, times the factor `attenuation`.
    kappa : float
        The factor that allows for the spread of H about that mean: see `bayes.expansion`.
    couplings, probability, standard_errors : ndarray of shape (units,)
        The unit's row of the network.
    field : float
        Its external field.
    loadings : ndarray of shape (signals,)
        The weight with which each hidden signal reaches the unit.
    """

    local_field: Array
    kappa: float
    couplings: Array
    probability: Array
    standard_errors: Array
    field: float
    loadings: Array

    @property
    def predicted(self) -> Array:
        """The expected state in each row."""
        return np.tanh(self.kappa * self.local_field)


class Step(NamedTuple):
    """A unit's new fit, and what it has to say about the priors that all units share."""

    fit: UnitFit
    evidence: Evidence
    posterior: Posterior | None
    precision: Array
    signal_weights: Array  # See `Signals`.
    signal_pulls: Array


@dataclass(frozen=True)
class UnitRegression:
    """One unit's data, its background and its last fit.

    Attributes
    ----------
    outcomes : ndarray of shape (rows,)
        ±1, or 0 in a row that is not fitted.
    inputs : ndarray of shape (rows, units)
        The states before each row; a missing one is replaced by its expected value.
    attenuation : ndarray of shape (rows,)
        The factor by which the doubt about missing inputs weakens H.
    variances : ndarray of shape (blocks,)
        The prior variance of each block of the basis.
    known, signals : ndarray of shape (rows, k)
        Dense columns of about unit variance: covariates and the like, and the hidden signals.
    """

    unit: int
    outcomes: Array
    inputs: Array
    attenuation: Array
    basis: Basis
    candidates: Candidates
    variances: Array
    known: Array
    signals: Array
    last: UnitFit


def step(regression: UnitRegression, prior: Prior | None, sweeps: int, seed: int) -> Step:
    """Expand once about the last fit, and sample. With no prior, hold the couplings at zero."""
    unit, last, attenuation = regression.unit, regression.last, regression.attenuation
    n, seen, predicted = len(last.couplings), regression.outcomes != 0, last.predicted
    curvature = seen * last.kappa * (1 - predicted**2)
    weights = curvature * attenuation**2
    # Each row's cost is now weight * H² / 2 - pull * H.
    pulls = attenuation * (curvature * last.local_field + seen * (regression.outcomes - predicted))

    dense = np.column_stack([regression.inputs[:, unit], regression.signals, regression.known])
    dense_variances = np.append(FREE_VARIANCE, np.ones(dense.shape[1] - 1))
    ridge = Ridge(regression.basis, regression.variances, dense, dense_variances, weights)
    background = ridge.solve(ridge.sums(pulls))

    couplings, probability, errors, precision = np.zeros((4, n))
    posterior, spread = None, 0.0
    if prior is not None:
        others = np.arange(n) != unit
        quadratic, mimicry = _quadratic(regression, ridge, pulls, background)
        posterior = sample(quadratic, prior, sweeps, seed)
        couplings[others], probability[others] = posterior.mean, posterior.probability
        errors[others], precision = posterior.standard_errors, quadratic.precision
        background = background - mimicry @ couplings[others]
        away = (posterior.draws - posterior.draws.mean(axis=0)).T
        spread = np.vdot(away, quadratic.cross @ away + precision[:, None] * away) / len(away.T)

    mean = regression.inputs @ couplings + ridge.predict(background)
    # The random stream comes from the data, so that renumbering the units changes nothing.
    rng = np.random.default_rng([seed, np.flatnonzero(regression.outcomes > 0).sum()])
    residuals = pulls - weights * mean
    evidence = regression.candidates.evidence(ridge, residuals, rng)
    # H varies about its mean by the number of fitted parameters, over the total weight.
    fitted = spread + 1 + dense.shape[1] + regression.variances @ evidence.expected
    kappa = float(kappa_for(fitted / max(weights.sum(), 1.0)))
    move = np.clip(attenuation * mean - last.local_field, -_LONGEST_STEP, _LONGEST_STEP)

    of_hats, of_dense = np.split(background, [-dense.shape[1]])
    couplings[unit], field = of_dense[0], of_hats[regression.basis.block.argmax()]
    loadings = of_dense[1 : 1 + regression.signals.shape[1]]
    fit = UnitFit(
        last.local_field + move,
        kappa,
        couplings,
        probability,
        errors,
        field,
        loadings,
    )
    signal_pulls = residuals + weights * (regression.signals @ loadings)
    return Step(fit, evidence, posterior, precision, weights, signal_pulls)


def _quadratic(
    regression: UnitRegression, ridge: Ridge, pulls: Array, background: Array
) -> tuple[Quadratic, Array]:
    """The cost of the couplings, and the background that mimics each source."""
    inputs, others = regression.inputs, np.arange(regression.inputs.shape[1]) != regression.unit
    rooted = np.sqrt(ridge.weights)[:, None] * inputs
    gram = rooted.T @ rooted
    rooted *= np.sqrt(ridge.weights)[:, None]
    overlap = ridge.sums(rooted)[:, others]
    mimicry = ridge.solve(overlap)
    cross = gram[np.ix_(others, others)] - overlap.T @ mimicry
    score = (pulls @ inputs)[others] - background @ overlap
    precision = np.maximum(cross.diagonal(), 0)
    np.fill_diagonal(cross, 0)
    start, last = regression.last.couplings[others], regression.last

    def gradients_at(shifts: Array) -> Array:
        slopes = np.tanh(last.kappa * (last.local_field + shifts[:, None] * regression.attenuation))
        slopes *= regression.attenuation * (regression.outcomes != 0)
        return np.column_stack([slopes.sum(axis=1), (slopes @ inputs)[:, others]])

    along_field = np.append(ridge.weights.sum(), (ridge.weights @ inputs)[others])
    remainder = measure(gradients_at, along_field, precision)
    return Quadratic(score, precision, cross, start, remainder), mimicry
