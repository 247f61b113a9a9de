import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import l1nb
from l1nb.ising.approximations.fisher import States
from l1nb.paper.replication import ensembles
from l1nb.paper.replication.ensembles import ensemble, match_length
from l1nb.paper.replication.experiment import (
    LABELS,
    TOLERANCE,
    Setting,
    follow,
    scores,
)

SMALL = Setting(N=8, c=3, g=0.6, T=120)


@pytest.fixture(scope="module")
def case():
    J, history = SMALL.realise(0)
    return J, history, follow(history, list(LABELS), SMALL.penalties())[0]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((method, {"method": method}) for method in ("exact", "approx1", "approx2", "approx3")),
        ("own", {"method": "approx1", "fisher": "updates"}),
        ("simulated", {"method": "approx1", "fisher": "simulated"}),
    ],
)
def test_ensembles_compute_what_fit_path_does(case, name, options):
    _, history, paths = case
    grid, rng = SMALL.penalties(), np.random.default_rng([1, 0])
    path = l1nb.fit_path(history, grid, tol=TOLERANCE, seed=rng, **options)
    np.testing.assert_allclose(paths[name], [fit.couplings for fit in path], atol=1e-6)
    np.testing.assert_array_equal(scores(name, paths[name], grid), path.survival)
    assert paths[name][10].any() and not paths[name][-1].any()


@pytest.mark.parametrize("name", ["whole", "diagonal"])
def test_variants_have_their_stated_slopes_after_bonds_have_gone(case, name):
    history = case[1]
    path = follow(history, [name], np.array([0, 8, 8.001]), step=5e-4)[0][name][:, 0, 1:]
    assert 1 < np.count_nonzero(path[1]) < 7
    field = l1nb.fit(history, 8).fields[0]  # Near enough: the slopes hardly depend on it.
    fisher = States.of(history).fisher(np.r_[0, path[1], field], np.arange(1, 9))
    centred = np.linalg.inv(np.linalg.inv(fisher)[:-1, :-1]) * np.sum(history.spins == 0)
    mobility = np.linalg.inv(centred if name == "whole" else np.diag(centred.diagonal()))
    expected = -(mobility @ np.sign(path[1])) * (path[1] != 0)
    np.testing.assert_allclose((path[2] - path[1]) / 0.001, expected, rtol=0.01)


def test_spins_without_a_maximum_are_counted():
    copy = l1nb.Updates([1, 1], np.tile([1, 0], 8), np.repeat([-1, -1, 1, 1] * 2, 2))
    assert follow(copy, ["cut"], np.zeros(1))[1] == 1


def test_an_ensemble_has_a_row_per_seed_whatever_the_workers(case, empty_cache):
    J, _, paths = case
    alone = ensemble(SMALL, ["approx3", "cut"], 3, n_jobs=1)
    shutil.rmtree(empty_cache)
    pd.testing.assert_frame_equal(alone, ensemble(SMALL, ["approx3", "cut"], 3, n_jobs=2))
    assert alone["epsilon"]["cut"][0] == l1nb.roc_curve(abs(paths["cut"][0]), J).epsilon
    assert alone["epsilon"]["cut"].nunique() == 3


def test_only_new_methods_and_seeds_are_computed(monkeypatch):
    computed = []

    def spy(history, methods, penalties, seed):
        computed.extend((method, seed) for method in methods)
        return follow(history, methods, penalties, seed=seed)

    monkeypatch.setattr(ensembles, "follow", spy)
    first = ensemble(SMALL, ["approx3"], 1, n_jobs=1)
    ensemble(SMALL, ["approx3", "cut"], 2, n_jobs=1)
    pd.testing.assert_frame_equal(ensemble(SMALL, ["approx3"], 1, n_jobs=1), first)
    assert computed == [("approx3", 0), ("cut", 0), ("approx3", 1), ("cut", 1)]


def test_a_matched_length_gives_the_error_asked_for():
    matched = match_length(replace(SMALL, N=12), 0.1, 6, n_jobs=1)
    assert matched.T < SMALL.T
    found = ensemble(matched, ["cut"], 6, n_jobs=1)["epsilon"]["cut"].mean()
    assert found == pytest.approx(0.1, rel=0.05)
