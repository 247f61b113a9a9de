import numpy as np
import pytest

import l1nb

METHODS = ["approx1", "approx2", "approx3"]
FISHERS = ["history", "updates", "simulated"]
N = 6
GRID = np.linspace(0, 150, 31)


@pytest.fixture(scope="module")
def history():
    J = l1nb.diluted_sk(N, 3, 0.8, seed=2)
    return l1nb.simulate(J, 200, fields=np.linspace(-0.5, 0.5, N), seed=3)


def couplings(history, penalties=GRID, **options):
    return np.array([fit.couplings for fit in l1nb.fit_path(history, penalties, **options)])


def gradients(history, fit):
    """Per spin: the log-likelihood's slopes along its couplings and then its field."""
    n = history.n_units
    state, sums = np.append(history.initial, 1.0), np.zeros((n, n + 1))
    for spin, value in zip(history.spins, history.values, strict=True):
        sums[spin] += (value - np.tanh(fit.couplings[spin] @ state[:n] + fit.fields[spin])) * state
        state[spin] = value
    return sums


def test_with_its_own_updates_approximation_1_is_the_exact_path(history):
    exact = couplings(history, tol=1e-9)
    found = couplings(history, method="approx1", fisher="updates")
    no_return = (np.diff((exact != 0).astype(int), axis=0) <= 0).all(axis=(0, 2))
    assert no_return.sum() >= N - 1 and exact[5].any()
    np.testing.assert_allclose(found[:, no_return], exact[:, no_return], atol=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fisher", FISHERS)
def test_results_do_not_depend_on_the_grid_or_the_workers(history, method, fisher):
    whole = couplings(history, method=method, fisher=fisher, n_jobs=1)
    some = [4, 0, 7, 4, 1]
    part = couplings(history, GRID[some], method=method, fisher=fisher, n_jobs=2)
    np.testing.assert_array_equal(part, whole[some])
    np.testing.assert_allclose(whole[0], l1nb.fit(history, 0).couplings, atol=1e-12)
    kept = whole != 0
    assert not (kept[1:] & ~kept[:-1]).any()
    assert (whole * whole[0] >= 0).all()
    assert 0 < kept[7].sum() < kept[0].sum()


def test_simulated_matrices_follow_the_seed_and_resemble_the_historys(history):
    first, second = (
        couplings(history, method="approx1", fisher="simulated", seed=s) for s in (0, 1)
    )
    assert np.abs(first - second).max() > 1e-4
    np.testing.assert_allclose(first, couplings(history, method="approx1"), atol=0.1)


def test_approximation_3_is_the_tangent_of_approximation_2(history):
    penalties = [0, 1e-4, 0.1]
    second, third = (couplings(history, penalties, method=m) for m in METHODS[1:])
    np.testing.assert_allclose(second[1] - second[0], third[1] - third[0], rtol=1e-3)
    np.testing.assert_allclose(third[2] - third[0], 1000 * (third[1] - third[0]), rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_violation_is_the_true_breach_and_fields_are_fitted(history, method):
    counts = np.bincount(history.spins)[:, None]
    path = l1nb.fit_path(history, [20, 1e6, 0], method=method, tol=1e-9)
    for fit in path:
        slopes = gradients(history, fit)
        breach = np.where(
            fit.couplings != 0,
            np.abs(slopes[:, :N] - fit.penalty * np.sign(fit.couplings)),
            np.maximum(np.abs(slopes[:, :N]) - fit.penalty, 0),
        )
        np.fill_diagonal(breach, 0)
        assert fit.violation == pytest.approx((breach / counts).max(), abs=1e-9)
        np.testing.assert_allclose(slopes[:, N], 0, atol=1e-6)
    assert [fit.converged for fit in path] == [False, True, True]


@pytest.mark.parametrize("method", METHODS)
def test_reordering_the_units_permutes_the_couplings(history, method):
    order = np.array([3, 0, 5, 1, 4, 2])
    moved = l1nb.Updates(history.initial[order], np.argsort(order)[history.spins], history.values)
    expected = couplings(history, method=method, tol=1e-10)[:, order][:, :, order]
    np.testing.assert_allclose(couplings(moved, method=method, tol=1e-10), expected, atol=1e-7)


@pytest.mark.parametrize("fisher", FISHERS)
def test_idle_units_change_nothing(history, fisher):
    at = np.arange(0, 600, 3)  # Unit 0 is often updated and never changes; unit 1 is never updated.
    spins, values = np.insert(history.spins + 2, at, 0), np.insert(history.values, at, 1)
    padded = l1nb.Updates(np.append([1, -1], history.initial), spins, values)
    options = {"method": "approx1", "fisher": fisher, "tol": 1e-11}
    with pytest.warns(UserWarning, match="no edges: 0, 1"):
        found = couplings(padded, **options)
    assert not found[:, :2].any() and not found[:, :, :2].any()
    np.testing.assert_allclose(found[:, 2:, 2:], couplings(history, **options), atol=1e-7)


@pytest.mark.filterwarnings("ignore:No maximum")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fisher", FISHERS)
def test_identical_units_end_with_finite_values(history, method, fisher):
    after = np.flatnonzero(history.spins == 0) + 1
    twinned = l1nb.Updates(
        np.append(history.initial, history.initial[0]),
        np.insert(history.spins, after, N),
        np.insert(history.values, after, history.values[after - 1]),
    )
    with pytest.warns(UserWarning, match="0 and 6"):
        path = l1nb.fit_path(twinned, [0, 1, 20, 1e4], method=method, fisher=fisher)
    for fit in path:
        assert np.abs(fit.couplings).max() < 10 and np.isfinite([*fit.fields, fit.violation]).all()
    assert path[2].couplings.any() and not path[3].couplings.any()


@pytest.mark.parametrize("fisher", ["history", "updates"])
def test_a_separable_spin_starts_from_the_prior_and_never_converges(fisher):
    copy = l1nb.Updates([1, 1], np.tile([1, 0], 1000), np.repeat(np.tile([-1, 1], 500), 2))
    with pytest.warns(UserWarning, match="separated: 0"):
        path = l1nb.fit_path(copy, [0, 100, 1e4], method="approx1", fisher=fisher)
        start = l1nb.fit(copy, 0)
    np.testing.assert_allclose(path[0].couplings, start.couplings)
    J = path[1].couplings[0, 1]
    assert 1000 * (1 - np.tanh(J)) - J == pytest.approx(100, rel=0.01)
    assert not any(fit.converged for fit in path)


@pytest.mark.filterwarnings("ignore:No maximum", "ignore:These units")
@pytest.mark.parametrize("fisher", FISHERS)
@pytest.mark.parametrize(("n", "T"), [(1, 20), (2, 0.5), (12, 1), (12, 4)])
def test_very_short_histories_are_pruned_to_the_end(fisher, n, T):
    short = l1nb.simulate(np.zeros((n, n)), T, seed=0)
    path = l1nb.fit_path(short, [0, 0.5, 1e3], method="approx1", fisher=fisher)
    assert all(np.isfinite([*fit.fields, fit.violation]).all() for fit in path)
    assert not path[2].couplings.any()
