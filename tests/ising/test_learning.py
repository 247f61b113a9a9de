import numpy as np
import pytest

import l1nb
from l1nb import Flips, Snapshots, Updates, fit, fit_path


def copying():
    """Spin 0 is updated 1000 times and always copies spin 1, which is up half the time."""
    source = np.tile([1, 1, -1, -1], 250)
    return Updates([1, 1], np.tile([1, 0], 1000), np.repeat(source, 2))


def test_a_huge_penalty_leaves_the_field():
    values = np.column_stack([np.tile([1] * 9 + [-1], 20), np.tile([1, -1], 100)]).ravel()
    result = fit(Updates([1, 1], np.tile([0, 1], 200), values), 1e12)
    assert not result.couplings.any() and result.converged
    assert result.fields[0] == pytest.approx(np.arctanh(0.8), abs=1e-5)


def test_a_perfect_copy():
    assert fit(copying(), 100).couplings[0, 1] == pytest.approx(np.arctanh(0.9), abs=1e-5)
    with pytest.warns(UserWarning, match=r"separated: 0\."):
        path = fit_path(copying(), [0, 100], tol=1e-10)
    coupling = path[0].couplings[0, 1]
    assert 1000 * (1 - np.tanh(coupling)) == pytest.approx(coupling)
    assert (path[0].converged, path[1].converged) == (False, True)
    with pytest.warns(UserWarning, match=r"at penalty 0.*separated: 0\."):
        fit_path(copying(), [100], method="approx1")


@pytest.mark.parametrize("updated", [False, True])
@pytest.mark.parametrize("penalty", [0, 10])
def test_a_frozen_unit_is_named_and_changes_nothing_else(observed, updated, penalty):
    base, extra = observed["updates"], 50 * updated
    history = Updates(
        [*base.initial, 1],
        np.append(base.spins, [12] * extra),
        np.append(base.values, [1] * extra),
        names=[*"abcdefghijkl", "stuck"],
    )
    with pytest.warns(UserWarning, match="no edges: stuck"):
        result = fit(history, penalty)
    assert not result.couplings[12].any() and not result.couplings[:, 12].any()
    assert np.isfinite(result.fields).all()
    np.testing.assert_allclose(result.couplings[:12, :12], fit(base, penalty).couplings, atol=1e-9)


def test_permuted_units_give_permuted_couplings(observed):
    base, order = observed["updates"], np.random.default_rng(0).permutation(12)
    permuted = Updates(base.initial[order], np.argsort(order)[base.spins], base.values)
    expected = fit(base, 10, tol=1e-10).couplings[np.ix_(order, order)]
    np.testing.assert_allclose(fit(permuted, 10, tol=1e-10).couplings, expected, atol=1e-8)


@pytest.mark.parametrize("convert", [lambda a: a > 0, lambda a: a.astype(float), list])
def test_the_type_of_the_input_does_not_matter(observed, convert):
    base = observed["updates"]
    history = Updates(convert(base.initial), base.spins.tolist(), convert(base.values))
    np.testing.assert_array_equal(fit(history, 10).couplings, fit(base, 10).couplings)


@pytest.mark.parametrize("kind", ["updates", "flips", "snapshots"])
def test_the_default_path_starts_where_everything_is_just_pruned(observed, kind):
    path = fit_path(observed[kind])
    below = fit(observed[kind], 0.999 * path.penalties[0])
    bonds = ~np.eye(12, dtype=bool)
    assert not path[0].couplings[bonds].any() and below.couplings[bonds].any()
    assert l1nb.roc_curve(path.survival, observed["J"]).epsilon < 0.1


def test_independent_spins_give_a_path_and_an_empty_network():
    history = l1nb.simulate(np.zeros((10, 10)), 500, seed=0)
    assert all(result.converged for result in fit_path(history))
    assert not fit(history).couplings.any()


def test_one_spin_alone():
    history = l1nb.simulate(np.zeros((1, 1)), 100, seed=0)
    assert fit_path(history)[-1].fields[0] == pytest.approx(np.arctanh(history.values.mean()))


def test_the_unit_of_time_does_not_matter_when_the_rate_is_estimated(observed):
    seen = observed["flips"]
    seconds, milliseconds = (
        fit(Flips(seen.initial, seen.spins, scale * seen.times), 10) for scale in (1, 1000)
    )
    np.testing.assert_allclose(seconds.couplings, milliseconds.couplings, atol=1e-5)
    np.testing.assert_allclose(seconds.couplings, fit(seen, 10).couplings, atol=0.05)


def test_the_estimated_rate_approaches_the_true_one(observed):
    flips = l1nb.simulate(observed["J"], 4000, scheme="poisson", seed=3).flips()
    assert l1nb.api._prepare(flips, -1).rate == pytest.approx(1, abs=0.03)


def test_a_tolerance_beyond_rounding_is_reported():
    with pytest.warns(UserWarning, match="Try a larger tol"):
        assert not fit(l1nb.simulate(np.zeros((4, 4)), 300, seed=0), 0.3, tol=1e-30).converged


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda h: fit(h, -1), "cannot be negative"),
        (lambda h: fit(h, np.nan), "finite number"),
        (lambda h: fit(h, "bic"), '"auto"'),
        (lambda h: fit(h, [1, 2]), "one finite number"),
        (lambda h: fit(h, 1, tol=0), "tol must be above zero"),
        (lambda h: fit(h, 1, n_jobs=0), "n_jobs"),
        (lambda h: fit(np.ones((5, 2)), 1), "l1nb.Snapshots"),
        (lambda h: fit_path(h, []), "empty"),
        (lambda h: fit_path(h, [1, np.inf]), "finite"),
        (lambda h: fit_path(h, method="lasso"), "exact, approx1"),
        (lambda h: fit_path(h, fisher="all"), "history, updates"),
        (lambda h: fit_path(h, seed=-1), "seed"),
        (lambda h: fit_path(Snapshots(np.eye(3)), method="approx1"), "needs Updates"),
    ],
)
def test_bad_requests_are_explained(observed, call, message):
    with pytest.raises(ValueError, match=message):
        call(observed["updates"])


def test_a_job_that_cannot_fit_is_refused_with_an_estimate():
    history = Updates(np.ones(10**6), [0], [-1])
    with pytest.raises(MemoryError, match=r"about [\d,.]+ GB.*fewer than 1,000,000 units"):
        fit_path(history)
