"""The Bayes limit, the rival criteria and the settings of the accuracy sweep."""

from itertools import product

import numpy as np
import pytest
from scipy.special import softmax

import l1nb
from l1nb.paper.extensions.bayes_limit import bayes_limit
from l1nb.paper.extensions.penalty_criteria import criteria, judge
from l1nb.paper.extensions.scenarios import Scenario


def test_bayes_limit_matches_enumeration():
    _, history = Scenario(n=5, c=2, g=0.6, T=40).draw(0)
    (regression,) = history.regressions([0])
    signs = np.array(list(product([-1, 0, 1], repeat=4)))
    costs = [regression.cost(np.array([0, *row, 0]) * 0.6 / 2**0.5) for row in signs]
    posterior = softmax(np.log(np.where(signs, 0.2, 0.6)).sum(axis=1) - costs)
    sampled = bayes_limit(history, 2, 0.6, sweeps=20_000)[0, 1:]
    np.testing.assert_allclose(sampled, posterior @ (signs != 0), atol=0.01)


def test_bic_is_the_cost_of_the_fit_and_a_price_per_bond(observed):
    history, penalties = observed["updates"], np.array([5.0, 40.0, 1e4])
    fit, values = l1nb.fit(history, 40), criteria(history, penalties)
    bic = sum(
        regression.cost(np.append(row, field)) + np.count_nonzero(row) * np.log(regression.rows) / 2
        for regression, row, field in zip(
            history.regressions(range(12)), fit.couplings, fit.fields, strict=True
        )
    )
    assert values["BIC"][1] == pytest.approx(bic, abs=0.01)
    assert values["BIC of the refit"][1] < bic < values["EBIC"][1]
    assert values["cross-validation"][2] > values["BIC"][2]


def test_judge_counts():
    p, J = np.array([[0, 1, 0.9], [0.2, 0, 0], [0, 0, 0]]), np.diag([1, 1], 1)
    scores = judge(l1nb.Network(p, p[0], np.arange(3), p), J)
    assert [scores[key] for key in ("errors", "edges", "false", "found")] == [2, 2, 0.5, 0.5]


def test_settings_are_what_they_say():
    assert np.mean(Scenario(up=0.1).draw(0)[1].values > 0) == pytest.approx(0.1, abs=0.015)
    hubs = Scenario(weights="hubs", T=1).draw(0)[0] != 0
    assert min(hubs.sum(axis=0).max(), hubs.sum(axis=1).max()) > 15
    assert Scenario(n=8, kind="flips").draw(0)[1].rate is None
