import numpy as np

from l1nb.paper.replication import claim_evidence


def test_the_two_schemes_share_no_draws():
    evidence = claim_evidence.scheme_evidence(12, 3, 1, 200, realisations=3)
    assert evidence["epsilon"].shape == (3, 2)
    assert evidence["epsilon"].max() < 0.1
    assert (evidence["flips"][:, 0] != evidence["flips"][:, 1]).all()


def test_only_the_asymmetric_networks_leave_equilibrium():
    evidence = claim_evidence.stationary_evidence(6, 3, realisations=3)
    assert (evidence["gap"] > 0.01).all()
    for name in ("entropy_production", "beyond_pairs"):
        assert (evidence[name][:, 0] > 1e-3).all()
        np.testing.assert_allclose(evidence[name][:, 1], 0, atol=1e-10)


def test_the_rules_agree_within_a_few_resolutions():
    evidence = claim_evidence.rule_evidence(10, 3, resolution=1e-3, realisations=2)
    assert (evidence["largest_coupling"] > 0.1).all()
    assert (evidence["sign_vs_log_cosh"] < 5e-3).all()
    assert (evidence["disputed"] <= 1).all()


def test_more_realisations_extend_those_that_are_known(monkeypatch):
    few = claim_evidence.stationary_evidence(4, 2, realisations=2)["gap"]
    monkeypatch.setattr(claim_evidence.master_equation, "spectral_gap", lambda rates: -1.0)
    more = claim_evidence.stationary_evidence(4, 2.0, realisations=3)["gap"]
    np.testing.assert_array_equal(more, [*few, [-1, -1]])
    assert (claim_evidence.stationary_evidence(4, 3, realisations=1)["gap"] == -1).all()
