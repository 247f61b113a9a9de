"""A spin's Fisher matrix, averaged over all the states of a history or over its own updates."""

import math
from typing import NamedTuple, Self

import numpy as np

from l1nb._util.jit import kernel
from l1nb.histories.regression import Regression
from l1nb.histories.updates import Updates

_LANES = 8  # Rows are padded to a multiple of this, so that their loop is all vector code.
_LARGEST_FIELD = 150.0  # Beyond this, exp(4H) comes near overflow.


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
        flips, dwell = _find_flips(history.initial, history.spins, history.values, history.idle)
        return cls(history.initial.astype(np.float64), flips, dwell / max(dwell.sum(), 1))

    def fisher(self, theta: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Average ``(1 - tanh(H)**2) * s[j] * s[k]`` over the states, for one target spin.

        Parameters
        ----------
        theta : ndarray, shape (n + 1,)
            The target's couplings, which must vanish outside `columns`, and then its field.
        columns : ndarray of int, shape (m + 1,)
            The sources wanted, and last of all n, the field, whose "spin" is always 1.

        Returns
        -------
        ndarray, shape (m + 1, m + 1)
        """
        return _average(self.initial, self.flips, self.shares, theta, columns)


class OwnUpdates:
    """The states in which one spin was updated, and the same average over those alone."""

    def __init__(self, regression: Regression) -> None:
        inputs = regression.inputs(np.arange(regression.n_units + 1))
        self._states = np.ascontiguousarray(inputs.T, float)

    def fisher(self, theta: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """As `States.fisher`. This one is the true curvature of the spin's cost, per update."""
        weighted = self._states[columns]
        weighted *= np.sqrt((1 - np.tanh(theta @ self._states) ** 2) / weighted.shape[1])
        return weighted @ weighted.T


@kernel
def _find_flips(
    initial: np.ndarray, spins: np.ndarray, values: np.ndarray, skipped: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    state = initial.copy()
    flips, dwell = np.empty(len(spins), np.uint32), np.zeros(len(spins) + 1)
    count = 0
    for step in range(len(spins)):
        spin = spins[step]
        if not skipped[spin]:
            dwell[count] += 1
            flips[count] = spin
            count += state[spin] != values[step]
            state[spin] = values[step]
    return flips[:count].copy(), dwell[: count + 1]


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
    place = np.full(len(initial), m, np.uint32)
    state, couplings, factors = np.zeros(width), np.empty(m), np.empty((m, 2))
    state[m], field, largest = 1.0, theta[-1], abs(theta[-1])
    for j in range(m):
        place[columns[j]], state[j], couplings[j] = j, initial[columns[j]], theta[columns[j]]
        factors[j, 0], factors[j, 1] = math.exp(4 * couplings[j]), math.exp(-4 * couplings[j])
        field += couplings[j] * state[j]
        largest += abs(couplings[j])

    # Merge the states that differ only in spins that are not wanted.
    movers, weights = np.empty(len(shares), np.uint32), np.empty(len(shares))
    count, share = 0, 0.0
    for flip in range(len(flips)):
        share += shares[flip]
        mover = place[flips[flip]]
        movers[count], weights[count] = mover, share
        count += mover < m
        share *= mover == m
    weights[count] = share + shares[-1]

    # A flip multiplies exp(2H) by a fixed factor, which spares an exponential unless it overflows.
    odds, total = math.exp(2 * field), 0.0
    sums = np.zeros((m + 1, width))
    for flip in range(count + 1):
        if largest > _LARGEST_FIELD:
            odds = math.exp(-2 * abs(field))
        total += weights[flip] * 4 * odds / (1 + odds) ** 2
        if flip == count:
            break
        j = movers[flip]
        before = state[j]
        scale = 2 * total * before
        for k in range(width):
            sums[j, k] += scale * state[k]
        state[j] = -before
        odds *= factors[j, int(before > 0)]
        field -= 2 * couplings[j] * before

    matrix = np.empty((m + 1, m + 1))
    for j in range(m + 1):
        for k in range(m + 1):
            matrix[j, k] = total * state[j] * state[k] + (sums[j, k] + sums[k, j])
        matrix[j, j] = total
    return matrix
