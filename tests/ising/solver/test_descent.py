import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression

import l1nb
from l1nb.ising.solver import descent


@pytest.mark.parametrize("penalty", [3.0, 30.0])
def test_agrees_with_scikit_learn(observed, slow_rows, penalty):
    fit = l1nb.fit(observed["updates"], penalty, tol=1e-10)
    for spin in 0, 5, 11:
        x, y, *_ = slow_rows(observed["updates"], spin)
        peer = LogisticRegression(
            C=2 / penalty, l1_ratio=1, solver="saga", tol=1e-12, max_iter=10**5, random_state=0
        ).fit(np.delete(x, spin, axis=1), y)
        assert peer.coef_.any()
        np.testing.assert_allclose(
            np.delete(fit.couplings[spin], spin), peer.coef_[0] / 2, atol=1e-6
        )
        assert fit.fields[spin] == pytest.approx(peer.intercept_[0] / 2, abs=1e-6)


@pytest.mark.parametrize("tol", [1e-3, 1e-10])
@pytest.mark.parametrize("kind", ["updates", "flips", "snapshots"])
def test_the_reported_violation_is_the_true_one(observed, true_violation, kind, tol):
    fits = list(l1nb.fit_path(observed[kind], [*np.geomspace(200, 1, 30), 0], tol=tol))
    truth = true_violation(observed[kind], fits)
    np.testing.assert_allclose([fit.violation for fit in fits], truth, atol=1e-13)
    assert truth.max() <= tol and all(fit.converged for fit in fits)


@pytest.mark.parametrize("rows", [60, 900])
def test_screening_and_growth_miss_nothing_in_a_wide_problem(true_violation, rows):
    history = l1nb.simulate(l1nb.diluted_sk(130, 5, 0.7, seed=2), rows + 1, seed=2).snapshots(1)
    path = l1nb.fit_path(history, np.geomspace(rows / 3, rows / 300, 40), tol=1e-8)
    assert np.count_nonzero(path[-1].couplings, axis=1).max() > min(100, rows / 2)
    assert true_violation(history, list(path)).max() <= 1e-8


def test_pausing_the_kernel_changes_nothing(observed, monkeypatch):
    [regression] = observed["updates"].regressions([0])
    grid = np.geomspace(100, 1, 10)
    whole = descent.descend(regression, regression.penalised, grid, 1e-8)
    monkeypatch.setattr(descent, "_WORK_PER_CALL", 1.0)
    paused = descent.descend(regression, regression.penalised, grid, 1e-8)
    np.testing.assert_array_equal(whole.dense(), paused.dense())


@given(
    rows=st.integers(8, 300),
    n=st.integers(2, 30),
    up=st.sampled_from([0.02, 0.1, 0.5, 0.97]),
    shared=st.sampled_from([0.0, 0.9, 0.99]),
    penalties=st.lists(st.sampled_from([0, 1e-3, 0.1, 1, 5, 1e9]), min_size=1, max_size=4),
)
def test_awkward_tables_reach_the_tolerance(rows, n, up, shared, penalties):
    """Rare, nearly identical and separable columns, with more columns than rows."""
    rng = np.random.default_rng([rows, n])
    states = rng.random((rows, n)) < up
    states = np.where(rng.random((rows, n)) < shared, states[:, :1], states)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = l1nb.fit_path(l1nb.Snapshots(states), penalties, tol=1e-8)
    for fit in path:
        assert fit.violation <= 1e-8 and np.isfinite(fit.couplings).all()


def test_huge_couplings_do_not_overflow(true_violation):
    history = l1nb.simulate(l1nb.diluted_sk(80, 5, 0.7, seed=0), 200, seed=0)
    fit = l1nb.fit(history, 1e-4, tol=1e-9)
    assert np.abs(fit.couplings).sum(axis=1).max() > 400
    assert true_violation(history, [fit])[0] <= 1e-9


def test_a_path_takes_few_steps_for_each_penalty(monkeypatch):
    """The shortcuts never change the answer, so only a count can show that they still work."""
    history = l1nb.simulate(l1nb.diluted_sk(40, 5, 0.7, seed=0), 200, seed=0)
    rounds = []  # With no work allowed, the kernel returns after each Newton step and each scan.
    monkeypatch.setattr(descent, "_WORK_PER_CALL", 1.0)
    monkeypatch.setattr(descent, "checkpoint", lambda: rounds.append(1))
    for regression in history.regressions(range(10)):
        descent.descend(regression, regression.penalised, np.geomspace(100, 1, 100), 1e-5)
    assert len(rounds) < 3200  # 1,000 scans, and little more than two steps for each
