import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from l1nb import Updates
from l1nb.ising.approximations.fisher import OwnUpdates, States


def random_history(rng, n, length):
    return Updates(
        rng.choice([-1, 1], n), rng.integers(n, size=length), rng.choice([-1, 1], length)
    )


def all_states(history):
    """The state before each update, with a last column of ones for the field."""
    state, rows = np.append(history.initial, 1.0), []
    for spin, value in zip(history.spins, history.values, strict=True):
        rows.append(state.copy())
        state[spin] = value
    return np.array(rows)


def second_differences(function, theta, columns, h=1e-3):
    steps = h * np.eye(len(theta))[columns]

    def mixed(a, b):
        return sum(x * y * function(theta + x * a + y * b) for x in (1, -1) for y in (1, -1))

    return np.array([[mixed(a, b) for a in steps] for b in steps]) / (4 * h**2)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 10**6),
    n=st.integers(1, 20),
    length=st.integers(1, 400),
    scale=st.sampled_from([0, 0.3, 3, 300]),
)
def test_summation_by_parts_equals_the_plain_sum(seed, n, length, scale):
    rng = np.random.default_rng(seed)
    history = random_history(rng, n, length)
    columns = np.append(np.flatnonzero(rng.random(n) < 0.7), n)
    theta = np.zeros(n + 1)
    theta[columns] = scale * rng.normal(size=len(columns))
    states = all_states(history)[~history.idle[history.spins]]
    weights = (1 - np.tanh(states @ theta) ** 2) / len(states)
    expected = (states[:, columns].T * weights) @ states[:, columns]
    np.testing.assert_allclose(States.of(history).fisher(theta, columns), expected, atol=1e-12)


def test_huge_couplings_that_cancel_do_not_overflow():
    history = random_history(np.random.default_rng(0), 2, 100)
    matrix = States.of(history).fisher(np.array([500.0, 500, 0]), np.arange(3))
    opposed = np.mean(all_states(history).prod(axis=1) < 0)
    np.testing.assert_allclose(matrix[:2, :2], opposed * np.array([[1, -1], [-1, 1]]))


@pytest.mark.parametrize("own", [False, True])
def test_fisher_matrix_is_the_curvature_of_the_mean_cost(own):
    rng = np.random.default_rng(1)
    history, columns = random_history(rng, 5, 500), np.arange(1, 6)
    theta = np.append(0, rng.normal(0, 0.4, 5))
    states = all_states(history)
    if own:
        states = states[history.spins == 0]
        matrix = OwnUpdates(next(history.regressions([0]))).fisher(theta, columns)
    else:
        matrix = States.of(history).fisher(theta, columns)
    expected = second_differences(lambda t: np.log(np.cosh(states @ t)).mean(), theta, columns)
    np.testing.assert_allclose(matrix, expected, atol=1e-5)
