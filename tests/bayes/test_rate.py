"""The one estimate of the rate of `Flips`."""

import subprocess
import sys

import numpy as np
import pytest

import l1nb
from l1nb.bayes.rate import estimate_rate
from l1nb.paper.extensions.scenarios import Scenario


def test_short_histories_do_not_bias_the_rate():
    histories = [Scenario(n=16, c=4, T=150, kind="flips").draw(seed)[1] for seed in range(4)]
    assert np.mean([each._rough_rate for each in histories]) < 0.93
    assert np.mean([estimate_rate(each, 1) for each in histories]) == pytest.approx(1, abs=0.05)


def test_spins_that_hold_each_other_in_place_flip_far_below_the_rate():
    J = np.kron(np.eye(3), [[0, 1.2], [1.2, 0]])
    flips = l1nb.simulate(J, 3000, scheme="poisson", seed=0).flips()
    assert flips._rough_rate < 0.4
    assert estimate_rate(flips, 1) == pytest.approx(1, abs=0.1)


def test_flips_that_follow_at_once_do_not_settle_a_rate():
    times = np.cumsum(np.random.default_rng(0).exponential(size=200))
    ring = l1nb.Flips(
        [1, 1, 1], np.tile([0, 1, 2], 200), (times[:, None] + [0, 1e-9, 2e-9]).ravel()
    )
    with pytest.warns(UserWarning, match="do not settle"):
        assert np.isfinite(estimate_rate(ring, 1))


def test_a_lone_spin_flips_at_half_the_rate():
    assert estimate_rate(l1nb.Flips([1], [0] * 10, np.arange(1, 11)), 1) == pytest.approx(2)


def test_infer_never_calls_the_l1_solver():
    program = """
import numba.extending, sys, l1nb
l1nb.infer(l1nb.simulate(l1nb.diluted_sk(5, 2, 1, seed=0), 200, scheme="poisson", seed=0).flips())
used = {
    name
    for name, module in list(sys.modules.items()) if name.startswith("l1nb.")
    for value in vars(module).values() if numba.extending.is_jitted(value) and value.signatures
    if value.py_func.__module__ == name
}
assert "l1nb.bayes.gibbs" in used and not [name for name in used if "solver" in name], used
"""
    subprocess.run([sys.executable, "-c", program], check=True)
