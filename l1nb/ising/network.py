"""The diluted, asymmetric Sherrington-Kirkpatrick network."""

import math
from numbers import Integral, Real

import numpy as np

from l1nb._util.checks import Seed, generator, require_memory


def diluted_sk(n: int, c: float, g: float, *, seed: Seed = None) -> np.ndarray:
    """Draw a sparse, asymmetric network whose bonds differ only in sign.

    Each bond exists with probability ``c / n``, independently of its reverse, and is
    ``+g / sqrt(c)`` or ``-g / sqrt(c)`` with equal odds. No spin acts on itself.

    Parameters
    ----------
    n : int
        Number of spins.
    c : float
        Mean number of inputs to a spin, with ``0 < c <= n``. The empty diagonal makes
        the exact mean ``c (n - 1) / n``.
    g : float
        Coupling strength: about the spread of a spin's local field.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same bonds and signs at every ``g``.

    Returns
    -------
    ndarray of shape (n, n)
        ``J[i, j]`` is the influence of spin ``j`` on spin ``i``.
    """
    if isinstance(n, bool) or not isinstance(n, Integral) or n < 1:
        raise ValueError(f"n is the number of spins: give an integer of 1 or more, not {n!r}.")
    if not isinstance(c, Real) or not 0 < c <= n:
        raise ValueError(f"c is the mean number of inputs: give 0 < c <= n = {n}, not {c!r}.")
    if not isinstance(g, Real) or not 0 <= g < math.inf:
        raise ValueError(f"g is the coupling strength: give a finite g >= 0, not {g!r}.")
    require_memory(8 * int(n) ** 2, "Reduce n, or build J with scipy.sparse.")

    rng = generator(seed)
    density, strength = c / n, g / math.sqrt(c)
    couplings = np.zeros((n, n))
    for row in couplings:
        draws = rng.random(n)
        row[draws < density] = -strength
        row[draws < density / 2] = strength
    np.fill_diagonal(couplings, 0.0)
    return couplings
