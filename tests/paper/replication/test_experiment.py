from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import l1nb
from l1nb.ising.approximations.fisher import States
from l1nb.paper.replication import cache, ensembles
from l1nb.paper.replication.ensembles import ensemble, match_length
from l1nb.paper.replication.experiment import (
    LABELS,
    TOLERANCE,
    Setting,
    follow,
    has_maximum,
    scores,
)

SMALL = Setting(N=8, c=3, g=0.6, T=120)


@pytest.fixture(autouse=True)
def formula(tmp_path, monkeypatch):
    """An empty cache, and a file that stands for the package's source."""
    source = tmp_path / "formula.py"
    source.write_text("x = 1")
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path)
    monkeypatch.setattr(cache, "_FOLDER", tmp_path / "cache")
    monkeypatch.setattr(cache, "_AT_IMPORT", cache._fingerprint())
    return source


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


def test_spins_without_a_maximum_are_marked_and_counted():
    copy = l1nb.Updates([1, 1], np.tile([1, 0], 8), np.repeat([-1, -1, 1, 1] * 2, 2))
    assert has_maximum(copy).tolist() == [False, True]
    assert follow(copy, ["cut"], np.zeros(1))[1] == 1


def test_a_refined_grid_keeps_every_penalty_of_the_plain_one():
    plain = Setting().penalties()
    assert plain[:3].tolist() == [0, 0.5, 1] and (np.diff(plain) > 0).all()
    np.testing.assert_allclose(Setting().penalties(4)[::4], plain)


def test_an_ensemble_has_a_row_per_seed_whatever_the_workers(case, formula):
    J, _, paths = case
    formula.write_text("x = 2")  # Nothing is cached after an edit.
    alone, shared = (ensemble(SMALL, ["approx3", "cut"], 3, n_jobs=n) for n in (1, 2))
    pd.testing.assert_frame_equal(alone, shared)
    assert alone["epsilon"]["cut"][0] == l1nb.roc_curve(abs(paths["cut"][0]), J).epsilon
    assert alone["epsilon"]["cut"].nunique() == 3


def test_only_new_methods_are_computed_until_the_source_changes(formula, monkeypatch):
    computed = []

    def spy(history, methods, *args, **options):
        computed.extend(methods)
        return follow(history, methods, *args, **options)

    monkeypatch.setattr(ensembles, "follow", spy)
    first = ensemble(SMALL, ["approx3"], 1, n_jobs=1)
    ensemble(SMALL, ["approx3", "cut"], 1, n_jobs=1)
    pd.testing.assert_frame_equal(ensemble(SMALL, ["approx3"], 1, n_jobs=1), first)
    assert computed == ["approx3", "cut"]

    formula.write_text("x = 2")
    monkeypatch.setattr(cache, "_AT_IMPORT", cache._fingerprint())  # As in a new process.
    ensemble(SMALL, ["approx3"], 1, n_jobs=1)
    assert computed == ["approx3", "cut", "approx3"]


def test_a_damaged_or_unwritable_cache_is_an_empty_one(formula, monkeypatch):
    cache.save("key", {"a": 1})
    assert cache.load("key") == {"a": 1} and cache.load("other") == {}
    cache._file("key").write_text("{")
    assert cache.load("key") == {}
    monkeypatch.setattr(cache, "_FOLDER", formula / "not a folder")
    cache.save("key", {"a": 1})
    assert cache.load("key") == {}


def test_a_matched_length_gives_the_error_asked_for():
    matched = match_length(replace(SMALL, N=12), 0.1, 6, n_jobs=1)
    assert matched.T < SMALL.T
    found = ensemble(matched, ["cut"], 6, n_jobs=1)["epsilon"]["cut"].mean()
    assert found == pytest.approx(0.1, rel=0.05)
