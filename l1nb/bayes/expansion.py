"""The paper's quadratic expansion, taken about the posterior of one spin's couplings.

An expansion about the posterior mean alone would ignore that the local field H is uncertain, and
so underrate the couplings. Averaged over a Gaussian H of variance v, tanh H is close to tanh κH
with κ = (1 + π v / 2) ** -0.5. So the cost is expanded at κ θ, and its curvature scaled by κ.
"""

from typing import Any, NamedTuple

import numpy as np

from l1nb.bayes.posterior import Posterior, Quadratic, sample
from l1nb.bayes.prior import Prior, flat_prior
from l1nb.bayes.remainder import measure

#: The smallest coupling that counts as a bond, in standard errors. Weaker ones look just like
#: absent ones, and a prior that allowed them could call any bond present.
RESOLUTION = 1.5
_FREE_PRECISION = 0.01  # Keeps a field finite when its spin's outcomes are all alike.
_PARABOLIC = 1000.0  # From this precision on, the quadratic is good as far as any doubt reaches.
_ENOUGH_ROWS = 60_000
_TOLERANCE = 0.2
_MOST_EXPANSIONS = 4
_TRIAL_SWEEPS = 100


class Point(NamedTuple):
    """A posterior mean of the parameters, and the factor κ that allows for their spread."""

    theta: np.ndarray
    kappa: float = 1.0


class Expansion(NamedTuple):
    """A quadratic in the couplings alone, with the free parameters at their best.

    Attributes
    ----------
    quadratic : Quadratic
    point : Point
        Where it was taken.
    penalised, free : ndarray
        The entries of ``theta`` that are couplings, and the rest of those that are fitted.
    best, response : ndarray
        Given couplings x, the free parameters are ``best - response @ x``.
    weight : float
        The curvature along the field, which is the total weight of the rows.
    """

    quadratic: Quadratic
    point: Point
    penalised: np.ndarray
    free: np.ndarray
    best: np.ndarray
    response: np.ndarray
    weight: float

    @property
    def exact(self) -> bool:
        """Whether the cost itself is quadratic, so that no other point would change anything."""
        return self.quadratic.cross.size == 0

    @property
    def nbytes(self) -> int:
        """Roughly the memory that it takes."""
        return self.quadratic.cross.nbytes + 6 * self.point.theta.nbytes

    def centre(self, posterior: Posterior) -> Point:
        """Summarise a posterior as the point for the next expansion."""
        theta = np.zeros_like(self.point.theta)
        theta[self.penalised] = posterior.mean.ravel()
        theta[self.free] = self.best - self.response @ theta[self.penalised]
        if self.exact:
            return Point(theta)
        spread = self._squared_errors(posterior.draws - posterior.draws.mean(axis=0)).mean()
        variance = (spread + len(self.free)) / max(self.weight, 1.0)
        return Point(theta, float((1 + np.pi * variance / 2) ** -0.5))

    def holds_at(self, point: Point) -> bool:
        """Whether expanding there would move an estimate by only a part of its standard error."""
        if self.exact:
            return True
        step = (point.theta - self.point.theta)[self.penalised]
        cubic = np.linalg.norm(step) * np.sqrt(np.maximum(self._squared_errors(step), 1.0))
        largest = np.abs(point.theta[self.penalised]).max() * np.sqrt(self.weight)
        rescaling = largest * abs(point.kappa - self.point.kappa)
        return bool(max(cubic, rescaling) < _TOLERANCE)

    def _squared_errors(self, steps: np.ndarray) -> np.ndarray:
        """The squared length of each step in the couplings, in standard errors."""
        _, precision, cross, *_ = self.quadratic
        return np.sum(steps * (steps @ cross + steps * precision.ravel()), axis=-1)


def expand(regression: Any, point: Point, shapes: int) -> Expansion:
    """Expand the cost about a point. A sparse curvature is taken to be diagonal and exact."""
    (theta, kappa), free, penalised = point, regression.free, regression.penalised
    f, start, remainder = len(free), theta[penalised], None
    gradient, curvature = regression.expand(kappa * theta, np.concatenate([free, penalised]))
    if isinstance(curvature, np.ndarray):
        curvature = kappa * curvature
        weight = curvature[0, 0] if f else 0.0
        own = curvature[:f, :f] + _FREE_PRECISION * np.eye(f)
        response = np.linalg.solve(own, curvature[:f, f:])
        step = np.linalg.solve(own, gradient[:f] + _FREE_PRECISION * theta[free])
        best = theta[free] - step + response @ start
        cross = curvature[f:, f:] - curvature[f:, :f] @ response
        score = cross @ start - gradient[f:] + curvature[f:, :f] @ step
        precision = np.maximum(cross.diagonal(), 0)
        np.fill_diagonal(cross, 0)
        if precision.min(initial=np.inf) < _PARABOLIC:
            along_field = np.append(weight, curvature[0, f:])
            remainder = measure(regression, theta, kappa, along_field, precision)
    else:
        best, response, cross = np.empty(0), np.empty((0, len(start))), np.empty((0, 0))
        precision, weight = curvature.diagonal(), 0.0
        score = precision * start - gradient
    score, precision, start = (array.reshape(-1, shapes) for array in (score, precision, start))
    quadratic = Quadratic(score, precision, cross, start, remainder)
    return Expansion(quadratic, point, penalised, free, best, response, weight)


def first_expansion(regression: Any, size: int, shapes: np.ndarray, seed: int) -> Expansion:
    """Expand about a fit of the few sources that stand out, before any prior has been learnt."""
    # Of a long history, evenly spaced rows are enough to find that point.
    stride = getattr(regression, "count", 0) // _ENOUGH_ROWS
    long = stride > 1 and hasattr(regression, "take")
    part = regression.take(slice(None, None, stride)) if long else regression
    theta = fit_support(part, np.zeros(size), part.penalised[:0])
    expansion = expand(part, Point(theta), len(shapes))
    if expansion.exact:
        return expand(regression, Point(theta), len(shapes)) if long else expansion
    quadratic = expansion.quadratic
    smallest = RESOLUTION / np.sqrt(max(np.median(quadratic.precision), 1.0))
    prior = flat_prior(smallest, 1.0, 2 / (len(quadratic.score) + 10), shapes)
    posterior = sample(quadratic, prior, _TRIAL_SWEEPS // 4, seed)
    # One draw, unlike the mean, gives a bond whole to one of two sources that are alike.
    draw = posterior.draws[-1] * (posterior.probability > 0.3)
    goal = theta.copy()
    goal[part.penalised] = draw
    goal[part.free] = expansion.best - expansion.response @ draw
    theta = fit_support(part, _advance(part, theta, goal), part.penalised[draw != 0])
    return expand(regression, Point(theta), len(shapes))


def settle(regression: Any, expansion: Expansion, prior: Prior, seed: int) -> Expansion:
    """Expand again until the point of expansion is the centre of the posterior that it gives."""
    for done in range(0 if expansion.exact else _MOST_EXPANSIONS):
        goal = expansion.centre(sample(expansion.quadratic, prior, _TRIAL_SWEEPS, seed))
        if expansion.holds_at(goal):
            break
        # Half steps put an end to any swinging between two explanations.
        here, share = expansion.point, 1.0 if done < 2 else 0.5
        theta = _advance(regression, here.theta, here.theta + share * (goal.theta - here.theta))
        point = Point(theta, here.kappa + share * (goal.kappa - here.kappa))
        expansion = expand(regression, point, prior.shapes.shape[1])
    return expansion


def _advance(regression: Any, theta: np.ndarray, goal: np.ndarray) -> np.ndarray:
    """Move towards ``goal``, stopping short where the cost shows that it overshoots."""
    # Dropping a bond costs some likelihood, so the cost is allowed to rise a little.
    limit = regression.cost(theta) + 10.0
    for _ in range(10):
        if regression.cost(goal) <= limit:
            break
        goal = (theta + goal) / 2
    return goal


def fit_support(regression: Any, theta: np.ndarray, support: np.ndarray) -> np.ndarray:
    """Fit the free parameters, and the couplings in ``support`` under a unit Gaussian prior."""
    columns = np.concatenate([regression.free, support])
    ridge = np.repeat([_FREE_PRECISION, 1.0], [len(regression.free), len(support)])

    def cost(theta: np.ndarray) -> float:
        return regression.cost(theta) + ridge @ theta[columns] ** 2 / 2

    current = cost(theta) if len(columns) else 0.0
    for _ in range(30 if len(columns) else 0):
        gradient, curvature = regression.expand(theta, columns)
        gradient = gradient + ridge * theta[columns]
        step = np.zeros_like(theta)
        step[columns] = np.linalg.solve(curvature + np.diag(ridge), -gradient)
        if -gradient @ step[columns] < 1.0:
            return theta + step / max(np.abs(step).max(), 1.0)
        while (lower := cost(theta + step)) > current and np.abs(step).max() > 1e-9:
            step /= 2
        theta, current = theta + step, lower
    return theta
