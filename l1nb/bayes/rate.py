"""Estimate the update rate γ of a history in which only flips were seen.

γ is shared by all spins. Given the couplings, its best value makes the expected number of flips
equal the observed one; given γ, the couplings have a posterior. We look for the γ that reproduces
itself. A single fit would not do in place of the posterior: couplings that follow the noise make
γ too high, which adds false edges, and shrunken ones make it too low.
"""

import numpy as np

from l1nb._util.checks import warn
from l1nb._util.loop import map_spins
from l1nb.bayes.expansion import Point
from l1nb.bayes.inference import learn_prior
from l1nb.histories.flips import Flips
from l1nb.histories.regression import Regression

_MOST_SPINS = 64  # Enough for one number.
_ROUNDS = 4  # Of learning the prior, which need not be as good as for the edges themselves.
# The search covers these multiples of the rate that independent spins would need. Couplings
# mostly hold spins in place, so the true rate is seldom below it and may be far above.
_RANGE = np.log([0.2, 50.0])
_TOLERANCE = 0.02  # The last step in log γ. The error that is left is far smaller.
_MOST_STEPS = 10
_UNSETTLED = 0.02  # A larger mismatch in the number of flips gets a warning.


def estimate_rate(history: Flips, n_jobs: int) -> float:
    """Return γ, in the inverse of the history's unit of time."""
    from scipy.optimize import root_scalar

    if np.count_nonzero(~history.idle) < 2:
        return history._rough_rate  # No bond is possible.
    tried: dict[float, float] = {}

    def mismatch(log_factor: float) -> float:
        """The log of the flips seen over the flips expected, at a multiple of the rough rate."""
        inside = float(np.clip(log_factor, *_RANGE))
        if inside not in tried:
            known = history._at_rate(history._rough_rate * np.exp(inside))
            points = learn_prior(known, 0, n_jobs, _ROUNDS, _MOST_SPINS).points
            counts = map_spins(_flips, known, points, spins=points, n_jobs=n_jobs, label="Rate")
            seen, expected = np.sum(counts, axis=0)
            tried[inside] = float(np.log(seen / expected))
        # Outside the range, go on as if the couplings were fixed, which leads the search back.
        return tried[inside] - (log_factor - inside)

    # If the couplings did not change with γ, this first step would be exact.
    step = mismatch(0.0)
    root = step
    if abs(step) > _TOLERANCE:
        search = root_scalar(
            mismatch, method="secant", x0=0.0, x1=step, xtol=_TOLERANCE, maxiter=_MOST_STEPS
        )
        closest = min(tried, key=lambda log_factor: abs(tried[log_factor]))
        root = search.root if search.converged else closest
        if abs(tried[closest]) > _UNSETTLED:
            root = closest
            warn("The flips do not settle their update rate. If you know it, give Flips a rate.")
    return float(history._rough_rate * np.exp(root))


def _flips(regression: Regression, points: dict[int, Point]) -> tuple[float, float]:
    """How many flips a spin made, and how many its posterior expects."""
    theta, kappa = points[regression.spin]
    return regression.count, regression.predict(kappa * theta)[0].sum()
