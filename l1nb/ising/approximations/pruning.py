"""The paper's equation for the couplings as the penalty grows: dJ/dΛ = −M sgn J.

M, the *mobility*, is some form of the inverse Fisher matrix. With M held fixed the solution is a
chain of straight lines, which bends wherever a bond reaches zero and is pruned. A step follows
that chain exactly, with the M of the step's midpoint, so that its error is of second order.

The Fisher matrix changes, relative to itself, by about as much as the couplings do. Steps are
therefore set by the distance that the couplings move: short in Λ where the equation is stiff.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from l1nb._util.jit import kernel

STEP = 0.04
"""The distance that a spin's couplings move in one step; relative, once their norm exceeds 1.

It leaves errors of about 0.001 in the couplings.
"""

_RIDGE = 1e-10  # Per update. It lets identical units through, and changes nothing else.
_FIRST_STEP = 1 / 64  # Of a whole step, so that the slopes at Λ = 0 are those of the expansion.
_GROWTH = 4  # From there the steps grow by this factor, and so are whole from the fourth on.

#: (theta, columns) -> the Fisher matrix per update; see `fisher.States.fisher`.
Fisher = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Variant(NamedTuple):
    """A recipe for the mobility."""

    invert: Callable[[np.ndarray], np.ndarray]  # It may overwrite the Fisher matrix.
    survivors_only: bool = False  # Pruned bonds leave the matrix before it is inverted.
    straight: bool = False  # The first mobility serves for every Λ.


class Pruning:
    """One spin's solution of the equation, built step by step from its unpenalised fit.

    Parameters
    ----------
    start : ndarray, shape (n + 1,)
        The couplings and then the external field, at Λ = 0.
    sources : ndarray of int
        The units that may act on this spin.
    count : int
        The spin's number of updates.
    prior : float
        The precision of a Gaussian prior under which `start` was fitted, or 0.
    variant : Variant
    step : float
    """

    def __init__(
        self,
        start: np.ndarray,
        sources: np.ndarray,
        count: int,
        prior: float,
        variant: Variant,
        step: float,
    ) -> None:
        self.penalty, self.theta, self.steps = 0.0, start, 0
        self.finished = not start[sources].any()
        self.prior = prior
        self._count, self._variant = count, variant
        self._distance, self._whole_distance = _FIRST_STEP * step, step
        self._columns = np.append(sources, len(start) - 1)
        # Where the solution bends, as rows of (couplings, external field, Λ).
        self._corners = [np.append(start, 0.0)[None]]

    def evaluate(self, fisher: Fisher, theta: np.ndarray) -> None:
        """Take the mobility from the Fisher matrix at `theta`."""
        if self._variant.survivors_only:
            kept = self.theta[self._columns] != 0
            kept[-1] = True
            self._columns = self._columns[kept]
        ridge = self.prior + _RIDGE * self._count
        fisher_matrix = fisher(theta, self._columns)
        matrix, self._field_shift_per_coupling = _centre(fisher_matrix, self._count, ridge)
        self._mobility = self._variant.invert(matrix)

    def stride(self) -> float:
        """The rise in Λ that the next step can afford."""
        if self._variant.straight:
            return math.inf
        return self._distance * _rise_per_distance(self.theta, self._columns, self._mobility)

    def midpoint(self, stride: float) -> np.ndarray:
        """Predict the parameters half a stride ahead."""
        return self._follow(self._mobility.copy(), stride / 2)[-1, :-1]

    def advance(self, stride: float) -> None:
        """Raise Λ by `stride`, or until no bond is left."""
        corners = self._follow(self._mobility, stride)
        self._corners.append(corners)
        self.theta, self.penalty = corners[-1, :-1], corners[-1, -1]
        self.finished = not np.count_nonzero(self.theta[:-1])
        self.steps += 1
        self._distance = min(_GROWTH * self._distance, self._whole_distance)

    def run(self, fisher: Fisher, until: float) -> None:
        """Step until Λ has passed `until`, which therefore has no effect on the steps."""
        while not self.finished and self.penalty < until:
            if not self.steps:
                self.evaluate(fisher, self.theta)
            stride = self.stride()
            if not self._variant.straight:
                self.evaluate(fisher, self.midpoint(stride))
            self.advance(stride)

    def at(self, penalties: np.ndarray) -> np.ndarray:
        """The parameters at each penalty that has been reached, as a (penalties, n + 1) table."""
        corners = np.concatenate(self._corners)
        thetas, knots = corners[:, :-1], corners[:, -1]
        before = np.searchsorted(knots, penalties, side="right") - 1
        after = np.minimum(before + 1, len(knots) - 1)
        gap = np.where(after > before, knots[after] - knots[before], np.inf)
        share = ((penalties - knots[before]) / gap)[:, None]
        return thetas[before] + share * (thetas[after] - thetas[before])

    def _follow(self, mobility: np.ndarray, stride: float) -> np.ndarray:
        here, shrink = self._corners[-1][-1], self._variant.survivors_only
        shifts = self._field_shift_per_coupling
        return _follow(here, self._columns, mobility, shifts, shrink, stride)


@kernel
def inverse(matrix: np.ndarray) -> np.ndarray:
    """Invert a positive definite matrix in place, by Gauss-Jordan elimination.

    At the paper's size LAPACK is slower, and pruning a bond needs the single step in any case.
    """
    row = np.empty(len(matrix))
    for pivot in range(len(matrix)):
        _eliminate(matrix, pivot, row)
    return matrix


def diagonal_of_inverse(matrix: np.ndarray) -> np.ndarray:
    """The inverse, without its off-diagonal entries."""
    return np.diag(inverse(matrix).diagonal())


@kernel
def _eliminate(matrix: np.ndarray, pivot: int, row: np.ndarray) -> None:
    """One Gauss-Jordan step. It leaves the Schur complement of the pivot in the other entries."""
    size, scale = len(matrix), 1 / matrix[pivot, pivot]
    matrix[pivot, pivot] = 1.0
    for k in range(size):
        row[k] = scale * matrix[pivot, k]
    for j in range(size):
        factor, matrix[j, pivot] = matrix[j, pivot], 0.0
        for k in range(size):
            matrix[j, k] -= factor * row[k]
    for k in range(size):
        matrix[pivot, k] = row[k]


@kernel
def _centre(fisher: np.ndarray, count: int, ridge: float) -> tuple[np.ndarray, np.ndarray]:
    """Sum over updates, and eliminate the external field, which follows the couplings.

    Each spin is then measured from its weighted mean. Also returns those means: the external field
    falls by that much when a coupling rises by 1.
    """
    m = len(fisher) - 1
    matrix, means = np.empty((m, m)), np.empty(m)
    for j in range(m):
        means[j] = count * fisher[m, j] / (count * fisher[m, m] + ridge)
        for k in range(m):
            matrix[j, k] = count * (fisher[j, k] - means[j] * fisher[m, k])
        matrix[j, j] += ridge
    return matrix, means


@kernel
def _slopes(theta: np.ndarray, columns: np.ndarray, mobility: np.ndarray) -> np.ndarray:
    """dJ/dΛ = −M sgn J for the surviving couplings, and 0 for the pruned ones."""
    slopes = np.zeros(len(mobility))
    for k in range(len(slopes)):
        if theta[columns[k]] != 0:
            sign = math.copysign(1.0, theta[columns[k]])
            for j in range(len(slopes)):
                slopes[j] -= sign * mobility[k, j]
    for j in range(len(slopes)):
        slopes[j] *= theta[columns[j]] != 0
    return slopes


@kernel
def _rise_per_distance(theta: np.ndarray, columns: np.ndarray, mobility: np.ndarray) -> float:
    """The rise in Λ that moves the couplings by 1, or by their own norm if that is more."""
    size = speed = 0.0
    for j, slope in enumerate(_slopes(theta, columns, mobility)):
        size += theta[columns[j]] ** 2
        speed += slope**2
    return math.sqrt(max(size, 1.0) / speed)


@kernel
def _follow(
    here: np.ndarray,
    columns: np.ndarray,
    mobility: np.ndarray,
    field_shift_per_coupling: np.ndarray,
    shrink: bool,
    stride: float,
) -> np.ndarray:
    """Return the corners of the solution for a fixed mobility, as rows (couplings, h, Λ).

    With `shrink`, `mobility` is turned into the inverse of the surviving block as bonds go.
    """
    m = len(mobility)
    corners, row = np.empty((m + 1, len(here))), np.empty(m)
    for count in range(m + 1):
        slopes = _slopes(here, columns, mobility)
        # Find the first bond to reach zero within the stride, and the rise in Λ that it takes.
        rise, first, survivors = stride, -1, 0
        for j in range(m):
            value = here[columns[j]]
            survivors += value != 0
            if value * slopes[j] < 0 and -value / slopes[j] <= rise:
                rise, first = -value / slopes[j], j
        for k in range(len(here)):
            corners[count, k] = here[k]
        here = corners[count]
        for j in range(m):
            value, shift = here[columns[j]], rise * slopes[j]
            here[-2] -= field_shift_per_coupling[j] * shift
            here[columns[j]] += shift
            if value != 0 and (j == first or value * here[columns[j]] <= 0):
                here[columns[j]] = 0.0
                survivors -= 1
                if shrink:
                    _eliminate(mobility, j, row)
        here[-1] += rise
        stride -= rise
        if first < 0 or survivors == 0:
            break
    return corners[: count + 1].copy()
