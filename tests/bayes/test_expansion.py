"""The quadratic and its remainder against the cost that they stand for."""

import numpy as np
import pytest

import l1nb
from l1nb.bayes.expansion import Expansion, Point, fit_support


@pytest.mark.parametrize("kind", ["updates", "flips", "snapshots"])
def test_quadratic_has_the_minimum_of_the_cost(observed, kind):
    (regression,) = observed[kind].regressions([3])
    theta = np.zeros(13)
    for _ in range(25):
        expansion = Expansion(regression, Point(theta))
        score, precision, cross, *_ = expansion.quadratic
        curvature = cross.rows(np.arange(11)) + np.diag(precision[:, 0])
        theta = expansion.parameters(np.linalg.solve(curvature, score[:, 0]))
    exact = l1nb.fit(observed[kind], 0)
    np.testing.assert_allclose(theta, [*exact.couplings[3], exact.fields[3]], atol=2e-3)


@pytest.mark.parametrize("kind", ["updates", "flips"])
def test_shifted_gradients_are_gradients(observed, kind):
    (regression,) = observed[kind].regressions([0])
    theta, columns, shifts = np.linspace(0, 0.3, 13), np.array([12, 2, 5]), np.array([-1.0, 0, 0.4])
    slow = [regression.expand(theta + shift * np.eye(13)[12], columns)[0] for shift in shifts]
    np.testing.assert_allclose(regression.shifted_gradients(theta, shifts, columns), slow)


@pytest.mark.parametrize("change", [-0.6, -0.3, 0.3, 0.6])
def test_remainder_is_what_the_quadratic_misses(change):
    history = l1nb.simulate(np.zeros((4, 4)), 500, fields=-1.1, seed=0)
    (regression,) = history.regressions([0])
    theta = fit_support(regression, np.zeros(5), regression.penalised[:0])
    expansion = Expansion(regression, Point(theta))
    step = expansion.parameters(np.array([change, 0, 0])) - expansion.parameters(np.zeros(3))
    gradient, curvature = regression.expand(theta, np.arange(5))
    missed = regression.cost(theta + step) - regression.cost(theta)
    missed -= gradient @ step + step @ curvature @ step / 2
    assert abs(missed) > 0.2
    remainder = expansion.quadratic.remainder(np.full((3, 1), change))
    assert remainder[0, 0] == pytest.approx(missed, rel=0.1)
