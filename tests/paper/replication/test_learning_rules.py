import numpy as np
import pytest

import l1nb
from l1nb.paper.replication.learning_rules import log_cosh_rule, sign_rule


@pytest.fixture(scope="module")
def history():
    J = l1nb.diluted_sk(10, 3, 0.7, seed=0)
    return l1nb.simulate(J, 200, fields=np.linspace(-0.4, 0.4, 10), seed=0)


@pytest.mark.parametrize("penalty", [0, 5, 25])
def test_the_sign_rule_finds_the_minimum_and_its_zeros(history, penalty):
    exact, rule = l1nb.fit(history, penalty), sign_rule(history, penalty, resolution=3e-4)
    assert exact.couplings.any()
    np.testing.assert_allclose(rule.couplings, exact.couplings, atol=1e-3)
    np.testing.assert_allclose(rule.fields, exact.fields, atol=1e-3)
    assert not rule.couplings[exact.couplings == 0].any()


def test_a_warm_start_ends_at_the_same_place(history):
    warm = sign_rule(history, 25, start=sign_rule(history, 5))
    np.testing.assert_allclose(warm.couplings, l1nb.fit(history, 25).couplings, atol=3e-3)


def test_log_cosh_approaches_l1_as_mu_falls(history):
    exact = l1nb.fit(history, 25).couplings
    errors = [np.abs(log_cosh_rule(history, 25, mu).couplings - exact).max() for mu in (0.1, 1e-3)]
    assert errors[1] < 5e-3 < errors[0]


def test_both_rules_solve_the_copying_spin():
    # Spin 0 always copies spin 1, so at a penalty of a tenth of its updates tanh J = 0.9.
    history = l1nb.Updates([1, 1], [1, 0] * 100, [1, 1, 1, 1, -1, -1, -1, -1] * 25)
    for rule in (sign_rule, log_cosh_rule):
        assert rule(history, 10).couplings[0, 1] == pytest.approx(np.arctanh(0.9), abs=2e-3)


def test_bad_arguments(history):
    with pytest.raises(ValueError, match="penalty"):
        sign_rule(history, -1)
    with pytest.raises(ValueError, match="resolution"):
        sign_rule(history, 1, resolution=0)
    with pytest.raises(ValueError, match="mu"):
        log_cosh_rule(history, 1, 0)
