from l1nb.paper.replication import master_equation
from l1nb.paper.replication.dynamics_and_rules import (
    compare_rules,
    compare_schemes,
    stationary_states,
)
from l1nb.paper.replication.experiment import Setting


def test_the_two_schemes_share_no_draws():
    runs = compare_schemes(Setting(12, 3, 1, 200), 3)
    assert runs[["epsilon random-site", "epsilon poisson"]].max(axis=None) < 0.1
    assert (runs["flips random-site"] != runs["flips poisson"]).all()


def test_asymmetric_networks_settle_out_of_equilibrium():
    runs = stationary_states(Setting(6, 3), 3)
    assert runs.shape == (3, 3) and (runs["gap"] > 0.01).all() and runs.min(axis=None) > 1e-3


def test_the_rules_agree_within_a_few_resolutions():
    differences = compare_rules(Setting(10, 3), 2)["largest difference"]
    assert differences.min() > 0 and differences.max() < 0.015


def test_more_realisations_extend_those_that_are_known(monkeypatch):
    few = stationary_states(Setting(4, 2), 2)["gap"]
    monkeypatch.setattr(master_equation, "spectral_gap", lambda rates: -1.0)
    assert stationary_states(Setting(4, 2.0), 3)["gap"].tolist() == [*few, -1]
    assert stationary_states(Setting(4, 3), 1)["gap"].tolist() == [-1]
