"""L1 learning for a whole network: solve every spin, and report what went wrong."""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from l1nb._util import Array
from l1nb._util.checks import (
    Seed,
    name_list,
    numeric_vector,
    require_memory,
    warn,
)
from l1nb._util.loop import count_jobs, map_spins
from l1nb.histories.base import StateHistory
from l1nb.histories.updates import Updates
from l1nb.ising.approximations.approximate import approximate_path
from l1nb.ising.exact import largest_penalty, solve
from l1nb.results.path import Path, SpinPath

_DEFAULT_STEPS = 100
_NOISE_COUPLINGS = 50  # The default path ends where noise alone admits this many to each unit...
_FEWEST_SIGMAS = 0.05  # ...or, in a small network, where it admits 96% of all couplings.
_TRUE_COUPLINGS = 5  # to each unit: the paper's c, as a guess for the estimate of memory
_MEAN_COUPLINGS = 20.0  # to each unit, over a default path: the same kind of guess


def exact_path(history: StateHistory, penalties: Array | None, tol: float, n_jobs: int) -> Path:
    """Minimise every spin's cost at each penalty; by default, at 100 of them."""
    if penalties is None:
        penalties = _default_penalties(history, n_jobs)
    rows = map_spins(solve, history, penalties, tol, n_jobs=n_jobs)
    _report(rows, history, penalties, tol)
    return Path.from_spins(rows, penalties, history.names, tol)


def approximated_path(
    history: Updates,
    penalties: Array | None,
    method: str,
    fisher: str,
    tol: float,
    seed: Seed,
    n_jobs: int,
) -> Path:
    """Follow one of the paper's approximations, and report it at each penalty."""
    if penalties is None:
        penalties = _default_penalties(history, n_jobs)
    check_memory(history, 0 * penalties, n_jobs)  # They start from the dense, unpenalised fit.
    rows = approximate_path(
        history, penalties, method=method, fisher=fisher, tol=tol, seed=seed, n_jobs=n_jobs
    )
    _report(rows, history, penalties, math.inf)
    return Path.from_spins(rows, penalties, history.names, tol)


def check_penalties(penalties: ArrayLike) -> Array:
    """Return the penalties as an array of floats, none of them negative."""
    grid = numeric_vector(penalties, "penalties").astype(float)
    if not len(grid):
        raise ValueError("penalties is empty. Give at least one, or None for the default.")
    if grid.min() < 0:
        raise ValueError(f"A penalty cannot be negative, and {grid.min():g} is. Use 0 or more.")
    return grid


def check_memory(history: StateHistory, penalties: Array | None, n_jobs: int) -> None:
    """Estimate how many couplings noise alone keeps, and refuse a job that cannot hold them."""
    n, count = history.n_units, history.mean_count
    kept = np.full(_DEFAULT_STEPS, _MEAN_COUPLINGS)
    if penalties is not None:
        by_noise = n * np.array([math.erfc(x) for x in penalties / math.sqrt(2 * count)])
        kept = np.minimum(_TRUE_COUPLINGS + by_noise, np.where(penalties > 0, min(n, count), n))
    # In bytes: a worker holds about five square matrices of floats and five copies of its rows.
    # The result has 16 for each non-zero coupling, and one dense matrix is made from it.
    solving = count_jobs(n_jobs) * (40 * kept.max() ** 2 + 5 * history.regression_bytes)
    require_memory(
        8.0 * n * n + 16 * n * kept.sum() + solving,
        f"Use fewer than {n:,} units, fewer or larger penalties, or a smaller n_jobs.",
    )


def _default_penalties(history: StateHistory, n_jobs: int) -> Array:
    """Geometric steps down from the smallest penalty that prunes every coupling."""
    top = max(map_spins(largest_penalty, history, n_jobs=n_jobs, label="Largest penalty"))
    # Start just above it, for the sake of rounding. If no input has any effect, any scale will do.
    top = top * (1 + 1e-9) if top > 1e-6 else 1.0
    # With no coupling, a gradient is noise with a spread of about √count.
    admitted = min(1.0, _NOISE_COUPLINGS / history.n_units)
    sigmas = max(_FEWEST_SIGMAS, NormalDist().inv_cdf(1 - admitted / 2))
    return np.geomspace(top, min(sigmas * math.sqrt(history.mean_count), top / 2), _DEFAULT_STEPS)


def _report(rows: list[SpinPath], history: StateHistory, penalties: Array, tol: float) -> None:
    """Warn of spins with no minimum, or unfinished. Approximations pass an infinite `tol`."""
    unbounded = ~np.array([row.bounded for row in rows]) & ~history.idle[:, None]
    if unbounded.any():
        always = tol < math.inf and penalties[unbounded.any(axis=0)].any()
        where = "at any penalty" if always else "at penalty 0"
        warn(
            f"No maximum of the likelihood exists {where} for these spins, whose outcomes can be "
            f"separated: {name_list(history.names, np.flatnonzero(unbounded.any(axis=1)))}. "
            "They are fitted under a unit Gaussian prior."
        )
    violation = np.array([row.violation for row in rows]).max(axis=1)
    if (unfinished := ~(violation <= tol)).any():
        warn(
            f"The solver stopped at a violation of {violation.max():.1e}, above tol={tol:g}, for "
            f"spins {name_list(history.names, np.flatnonzero(unfinished))}. Try a larger tol."
        )
