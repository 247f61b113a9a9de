"""Choose the L1 penalty from the data alone.

The paper takes the penalty that misclassifies the fewest bonds of the true network. Without the
true network, the posterior gives the number of errors to *expect* at each penalty.
"""

import numpy as np

from l1nb._util.loop import map_spins
from l1nb.bayes.inference import learn_prior, posterior_rows
from l1nb.histories.base import StateHistory
from l1nb.histories.regression import Regression
from l1nb.ising.exact import largest_penalty, solve

# A coupling survives while its z-score is above about Λ / √curvature. These are the z to try.
_THRESHOLDS = np.geomspace(8, 0.5, 57)
_TOL = 1e-5  # Only which couplings are zero matters here, so the fits can be rough.


def choose_penalty(history: StateHistory, *, n_jobs: int = -1) -> float:
    """Return the penalty at which `fit` is expected to misclassify the fewest bonds.

    A large network is judged by the sample of spins that its prior is learnt from.
    """
    learnt = learn_prior(history, 0, n_jobs)
    spins = list(learnt.points)
    if not spins:
        return 1.0  # No bond is possible, so every penalty gives the same fit.
    rows = posterior_rows(history, learnt, 0, n_jobs, spins)
    # Above this, every spin of the network has lost all its bonds, round-off or not.
    empty = 1.001 * max(map_spins(largest_penalty, history, n_jobs=n_jobs, label="Choosing Λ"))
    penalties = _THRESHOLDS / learnt.error
    penalties = np.append(max(empty, penalties[-1]), penalties[penalties < empty])
    probability = {spin: row.probability for spin, row in zip(spins, rows, strict=True)}
    errors = map_spins(
        _expected_errors,
        history,
        penalties,
        probability,
        spins=spins,
        n_jobs=n_jobs,
        label="Choosing Λ",
    )
    total = np.sum(errors, axis=0)
    # Among many absent bonds, one may well look as likely as not. So a fit must beat the empty
    # network by half an error.
    total[0] -= 0.5
    # Of the penalties that keep equally good bonds, the smallest shrinks them least.
    return float(penalties[total <= total.min() + 1e-6].min())


def _expected_errors(
    regression: Regression, penalties: np.ndarray, probability: dict[int, np.ndarray]
) -> np.ndarray:
    present = probability[regression.spin][regression.penalised]
    kept = solve(regression, penalties, _TOL).dense()[:, regression.penalised] != 0
    return np.where(kept, 1 - present, present).sum(axis=1)
