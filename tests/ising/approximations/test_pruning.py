import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import l1nb
from l1nb.ising.approximations.approximate import VARIANTS
from l1nb.ising.approximations.fisher import States
from l1nb.ising.approximations.pruning import STEP, Pruning, inverse

N = 8


@pytest.fixture(scope="module")
def case():
    J = l1nb.diluted_sk(N, 4, 1.0, seed=0)
    history = l1nb.simulate(J, 150, fields=np.linspace(0.4, -0.4, N), seed=1)
    fit = l1nb.fit(history, 0, tol=1e-10)
    start = np.append(fit.couplings[0], fit.fields[0])
    return States.of(history), start, int(np.sum(history.spins == 0))


def solution(case, method, penalties, step=STEP):
    states, start, count = case
    spin = Pruning(start, np.arange(1, N), count, 0.0, VARIANTS[method], step)
    spin.run(states.fisher, penalties.max())
    return spin.at(penalties)


def euler(case, method, rise, steps):
    """The equation as the paper states it, with the field as one more parameter."""
    states, theta, count = case[0], case[1].copy(), case[2]
    thetas = [theta.copy()]
    for step in range(steps):
        if method != "approx3" or not step:
            columns = np.flatnonzero(theta) if method == "approx1" else np.arange(1, N + 1)
            fisher = count * states.fisher(theta, columns)
        mobility = np.linalg.inv(fisher)[:-1, :-1]
        if method != "approx1":
            mobility = np.diag(np.diag(mobility))
        old = theta[columns[:-1]]
        new = old - rise * mobility @ np.sign(old)
        theta[columns[:-1]] = new = np.where(old * new > 0, new, 0)
        theta[-1] -= fisher[-1, :-1] @ (new - old) / fisher[-1, -1]
        thetas.append(theta.copy())
    return np.array(thetas)


@pytest.mark.parametrize("method", VARIANTS)
def test_steps_agree_with_many_tiny_euler_steps(case, method):
    expected = euler(case, method, 0.01, 9000)
    assert expected[0, 1:].all() and not expected[-1, :N].any()
    found = solution(case, method, 0.01 * np.arange(9001))
    np.testing.assert_allclose(found, expected, atol=1e-3)
    assert np.abs(np.count_nonzero(found, axis=0) - np.count_nonzero(expected, axis=0)).max() < 10


@pytest.mark.parametrize("method", ["approx1", "approx2"])
def test_halving_the_step_quarters_the_error(case, method):
    penalties = np.linspace(0, 60, 400)
    whole, half, fine = (solution(case, method, penalties, STEP / k) for k in (1, 2, 32))
    assert 3 < np.std(whole - fine) / np.std(half - fine) < 6


def test_bonds_that_reach_zero_together_are_all_pruned():
    spin = Pruning(np.array([0, 0.3, -0.3, 0.3, 0]), np.arange(1, 4), 10, 0, VARIANTS["approx1"], 1)
    spin.run(lambda theta, columns: np.eye(len(columns)), np.inf)
    np.testing.assert_allclose(spin.at(np.array([1.0]))[0], [0, 0.2, -0.2, 0.2, 0])
    assert not spin.at(np.array([3.001, 1e300])).any()


@settings(max_examples=20, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6), size=st.integers(1, 30))
def test_inverse_equals_lapacks(seed, size):
    x = np.random.default_rng(seed).normal(size=(size, 2 * size + 3))
    np.testing.assert_allclose(inverse(x @ x.T), np.linalg.inv(x @ x.T), atol=1e-10)
