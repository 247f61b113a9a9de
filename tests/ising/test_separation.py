import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import l1nb
from l1nb.histories.bits import pack
from l1nb.histories.regression import Regression
from l1nb.ising.exact import solve


@pytest.mark.parametrize("tol", [1e-2, 1e-6, 1e-11])
@given(st.integers(5, 60), st.integers(1, 10), st.sampled_from([0.1, 0.5]))
def test_a_minimum_is_reported_exactly_when_one_exists(tol, rows, n, up):
    rng = np.random.default_rng([rows, n])
    x, y = rng.random((rows, n)) < up, rng.choice(np.int8([-1, 1]), rows)
    z = y[:, None] * np.column_stack([2 * x - 1, np.ones(rows)])
    balanced = linprog(np.zeros(rows), A_eq=z.T, b_eq=np.zeros(n + 1), bounds=(1, None)).success
    regression = Regression(0, n, pack(x), y, np.arange(n), np.array([n]))
    assert solve(regression, 0, tol).bounded[0] == balanced


def test_separable_spins_get_the_unit_prior_whatever_the_tolerance(true_violation):
    history = l1nb.simulate(l1nb.diluted_sk(30, 5, 0.7, seed=0), 22, seed=0)
    with pytest.warns(UserWarning, match="separated: 0, 1, 2,"):
        loose, tight = (l1nb.fit(history, 0, tol=tol) for tol in (1e-5, 1e-11))
    assert not loose.converged and not tight.converged
    assert true_violation(history, [tight], prior=1.0)[0] <= 1e-11
    np.testing.assert_allclose(loose.couplings, tight.couplings, atol=1e-3)


def test_a_unit_that_is_never_up_twice_running_has_no_minimum_at_any_penalty(observed):
    states = observed["snapshots"].states.copy()
    states[::2, 4] = -1
    with pytest.warns(UserWarning, match="at any penalty.*separated: 4"):
        fit = l1nb.fit(l1nb.Snapshots(states), 10)
    assert not fit.converged and -3 < fit.couplings[4, 4] < 0
