"""The kinetic Ising model with parallel updates, which is the model that `Snapshots` assumes."""

import numpy as np
from numpy.typing import ArrayLike

from l1nb._util.checks import Seed, generator

BURN_IN = 200


def simulate_parallel(
    J: np.ndarray,
    steps: int,
    *,
    fields: ArrayLike = 0.0,
    seed: Seed = None,
) -> np.ndarray:
    """Update all spins at once, ``steps`` times, after a burn-in of `BURN_IN` steps.

    Parameters
    ----------
    J : ndarray of shape (n, n)
        ``J[i, j]`` is the influence of ``j`` on ``i``. The diagonal may be non-zero.
    steps : int
        Number of transitions recorded.
    fields : float or array_like of shape (n,)
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    ndarray of shape (steps + 1, n)
        The states, as int8 values of -1 and +1.
    """
    rng, n, h = generator(seed), len(J), np.asarray(fields)
    states = np.empty((BURN_IN + steps + 1, n), np.int8)
    states[0] = np.where(rng.random(n) < 0.5, 1, -1)
    for t in range(1, len(states)):
        up = (1 + np.tanh(h + J @ states[t - 1])) / 2
        states[t] = np.where(rng.random(n) < up, 1, -1)
    return states[BURN_IN:]
