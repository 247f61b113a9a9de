"""The master equation of a small system, solved exactly on all of its 2**n states."""

import numpy as np
from numpy.typing import ArrayLike

LARGEST = 12


def all_states(n: int) -> np.ndarray:
    """Return the (2**n, n) table of states. Spin i is up in row k if bit i of k is set."""
    if not 1 <= n <= LARGEST:
        raise ValueError(f"Listing every state takes 1 to {LARGEST} spins, not {n}.")
    return 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1) - 1


def rate_matrix(J: np.ndarray, fields: ArrayLike = 0.0) -> np.ndarray:
    """Return the matrix W of the master equation ``dp/dt = W @ p``.

    ``W[b, a]`` is the rate of jumps from state a to state b, and each column sums to zero.
    """
    states = all_states(len(J))
    flip_rates = 1 / (1 + np.exp(2 * states * (states @ J.T + np.asarray(fields))))
    origins = np.arange(len(states))[:, None]
    rates = np.diag(-flip_rates.sum(axis=1))
    rates[origins ^ 2 ** np.arange(len(J)), origins] = flip_rates
    return rates


def stationary(rates: np.ndarray) -> np.ndarray:
    """Return the distribution p with ``rates @ p = 0``."""
    # The equations sum to zero, so one of them can make way for the normalisation.
    equations = np.vstack([np.ones(len(rates)), rates[1:]])
    return np.linalg.solve(equations, np.eye(1, len(rates))[0])


def spectral_gap(rates: np.ndarray) -> float:
    """Return the slowest rate of relaxation. If positive, the stationary state is unique."""
    return float(np.sort(-np.linalg.eigvals(rates).real)[1])


def entropy_production(rates: np.ndarray) -> float:
    """Return the stationary entropy production per unit time: zero only if no current flows."""
    flow = rates * stationary(rates)
    jumps = flow > 0
    forward, backward = flow[jumps], flow.T[jumps]
    return float((forward - backward) @ np.log(forward / backward) / 2)


def beyond_pairs(p: np.ndarray) -> float:
    """Return what the best energy of fields and pair couplings leaves of ``-log p``.

    This is the root mean square over the states, and zero for the Gibbs state of any Ising model.
    """
    n = len(p).bit_length() - 1
    states = all_states(n)
    first, second = np.triu_indices(n, 1)
    terms = np.column_stack([np.ones(len(p)), states, states[:, first] * states[:, second]])
    energy = -np.log(p)
    # Products of distinct spins are orthogonal over the states, so projecting is fitting.
    return float(np.std(energy - terms @ (terms.T @ energy) / len(p)))
