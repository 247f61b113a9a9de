"""Estimate the update rate γ of a history in which only flips were seen.

γ is shared by all spins. Given the couplings, its best value makes the expected number of flips
equal the observed one; given γ, the couplings are a regression. We look for the γ that reproduces
itself. Shrunken couplings would bias it downwards, so each spin's inputs are chosen by L1 and then
fitted again without the penalty.
"""

import numpy as np

from l1nb._util.checks import warn
from l1nb._util.loop import map_spins
from l1nb.histories.flips import Flips
from l1nb.histories.regression import Regression
from l1nb.ising.exact import solve

_MOST_SPINS = 64  # the busiest ones are enough for one number


def estimate_rate(history: Flips, n_jobs: int) -> float:
    """Return γ, in the inverse of the history's unit of time."""
    flips = np.bincount(history.spins, minlength=history.n_units)
    spins = np.flatnonzero(flips >= max(1, np.sort(flips)[-_MOST_SPINS:][0]))

    def mismatch(log_rate: float) -> float:
        known = history._at_rate(history._rough_rate * np.exp(log_rate))
        expected = map_spins(_expected_flips, known, spins=spins, n_jobs=n_jobs, label="Rate")
        return float(np.log(flips[spins].sum() / sum(expected)))

    x, y = 0.0, mismatch(0.0)
    slope = -0.5
    for _ in range(20):
        move = float(np.clip(-y / slope, -0.7, 0.7))
        x, before, y = x + move, y, mismatch(x + move)
        if abs(y) < 1e-3:
            break
        slope = min((y - before) / move, -0.05) if before * y > 0 else (y - before) / move
    if abs(y) > 0.02:
        warn("The flips do not settle their update rate. If you know it, give Flips a rate.")
    return float(history._rough_rate * np.exp(x))


def _expected_flips(regression: Regression) -> float:
    # Noise alone rarely beats this penalty. Refitting noise would bias γ upwards.
    penalty = np.sqrt(2 * np.log(regression.n_units + 1) * regression.count)
    chosen = solve(regression, penalty, 1e-8).columns
    theta = solve(regression, 1e-3 * np.sqrt(regression.count), 1e-8, chosen).dense()[0]
    return float(regression.predict(theta)[0].sum())
