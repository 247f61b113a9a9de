import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from l1nb import diluted_sk


def test_bonds_follow_the_three_valued_distribution():
    n, c, g = 400, 40, 0.7
    J = diluted_sk(n, c, g, seed=0)
    values, counts = np.unique(J[~np.eye(n, dtype=bool)], return_counts=True)
    np.testing.assert_allclose(values, [-g / np.sqrt(c), 0, g / np.sqrt(c)])
    expected = n * (n - 1) * np.array([c / n / 2, 1 - c / n, c / n / 2])
    assert stats.chisquare(counts, expected).pvalue > 1e-3


def test_a_bond_is_independent_of_its_reverse():
    J = diluted_sk(400, 40, 1, seed=0)
    upper = np.triu_indices(400, 1)
    table = stats.contingency.crosstab(J[upper], J.T[upper]).count
    assert stats.chi2_contingency(table).pvalue > 1e-3


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(1, 30), st.floats(0.01, 1), st.floats(0, 5), st.integers(0, 1000))
def test_strength_only_scales_the_network(n, density, g, seed):
    J = diluted_sk(n, density * n, g, seed=seed)
    unit = diluted_sk(n, density * n, 1, seed=np.random.default_rng(seed))
    np.testing.assert_allclose(J, g * unit, atol=1e-12)
    assert J.shape == (n, n)
    assert not J.diagonal().any()


@pytest.mark.parametrize(
    ("n", "c", "g", "message"),
    [
        (0, 1, 1, "number of spins"),
        (4.5, 1, 1, "number of spins"),
        (4, 5, 1, "number of inputs"),
        (4, 0, 1, "number of inputs"),
        (4, np.nan, 1, "number of inputs"),
        (4, 2, -1, "coupling strength"),
        (4, 2, np.inf, "coupling strength"),
        (4, 2, "1", "coupling strength"),
    ],
)
def test_bad_arguments(n, c, g, message):
    with pytest.raises(ValueError, match=message):
        diluted_sk(n, c, g)


def test_a_network_beyond_memory_is_refused():
    with pytest.raises(ValueError, match="Reduce n"):
        diluted_sk(10**7, 5, 1)
