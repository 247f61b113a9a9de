"""The paper's own learning rules: gradient descent with a sign term, or with a smoothed one.

Both need a small learning rate to be accurate and are slow with one, so each starts at the
largest stable rate and refines it in stages.
"""

import math
from typing import NamedTuple

import numpy as np

from l1nb._util.jit import kernel
from l1nb._util.loop import map_spins
from l1nb.histories.regression import Regression
from l1nb.histories.updates import Updates

_REFINEMENT = 4  # Each stage is this much finer than the one before.
_BLOCK = 10.0  # Learning rate x steps x updates between checks: about one relaxation time.
_MOST_BLOCKS = 2000


class Descent(NamedTuple):
    """Where a learning rule ended, and the mean number of gradient steps that a spin took."""

    couplings: np.ndarray
    fields: np.ndarray
    steps: float


def sign_rule(
    history: Updates,
    penalty: float,
    *,
    resolution: float = 1e-3,
    start: Descent | None = None,
    n_jobs: int = -1,
) -> Descent:
    """Descend with the term ``-penalty * sign(J)``, stopping at zero whatever would cross it.

    A coupling whose minimum is at zero keeps hopping out of it, by less than the learning
    rate times the penalty. Couplings within that distance are rounded to zero at the end.

    Parameters
    ----------
    history : Updates
    penalty : float
        The paper's Λ. At 0 the result means something only where maximum likelihood exists.
    resolution : float
        The largest hop at the final learning rate, and roughly the accuracy.
    start : Descent, optional
        A warm start, such as the result at a nearby penalty. The default is zero.
    n_jobs : int
    """
    return _learn(history, penalty, resolution, False, start, n_jobs)


def log_cosh_rule(
    history: Updates, penalty: float, mu: float = 1e-3, *, n_jobs: int = -1
) -> Descent:
    """Descend with the smooth penalty ``penalty * mu * log cosh(J / mu)``.

    Nothing is rounded: a coupling that L1 would prune ends at a size of order ``mu``.
    """
    return _learn(history, penalty, mu, True, None, n_jobs)


def _learn(
    history: Updates, penalty: float, width: float, smooth: bool, start: Descent | None, n_jobs: int
) -> Descent:
    if not 0 <= penalty < math.inf:
        raise ValueError(f"The penalty must be finite and not negative, not {penalty}.")
    if not 0 < width < math.inf:
        raise ValueError(f"{'mu' if smooth else 'resolution'} must be positive, not {width}.")
    n = history.n_units
    first = np.zeros((n, n + 1)) if start is None else np.column_stack(start[:2])
    arguments = float(penalty), float(width), smooth, first
    rows = map_spins(_learn_spin, history, *arguments, n_jobs=n_jobs, label="Descending")
    thetas, steps = map(np.array, zip(*rows, strict=True))
    return Descent(thetas[:, :n], thetas[:, n], float(steps.mean()))


def _learn_spin(
    regression: Regression, penalty: float, width: float, smooth: bool, first: np.ndarray
) -> tuple[np.ndarray, int]:
    theta, steps = np.zeros(first.shape[1]), 0
    columns = np.concatenate([regression.penalised, regression.free])
    if regression.count == 0 or len(columns) == 0:
        return theta, steps
    inputs = np.ascontiguousarray(regression.inputs(columns), dtype=float)
    outcomes = np.where(regression.predict(theta)[1] > 0, 1.0, -1.0)
    penalties = penalty * np.isin(columns, regression.penalised)
    weights = first[regression.spin, columns]

    stiffness = np.linalg.eigvalsh(inputs.T @ inputs)[-1]  # No curvature can exceed this.
    stages = math.ceil(math.log(max(penalty / stiffness / width, 1), _REFINEMENT))
    for scale in width * float(_REFINEMENT) ** np.arange(stages, -1, -1):
        mu = scale if smooth else 0.0
        rate = 1 / (stiffness + penalty / mu if smooth else max(stiffness, penalty / scale))
        block = math.ceil(_BLOCK / (rate * len(outcomes)))
        for _ in range(_MOST_BLOCKS):
            before = weights.copy()
            _descend(inputs, outcomes, weights, penalties, rate, mu, block)
            steps += block
            if np.abs(weights - before).max() <= scale:
                break
        else:
            raise RuntimeError(f"Spin {regression.spin} did not settle: raise the penalty.")
    if not smooth:
        weights[np.abs(weights) <= rate * penalties] = 0.0
    theta[columns] = weights
    return theta, steps


@kernel
def _descend(
    inputs: np.ndarray,
    outcomes: np.ndarray,
    weights: np.ndarray,
    penalties: np.ndarray,
    rate: float,
    mu: float,
    steps: int,
) -> None:
    """Take gradient steps in place: with log cosh if ``mu > 0``, or else by the sign rule."""
    for _ in range(steps):
        residuals = inputs @ weights
        for row in range(len(outcomes)):
            residuals[row] = outcomes[row] - 1 + 2 / (1 + math.exp(2 * residuals[row]))  # s - tanh
        gradient = residuals @ inputs
        for j, old in enumerate(weights):
            slope = math.tanh(old / mu) if mu > 0 else np.sign(old)
            new = old + rate * (gradient[j] - penalties[j] * slope)
            crosses = mu == 0 and penalties[j] > 0 and old * new < 0
            weights[j] = 0.0 if crosses else new
