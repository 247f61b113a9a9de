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
_BEYOND_CHANCE = 3.0  # Standard errors. This is what counts when there are few units.
# Hidden signals would also give agreement, so up to this many patterns are left out of the test.
_PATTERNS = 5
# An indirect path of this many standard errors may be left in: it adds next to no false edges.
_HARMLESS_PATH = 0.3
_SCALING_ROWS = 5000  # Enough to find each unit's scale to about 1%.


class Logarithm(NamedTuple):
    """Each unit's updates per row, and B with its standard errors."""

    rates: Array
    effects: Array
    errors: Array
    too_long: bool


class Continuous(NamedTuple):
    """The direct bonds, and what the logarithm says about the interval between rows.

    Attributes
    ----------
    couplings, fields, probability, standard_errors : ndarray
        As in `Network`.
    generator : ndarray of shape (units, units)
        L, with the posterior mean of each bond.
    too_long : bool
        Whether the interval is too long for the indirect paths to be removed.
    signals : int
        The number of dense patterns that were put down to hidden signals.
    """

    couplings: Array
    fields: Array
    probability: Array
    standard_errors: Array
    generator: Array
    too_long: bool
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
        squares = np.array([np.vdot(a, a), np.vdot(b, b)]) + 1e-30
        agreement = np.vdot(a, b) / np.sqrt(squares.prod())
        # Noise weakens the agreement by a known factor, and may make some by chance.
        pairs = (n - left_out) * (n - left_out + 1) / 2 - n
        noise = np.array([2, 4]) * pairs / self.rows
        weakening = np.sqrt(np.maximum(1 - noise / squares, 0.1).prod())
        least = max(_AGREEMENT * max(weakening, 0.5), np.tanh(_BEYOND_CHANCE / np.sqrt(pairs)))
        return bool(np.median(z.diagonal()) > 0 and agreement > least)

    def logarithm(self) -> Logarithm:
        """Remove the indirect paths, as far as the data need and allow.

        The logarithm magnifies noise along the eigenvalues near zero. So a constant is first added
        to them all, which leaves a share of each indirect path in place.
        """
        values, vectors = np.linalg.eig(self.matrix)
        inverse, n = np.linalg.pinv(vectors), len(values)
        scatter = np.sqrt(n / self.rows)  # How far noise moves an eigenvalue.
        memory = max(np.median(self.matrix.diagonal()), 1 / np.sqrt(self.rows))
        noise = np.sqrt(np.median(self._noise.diagonal() * self._inverse.diagonal()) / self.rows)
        strong = np.quantile(np.abs(self.matrix[~np.eye(n, dtype=bool)]), 0.99)
        path = strong**2 / (2 * memory) / max(noise, 1e-9)  # Of two strong bonds, over the noise.
        share = _HARMLESS_PATH / max(path, 2 * _HARMLESS_PATH)
        lift = max(memory * share / (1 - share), scatter / 2 - values.real.min())
        values = values + lift + 0j
        gaps, logs = values[:, None] - values, np.log(values)
        close = np.abs(gaps) < 1e-9
        slopes = np.where(close, 1 / values, (logs[:, None] - logs) / np.where(close, 1, gaps))
        variance, stretches = np.zeros((n, n)), min(_STRETCHES, self.rows)
        for rows in np.array_split(np.flatnonzero(self.table.outcomes.any(axis=1)), stretches):
            same, lagged = self._moments(rows)
            change = (lagged - self.matrix @ same) @ self._inverse
            variance += (vectors @ (slopes * (inverse @ change @ vectors)) @ inverse).real ** 2
        lifted = (vectors * logs @ inverse).real
        # Undo the constant's effect on each unit's rate, and on the size of the direct bonds.
        kept = np.clip(np.exp(lifted.diagonal()) - lift, self.rows**-0.5, 1 - 1 / self.rows)
        rates, gain = -np.log(kept), np.sqrt(1 + lift / kept)
        scale = np.outer(gain / rates, gain)
        effects, errors = scale * lifted * (1 - np.eye(n)), scale * (np.sqrt(variance) + 1e-9)
        too_long = memory < scatter or path * lift / (memory + lift) > 3 * _HARMLESS_PATH
        return Logarithm(rates, effects, errors, bool(too_long))

    def _moments(self, rows: Array | slice) -> tuple[Array, Array]:
        """Some rows' part of the covariances at equal times, and one row apart."""
        x = self._x[rows]
        return self._x_net[rows].T @ x / self._counts[0], self._y_net[rows].T @ x / self._counts[1]


def infer_continuous(regression: LagRegression) -> Continuous:
    """Find the direct bonds, with couplings on the scale of J."""
    rates, effects, errors, too_long = regression.logarithm()
    dense, signals = _dense_patterns(effects / errors)
    mean, probability, spread = _posterior(effects - dense * errors, errors)
    states = regression.table.states[:: -(-len(regression.table.states) // _SCALING_ROWS)]
    means = regression.table.means
    filled = np.where(states, states, means)
    scales, fields = np.array([_scale(filled @ row, m) for row, m in zip(mean, means, strict=True)]).T
    scales = scales[:, None]
    generator = rates[:, None] * (mean - np.eye(len(mean)))
    return Continuous(scales * mean, fields, probability, scales * spread, generator, too_long, signals)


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
