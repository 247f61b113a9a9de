"""The quadratic and its remainder against the cost that they stand for."""

import numpy as np
import pytest

import l1nb
from l1nb.bayes.expansion import Expansion, Point, first_expansion, fit_support
from l1nb.bayes.posterior import sample
from l1nb.bayes.prior import Prior


@pytest.mark.parametrize("kind", ["updates", "flips", "snapshots"])
def test_quadratic_has_the_minimum_of_the_cost(observed, kind):
    (regression,) = observed[kind].regressions([3])
    theta = np.zeros(13)
    for _ in range(25):
        expansion = Expansion(regression, Point(theta))
        score, precision, cross, *_ = expansion.quadratic
        curvature = cross.rows(np.arange(11)) + np.diag(precision)
        theta = expansion.parameters(np.linalg.solve(curvature, score))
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


def test_a_quiet_spins_odds_are_those_of_the_true_cost():
    """Without the remainder, the quadratic misjudges these odds."""
    history = l1nb.simulate(np.zeros((2, 2)), 500, fields=-1.1, seed=0)
    (regression,) = history.regressions([0])
    expansion = first_expansion(regression, 0)
    prior = Prior(0.5, np.array([-0.4, 0.4]), np.full(2, 0.01), np.full(2, 0.5))
    costs = [regression.cost(expansion.parameters(np.array([x]))) for x in (-0.4, 0.4, 0.0)]
    posterior = sample(expansion.quadratic, prior, 10, 0)
    log_odds = np.log(2 * posterior.components[0] / (1 - posterior.probability[0]))
    np.testing.assert_allclose(log_odds, costs[2] - np.array(costs[:2]), atol=0.3)


@pytest.mark.parametrize("kind", ["updates", "flips", "snapshots"])
def test_rows_on_demand_are_those_of_the_whole_matrix(observed, kind, monkeypatch):
    monkeypatch.setattr("l1nb.bayes.expansion._SMALL_MATRIX", 0)
    (regression,) = observed[kind].regressions([3])
    theta, f = 0.3 * np.eye(13)[5], len(regression.free)
    _, precision, cross, *_ = Expansion(regression, Point(theta)).quadratic
    assert regression.penalised[cross.known].tolist() == [5]
    _, whole = regression.expand(theta, np.append(regression.free, regression.penalised))
    left = whole[f:, f:] - whole[f:, :f] @ np.linalg.solve(whole[:f, :f], whole[:f, f:])
    order = np.random.default_rng(0).permutation(11)
    rows = np.concatenate([cross.rows(part) for part in np.split(order, [1, 4])])
    np.testing.assert_allclose(rows + np.diag(precision)[order], left[order], atol=0.02)
