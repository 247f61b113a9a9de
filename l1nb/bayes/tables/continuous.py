"""Glauber dynamics in continuous time, looked at now and then.

Between two looks an influence can pass along a path of several bonds. To a good approximation
the mean state obeys ds/dt = L s, where L is the update rate times (B - 1), and B[i, j] is the
linear effect of j on tanh H[i]. So the regression of each row on the one before is A = exp(L),
which holds all the paths, and its matrix logarithm holds the direct bonds alone.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from l1nb._util import Array
from l1nb.bayes.parabolas import parabolas, posterior_of_parabolas, prior_of_parabolas
from l1nb.bayes.tables.ridge import Ridge
from l1nb.bayes.tables.shared import without
from l1nb.bayes.tables.table import Table

# Standard errors come from the scatter between this many stretches of the table.
_STRETCHES = 100
# The agreement of `looks_continuous` is 0.8 to 0.9 for a long Glauber history. It is about 0.3 for
# a linear process cut at its median, and under 0.15 for parallel updates.
_AGREEMENT = 0.45
# Hidden signals would also give agreement, so up to this many patterns are left out of the test.
_PATTERNS = 5
_SCALING_ROWS = 5000


class Continuous(NamedTuple):
    """The direct bonds, and what the logarithm says about the interval between rows.

    Attributes
    ----------
    couplings, fields, probability, standard_errors : ndarray
        As in `Network`.
    generator : ndarray of shape (units, units)
        L, with the posterior mean of each bond.
    indirect : float
        The share of an indirect path that is left in the estimates, because the interval is too
        long for the logarithm to be taken in full.
    signals : int
        The number of dense patterns that were put down to hidden signals.
    """

    couplings: Array
    fields: Array
    probability: Array
    standard_errors: Array
    generator: Array
    indirect: float
    signals: int


class LagRegression:
    """The linear regression of each row on the one before, with any background taken out.

    Each covariance uses all the rows in which both of its units were observed.
    """

    def __init__(self, table: Table, background: Ridge | None) -> None:
        self.table, follows = table, table.outcomes.any(axis=1)[:, None]
        before = np.roll(table.states, 1, axis=0) * follows
        self._x, self._x_net = _centred(before, background)
        self._y, self._y_net = _centred(table.outcomes, background)
        seen_x, seen_y = (before != 0).astype(np.float32), (table.outcomes != 0).astype(np.float32)
        self._counts = np.maximum([seen_x.T @ seen_x, seen_y.T @ seen_x, seen_y.T @ seen_y], 1)
        same, lagged = self._moments(slice(None))
        self.rows = int(follows.sum())
        # The small ridge lets identical units through.
        self._inverse = np.linalg.inv(same + np.eye(len(same)) / self.rows)
        self.matrix = lagged @ self._inverse
        self._noise = self._y_net.T @ self._y / self._counts[2] - self.matrix @ lagged.T

    def looks_continuous(self) -> bool:
        """Whether pairs that predict each other also change together within one interval.

        Under parallel updates they do not: given the last row, the units are independent.
        """
        n = len(self.matrix)
        if self.rows < 5 * n or min(self._noise.diagonal().min(), self._inverse.diagonal().min()) <= 0:
            return False
        spread = np.sqrt(self._noise.diagonal())
        together = self._noise / np.outer(spread, spread)
        z = self.matrix / np.outer(spread, np.sqrt(self._inverse.diagonal()))
        left_out = min(_PATTERNS, n // 3 - 1) if n > 5 else 0
        patterns = np.linalg.eigh(together)[1][:, n - left_out :]
        a, b = without(together, patterns), without(z + z.T, patterns)
        agreement = np.vdot(a, b) / max(np.linalg.norm(a) * np.linalg.norm(b), 1e-30)
        # With few units, such an agreement could be chance: it must be three standard errors.
        pairs = (n - left_out) * (n - left_out + 1) / 2 - n
        remembers = np.median(z.diagonal()) > 0
        return bool(remembers and agreement > max(_AGREEMENT, np.tanh(3 / np.sqrt(pairs))))

    def logarithm(self) -> tuple[Array, Array, float]:
        """L, the standard error of each entry, and the share of an indirect path left in it."""
        values, vectors = np.linalg.eig(self.matrix)
        inverse, n = np.linalg.pinv(vectors), len(values)
        # Noise scatters the eigenvalues by √(n / rows). One that comes near zero has no usable
        # logarithm, so all are raised as far as needed, which removes only a part of each path.
        lift = max(np.sqrt(n / self.rows) / 2 - values.real.min(), 0.0)
        values = values + lift + 0j
        gaps, logs = values[:, None] - values, np.log(values)
        close = np.abs(gaps) < 1e-9
        slopes = np.where(close, 1 / values, (logs[:, None] - logs) / np.where(close, 1, gaps))
        variance, stretches = np.zeros((n, n)), min(_STRETCHES, self.rows)
        for rows in np.array_split(np.flatnonzero(self.table.outcomes.any(axis=1)), stretches):
            same, lagged = self._moments(rows)
            change = (lagged - self.matrix @ same) @ self._inverse
            variance += (vectors @ (slopes * (inverse @ change @ vectors)) @ inverse).real ** 2
        indirect = lift / max(np.median(self.matrix.diagonal()) + lift, 1e-9)
        return (vectors * logs @ inverse).real, np.sqrt(variance) + 1e-9, indirect

    def _moments(self, rows: Array | slice) -> tuple[Array, Array]:
        """Some rows' part of the covariances at equal times, and one row apart."""
        x = self._x[rows]
        return self._x_net[rows].T @ x / self._counts[0], self._y_net[rows].T @ x / self._counts[1]


def infer_continuous(regression: LagRegression) -> Continuous:
    """Find the direct bonds, with couplings on the scale of J."""
    generator, errors, indirect = regression.logarithm()
    n = len(generator)
    rates = np.maximum(-generator.diagonal(), 1 / regression.rows)[:, None]
    effects, errors = generator / rates, errors / rates
    np.fill_diagonal(effects, 0)
    dense, signals = _dense_patterns(effects / errors)
    mean, probability, spread = _posterior(effects - dense * errors, errors)
    states = regression.table.states[:: -(-len(regression.table.states) // _SCALING_ROWS)]
    means = regression.table.means
    filled = np.where(states, states, means)
    scales, fields = np.array([_scale(filled @ row, m) for row, m in zip(mean, means, strict=True)]).T
    scales = scales[:, None]
    generator = rates * (mean - np.eye(n))
    return Continuous(scales * mean, fields, probability, scales * spread, generator, indirect, signals)


def _centred(states: Array, background: Ridge | None) -> tuple[Array, Array]:
    """The states less their means, and less their background too. Both are 0 where missing."""
    seen = states != 0
    centred = net = seen * (states - states.sum(axis=0, dtype=int) / np.maximum(seen.sum(axis=0), 1))
    if background is not None:
        smooth = np.zeros_like(centred)
        for _ in range(1 if seen[seen.any(axis=1)].all() else 4):  # Missing cells take the fit.
            filled = background.weights[:, None] * np.where(seen, centred, smooth)
            smooth = background.predict(background.solve(background.sums(filled)))
        net = seen * (centred - smooth)
    return centred, net


def _dense_patterns(z: Array) -> tuple[Array, int]:
    """The part of the z-scores that has low rank and is dense, as a hidden signal leaves it."""
    n, dense, count = len(z), np.zeros_like(z), 0
    for _ in range(20):
        # Scores far beyond the bulk are sparse bonds, and must not make a pattern of their own.
        rest = z - dense
        limit = 3 * 1.48 * np.median(np.abs(rest))
        rest = np.where((np.abs(rest) > limit) | np.eye(n, dtype=bool), 0, rest)
        left, sizes, right = np.linalg.svd(rest + dense)
        count = min(np.count_nonzero(sizes > 1.5 * 2 * np.sqrt(n) * max(rest.std(), 1)), n // 8)
        dense = left[:, :count] * sizes[:count] @ right[:count]
        if not count:
            break
    return dense, int(count)


def _posterior(effects: Array, errors: Array) -> Array:
    """Each effect's posterior mean, probability and standard error, under a learnt prior."""
    n = len(effects)
    others = ~np.eye(n, dtype=bool)
    quadratics = [
        parabolas(effects[i, others[i], None], errors[i, others[i], None] ** -2) for i in range(n)
    ]
    prior, result = prior_of_parabolas(quadratics, n, np.ones(1)), np.zeros((3, n, n))
    for i, quadratic in enumerate(quadratics):
        posterior = posterior_of_parabolas(quadratic, prior)
        result[:, i, others[i]] = (
            posterior.mean[:, 0],
            posterior.probability,
            posterior.standard_errors,
        )
    return result


def _scale(effect: Array, mean: float) -> Array:
    """The c and h for which tanh(c * effect + h) has this mean, and `effect` as its linear part."""
    centre, spread = effect.mean(), max(effect.std(), 1e-9)
    x = np.column_stack([(effect - centre) / spread, np.ones(len(effect))])
    goal = np.array([spread, mean])

    def cost(theta: Array) -> tuple[float, Array]:
        local_field = x @ theta
        value = np.logaddexp(local_field, -local_field).mean() - goal @ theta
        return value, np.tanh(local_field) @ x / len(x) - goal

    # The bound matters only if noise has made the linear effect larger than any tanh can be.
    start = [spread / (1 - mean**2), np.arctanh(mean)]
    size, field = minimize(cost, start, jac=True, bounds=[(0, 3), (None, None)], tol=1e-12).x
    return np.array([size / spread, field - centre * size / spread])
