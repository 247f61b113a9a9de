"""Held-out checks pass a right model and expose a wrong one."""

import numpy as np
import pytest

import l1nb
from l1nb.api import goodness_of_fit


def misfit(result):
    return np.mean(((result.observed - result.predicted) / result.error) ** 2)


@pytest.mark.parametrize(("kind", "event"), [("updates", "update"), ("flips", "flip")])
def test_the_right_model_is_calibrated(observed, kind, event):
    result = goodness_of_fit(observed[kind])
    assert result.event == event
    assert result.gain.mean() > 0.1 and misfit(result) < 2.5


def test_gain_is_the_information_that_the_source_gives():
    rng = np.random.default_rng(0)
    states = rng.choice([-1, 1], (20_000, 3))
    states[1:, 0] = states[:-1, 1] * np.where(rng.random(19_999) < 0.9, 1, -1)
    bits = 1 + 0.9 * np.log2(0.9) + 0.1 * np.log2(0.1)
    gain = goodness_of_fit(l1nb.Snapshots(states)).gain
    np.testing.assert_allclose(gain, [bits, 0, 0], atol=0.04)


def test_a_network_that_changes_is_exposed(observed):
    early, late = observed["updates"], l1nb.simulate(-observed["J"], 100, seed=0)
    spins, values = np.append(early.spins, late.spins), np.append(early.values, late.values)
    result = goodness_of_fit(l1nb.Updates(early.initial, spins, values))
    assert result.gain.mean() < 0 and misfit(result) > 20
