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
