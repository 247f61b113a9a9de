"""The paper's Approximations 1, 2 and 3 to the path of L1 fits."""

import itertools
import math
import warnings
from collections.abc import Sequence

import numpy as np

from l1nb._util.checks import Seed, generator, require_memory
from l1nb._util.jit import kernel
from l1nb._util.loop import count_jobs, map_spins
from l1nb._util.progress import progress
from l1nb.histories.regression import Regression
from l1nb.histories.updates import Updates
from l1nb.ising.approximations.fisher import OwnUpdates, States
from l1nb.ising.approximations.pruning import (
    STEP,
    Pruning,
    Variant,
    diagonal_of_inverse,
    inverse,
)
from l1nb.ising.dynamics import simulate
from l1nb.ising.exact import solve
from l1nb.results.path import SpinPath

VARIANTS = {
    "approx1": Variant(inverse, survivors_only=True),
    "approx2": Variant(diagonal_of_inverse),
    "approx3": Variant(diagonal_of_inverse, straight=True),
}

_CELLS_AT_ONCE = 1 << 21  # penalties × rows, in the check of optimality; it bounds the memory
_MOST_NEWTON_STEPS = 500  # A few are usual; this only guarantees an end.
_FIELD_TOL = 1e-12  # per update: far below any `tol`, so that the violation is the couplings' own
_TINY_CURVATURE = 1e-9  # prevents a division by zero when every tanh H is ±1
_LARGEST_FIELD = 300.0  # exp(2H) would overflow soon after


def approximate_path(
    history: Updates,
    penalties: np.ndarray,
    *,
    method: str,
    fisher: str,
    tol: float,
    seed: Seed,
    n_jobs: int,
) -> list[SpinPath]:
    """Follow each spin's couplings from Λ = 0, and report them at `penalties`.

    A pruned bond never returns. A spin whose outcomes can be separated starts from its fit under
    the unit Gaussian prior, keeps that prior's curvature, and is unbounded at every penalty.
    """
    variant, until = VARIANTS[method], penalties.max()
    n, longest = history.n_units, np.bincount(history.spins).max()
    # In bytes: two copies of a spin's inputs and eight of its Fisher matrix for each worker, and
    # with simulations two matrices for every spin at once.
    require_memory(
        16.0 * n * (longest + 4 * n) * count_jobs(n_jobs) + 16.0 * n**3 * (fisher == "simulated"),
        'Use method="exact", or fewer units; fisher="simulated" needs the most.',
    )
    source: States | Sequence[Pruning] | None = None
    if fisher == "history":
        source = States.of(history)
    elif fisher == "simulated":
        source = map_spins(_begin, history, variant, tol, n_jobs=n_jobs, label="Fitting")
        run_on_simulations(source, history, until, seed)
    return map_spins(
        _spin_path, history, penalties, variant, source, tol, n_jobs=n_jobs, label="Pruning"
    )


def begin(regression: Regression, start: SpinPath, variant: Variant, step: float = STEP) -> Pruning:
    """Set up one spin's equation, given its exact path whose first penalty is 0."""
    prior = 0.0 if start.bounded[0] else 1.0
    return Pruning(start.dense()[0], regression.penalised, regression.count, prior, variant, step)


def run_on_simulations(
    spins: Sequence[Pruning], history: Updates, until: float, seed: Seed
) -> None:
    """Step all spins together, with Fisher matrices from new simulations of the current model.

    Each simulation is as long as the history, and leaves out its idle units.
    """
    rng, active = generator(seed), np.flatnonzero(~history.idle)
    updates = np.count_nonzero(~history.idle[history.spins])

    def evaluate(thetas: np.ndarray) -> None:
        model = thetas[active]
        with warnings.catch_warnings(action="ignore"):  # An overfitted model may well be ordered.
            run = simulate(model[:, active], updates / len(active), fields=model[:, -1], seed=rng)
        states, initial = States.of(run), np.ones(len(spins))
        initial[active] = states.initial
        states = States(initial, active[states.flips].astype(np.uint32), states.shares)
        for spin, theta in zip(spins, thetas, strict=True):
            if not spin.finished:
                spin.evaluate(states.fisher, theta)

    for steps in progress(itertools.count(), label="Pruning"):
        moving = [spin for spin in spins if not spin.finished]
        if not moving or moving[0].penalty >= until:
            break
        if not steps:
            evaluate(np.array([spin.theta for spin in spins]))
        stride = min(spin.stride() for spin in moving)
        if stride < np.inf:
            evaluate(np.array([s.theta if s.finished else s.midpoint(stride) for s in spins]))
        for spin in moving:
            spin.advance(stride)


def _begin(regression: Regression, variant: Variant, tol: float) -> Pruning:
    return begin(regression, solve(regression, np.zeros(1), tol), variant)


def _spin_path(
    regression: Regression,
    penalties: np.ndarray,
    variant: Variant,
    source: States | Sequence[Pruning] | None,
    tol: float,
) -> SpinPath:
    """One spin's path. `source` has the states to average over, or else the finished solutions."""
    if not len(regression.penalised):
        return solve(regression, penalties, tol)
    if source is None or isinstance(source, States):
        spin = _begin(regression, variant, tol)
        states = OwnUpdates(regression) if source is None else source
        spin.run(states.fisher, penalties.max())
    else:
        spin = source[regression.spin]
    thetas = spin.at(penalties)
    size = max(1, _CELLS_AT_ONCE // regression.rows)
    violation = [
        _fit_fields_and_check(regression, thetas[k : k + size], penalties[k : k + size])
        for k in range(0, len(penalties), size)
    ]
    return SpinPath.from_dense(thetas, np.concatenate(violation), not spin.prior)


def _fit_fields_and_check(
    regression: Regression, thetas: np.ndarray, penalties: np.ndarray
) -> np.ndarray:
    """Refit the external field in each row of `thetas`, and return each row's KKT violation."""
    inputs = regression.inputs(regression.penalised).astype(float)
    couplings, outcomes = thetas[:, regression.penalised], regression.outcomes.astype(float)
    residuals = couplings @ inputs.T
    _fit_fields(residuals, outcomes, thetas, penalties > 0)
    gradient, penalty = residuals @ inputs, penalties[:, None]
    violation = np.abs(gradient - penalty * np.sign(couplings)) - penalty * (couplings == 0)
    return np.maximum(violation.max(axis=1), np.abs(residuals.sum(axis=1))) / regression.count


@kernel
def _fit_fields(
    sums: np.ndarray, outcomes: np.ndarray, thetas: np.ndarray, wanted: np.ndarray
) -> None:
    """Fit the external field of each wanted row of `thetas`, its couplings held fixed.

    Each row of `sums` comes in as Σ J s at every update, and leaves as the residuals y − tanh H.
    """
    count = len(outcomes)
    prior = 1.0 if abs(outcomes.sum()) == count else 0.0  # One outcome only: h would be infinite.
    odds = np.empty(count)
    for k in range(len(sums)):
        first = thetas[k, -1]
        for t in range(count):
            odds[t] = math.exp(2 * min(max(sums[k, t] + first, -_LARGEST_FIELD), _LARGEST_FIELD))
        for _ in range(_MOST_NEWTON_STEPS):
            factor = math.exp(2 * (thetas[k, -1] - first))
            slope, curvature = -prior * thetas[k, -1], prior + _TINY_CURVATURE
            for t in range(count):
                mean = 1 - 2 / (1 + factor * odds[t])
                sums[k, t] = outcomes[t] - mean
                slope += sums[k, t]
                curvature += 1 - mean**2
            if abs(slope) <= _FIELD_TOL * count or not wanted[k]:
                break
            # A step d changes the curvature by at most exp(2d), so this one cannot overshoot.
            thetas[k, -1] += math.copysign(math.log1p(2 * abs(slope) / curvature), slope) / 2
