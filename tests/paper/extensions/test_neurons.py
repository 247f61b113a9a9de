import numpy as np
import pytest

from l1nb.paper.extensions.neurons import STEP, common_drive, integrate_and_fire
from l1nb.paper.extensions.synapses import ranking, smoothed_correlogram
from l1nb.spikes.correlograms import count_pairs


def test_a_synapse_acts_with_its_sign_after_its_delay():
    circuit = integrate_and_fire(8, 200, weight=0.3, inputs=1.5, strength=0, rate=10, seed=0)
    counts = count_pairs(*circuit.spikes.binned(0.001), 8, 20)
    assert (circuit.weights < 0).any() and (circuit.weights > 0).any()
    for i, j in np.argwhere((circuit.weights != 0) & (circuit.weights.T == 0)):
        onset = 20 + int(np.ceil(1000 * circuit.delays[i, j]))
        change = counts[i, j, onset : onset + 4].sum() - counts[i, j, onset - 5 : onset - 1].sum()
        assert np.sign(change) == np.sign(circuit.weights[i, j])
    assert ranking(smoothed_correlogram(circuit.spikes), circuit.weights)[0] > 0.8


def test_the_drive_has_its_time_scale():
    signal = common_drive("noise", 0.02, 200, np.random.default_rng(0))
    lag = round(0.02 / STEP)
    assert np.mean(signal[lag:] * signal[:-lag]) == pytest.approx(np.exp(-1), abs=0.03)


def test_average_precision_counts_ties_together():
    scores = np.array([[9, 3, 2], [2, 9, 1], [0, 0, 9.0]])
    weights = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 0]])
    assert ranking(scores, weights) == pytest.approx((7.5 / 8, (1 + 2 / 3) / 2))
