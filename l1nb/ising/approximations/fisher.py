"""A spin's Fisher matrix, averaged over all the states of a history or over its own updates."""

import math
from typing import NamedTuple, Self

import numpy as np

from l1nb._util.jit import kernel
from l1nb.histories.regression import Regression
from l1nb.histories.updates import Updates

_LANES = 8  # Rows are padded to a multiple of this, so that their loop is all vector code.
_LARGEST_FIELD = 150.0  # Beyond this local field, exp(4H) comes near overflow.


class States(NamedTuple):
    """The successive distinct states of a history, each one flip from the last.

    Attributes
    ----------
    initial : ndarray, shape (n,)
    flips : ndarray, shape (flips,)
        The spin whose flip ends each state but the last.
    shares : ndarray, shape (flips + 1,)
        The share of all updates that were made in each state.
    """

    initial: np.ndarray
    flips: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, history: Updates) -> Self:
        """Collect a history's states. The updates of its idle units do not count."""
        size = len(history.spins)
        flips, updates = np.empty(size, np.uint32), np.zeros(size + 1)
        state = history.initial.copy()
        count = _find_flips(state, history.spins, history.values, history.idle, flips, updates)
        shares = updates[: count + 1] / max(updates.sum(), 1)
        return cls(history.initial.astype(np.float64), flips[:count].copy(), shares)

    def fisher(self, theta: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Average ``(1 - tanh(H)**2) * s[j] * s[k]`` over the states, for one target spin.

        Parameters
        ----------
        theta : ndarray, shape (n + 1,)
            The target's couplings, zero outside `columns`, and then its external field.
        columns : ndarray of int, shape (m + 1,)
            The sources wanted, and last of all n, the external field, whose "spin" is always 1.

        Returns
        -------
        ndarray, shape (m + 1, m + 1)
        """
        return _average(self.initial, self.flips, self.shares, theta, columns)


class OwnUpdates(NamedTuple):
    """The states in which one spin was updated, and the same average over those alone."""

    regression: Regression

    def fisher(self, theta: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """As `States.fisher`. This one is the true curvature of the spin's cost, per update."""
        return self.regression.expand(theta, columns)[1] / self.regression.rows


@kernel
def _find_flips(
    state: np.ndarray,
    spins: np.ndarray,
    values: np.ndarray,
    skipped: np.ndarray,
    flips: np.ndarray,
    updates: np.ndarray,
) -> int:
    """List the spins that flip, and count the updates made in each state. Return how many flip."""
    count = 0
    for step in range(len(spins)):
        spin = spins[step]
        if not skipped[spin]:
            updates[count] += 1
            flips[count] = spin
            count += state[spin] != values[step]
            state[spin] = values[step]
    return count


@kernel
def _average(
    initial: np.ndarray,
    flips: np.ndarray,
    shares: np.ndarray,
    theta: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    """Sum by parts, at a cost of flips x m where the plain sum costs updates x m x m.

    The product s[j] s[k] changes only when j or k flips. Its weighted sum is therefore the total
    weight times its last value, plus, at each such flip, twice the weight so far times its value
    before the flip.
    """
    m = len(columns) - 1
    width = (m + _LANES) // _LANES * _LANES
    place = np.full(len(initial), m, np.uint32)  # each spin's row in the matrix; m if it has none
    state, couplings, factors = np.zeros(width), np.empty(m), np.empty((m, 2))
    state[m], local_field, largest = 1.0, theta[-1], abs(theta[-1])
    for j in range(m):
        place[columns[j]], state[j], couplings[j] = j, initial[columns[j]], theta[columns[j]]
        factors[j, 0], factors[j, 1] = math.exp(4 * couplings[j]), math.exp(-4 * couplings[j])
        local_field += couplings[j] * state[j]
        largest += abs(couplings[j])

    # Merge the states that differ only in spins that are not wanted.
    flipped, weights = np.empty(len(shares), np.uint32), np.empty(len(shares))
    count, share = 0, 0.0
    for flip in range(len(flips)):
        share += shares[flip]
        row = place[flips[flip]]
        flipped[count], weights[count] = row, share
        count += row < m
        share *= row == m
    weights[count] = share + shares[-1]

    # A flip multiplies exp(2H) by a fixed factor, which spares an exponential unless it overflows.
    odds, total = math.exp(2 * local_field), 0.0
    sums = np.zeros((m + 1, width))
    for flip in range(count + 1):
        if largest > _LARGEST_FIELD:
            odds = math.exp(-2 * abs(local_field))
        total += weights[flip] * 4 * odds / (1 + odds) ** 2
        if flip == count:
            break
        j = flipped[flip]
        before = state[j]
        scale = 2 * total * before
        for k in range(width):
            sums[j, k] += scale * state[k]
        state[j] = -before
        odds *= factors[j, int(before > 0)]
        local_field -= 2 * couplings[j] * before

    matrix = np.empty((m + 1, m + 1))
    for j in range(m + 1):
        for k in range(m + 1):
            matrix[j, k] = total * state[j] * state[k] + (sums[j, k] + sums[k, j])
        matrix[j, j] = total
    return matrix
