"""The parts of the lagged regression, each against a slow or exact answer."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from l1nb.spikes.anatomy import dales_law, direct_shares
from l1nb.spikes.background import Background, standard_kinds
from l1nb.spikes.correlograms import Correlograms, Traces, count_pairs, own_past
from l1nb.spikes.templates import synaptic_shapes


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 2)), min_size=1), st.integers(0, 6))
def test_counts_match_a_loop_over_all_pairs(spikes, reach):
    expected = np.zeros((3, 3, 2 * reach + 1), int)
    for after, i in spikes:
        for before, j in spikes:
            if abs(after - before) <= reach:
                expected[i, j, reach + after - before] += 1
    bins, index = np.array(sorted(spikes)).T
    assert np.array_equal(count_pairs(bins.copy(), index.astype(np.int32), 3, reach), expected)


def test_filtering_the_counts_is_filtering_the_trains():
    rng = np.random.default_rng(0)
    dense = rng.random((2, 50_000)) < 0.02
    dense[0, 3:] |= dense[0, :-3] & (rng.random(49_997) < 0.5)
    bins, index = np.nonzero(dense.T)
    table = Correlograms(bins.copy(), index.astype(np.int32), 2, 8, 5, 1.0)
    filters = [
        own_past(table.counts[i, i, 8:14], dense[i].sum(), np.ptp(bins) + 6)[0] for i in range(2)
    ]
    assert filters[0][3] == pytest.approx(-1 / 3, abs=0.06)
    first, second = (np.convolve(x, f) for x, f in zip(dense, filters, strict=True))
    expected = [np.pad(first, 8) @ np.roll(np.pad(second, 8), lag) for lag in range(-8, 9)]
    assert table.filtered[0, 1] == pytest.approx(expected, abs=1e-3)


def test_independent_trains_have_noise_of_variance_one():
    rng = np.random.default_rng(0)
    bins, index = np.sort(rng.integers(0, 200_000, 20_000)), rng.integers(0, 10, 20_000, np.int32)
    traces = Correlograms(bins, index, 10, 50, 25, 1.0).traces(*np.tril_indices(10, -1))
    assert traces.values.var() == pytest.approx(1, abs=0.06)


def test_the_evidence_is_a_ratio_of_gaussian_mixtures():
    shapes = synaptic_shapes(30, 4, 1.0)[0]
    kinds = standard_kinds(30, 1.0)[::7]
    values = np.random.default_rng(0).standard_normal(61) + 3 * shapes[:, 9]
    match = Background(kinds, shapes, shapes[:, :0], 1.0).match(
        Traces(values[None], np.full((1, 61), 1e3))
    )
    densities = [multivariate_normal(cov=kind).logpdf for kind in kinds]
    trials = values - np.linspace(0, 8, 801)[:, None] * shapes[:, 9]
    best = logsumexp([density(trials).max() for density in densities])
    null = logsumexp([density(values) for density in densities])
    assert match.z[0, 9] == pytest.approx(np.sqrt(2 * (best - null)), rel=0.01)


def test_only_a_crowd_of_small_effects_is_discounted():
    means = np.array([-1, -0.2, 0.2, 1])
    shares = direct_shares(means, np.array([0.05, 0.005, 0.9, 0.045]), (1.0, 1.0))
    assert shares == pytest.approx([1, 1, 0.014, 1], abs=0.005)


def test_dales_law_applies_only_where_the_data_obey_it():
    lawful, lawless = np.zeros((2, 2, 30, 30))
    lawful[0, :8, :15] = lawful[1, :8, 15:] = 0.999
    lawless[0, :4] = lawless[1, 4:8] = 0.999
    lawful[:, 20, 0] = lawless[:, 20, 0] = 0.2
    assert dales_law(lawful)[:, 20, 0] == pytest.approx([0.394, 0.006], abs=0.002)
    assert dales_law(lawless)[:, 20, 0] == pytest.approx([0.2, 0.2], abs=0.002)
