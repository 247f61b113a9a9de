import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn import metrics

from l1nb.results.scores import Errors, count_errors, roc_curve

J = np.array([[0, 1.0, 0], [0, 0, -1.0], [0, 0, 0]])


@settings(max_examples=30, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6), n=st.integers(3, 12), levels=st.sampled_from([1, 3, 10**6]))
def test_curve_and_area_equal_scikit_learns(seed, n, levels):
    rng = np.random.default_rng(seed)
    truth = rng.choice([-1.0, 0, 0, 1], (n, n))
    truth[0, 1:3] = 0, 1
    scores = rng.integers(-levels, levels, (n, n))
    bonds = ~np.eye(n, dtype=bool)
    roc = roc_curve(scores, truth)
    false, true, _ = metrics.roc_curve(truth[bonds] != 0, scores[bonds], drop_intermediate=False)
    np.testing.assert_allclose(roc.false_positive_rate, false)
    np.testing.assert_allclose(roc.true_positive_rate, true)
    assert roc.epsilon == pytest.approx(1 - metrics.roc_auc_score(truth[bonds] != 0, scores[bonds]))


@pytest.mark.parametrize(
    ("scores", "epsilon"),
    [(abs(J), 0), (-abs(J), 1), (np.ones((3, 3)), 0.5), (np.where(J, np.inf, -np.inf), 0)],
)
def test_perfect_reversed_and_tied_rankings(scores, epsilon):
    assert roc_curve(scores, J).epsilon == epsilon


def test_the_diagonal_is_ignored():
    assert roc_curve(abs(J) + np.diag([9, np.nan, -9]), J + np.diag([0, 1, 1])).epsilon == 0


def test_lists_booleans_and_sparse_matrices_are_accepted():
    assert roc_curve((J != 0).tolist(), scipy.sparse.csr_array(J)).epsilon == 0


def test_the_curve_is_read_only():
    with pytest.raises(ValueError, match="read-only"):
        roc_curve(abs(J), J).true_positive_rate[0] = 1


@pytest.mark.parametrize(
    ("scores", "truth", "message"),
    [
        (np.ones((2, 2)), J, "same shape"),
        (np.ones(9), J, "square"),
        (np.where(J > 0, np.nan, 0), J, r"scores\[0, 1\] is NaN"),
        (J, np.where(J < 0, np.nan, J), r"J\[1, 2\] is NaN"),
        (J.astype(str), J, "real numbers"),
        (J, np.eye(3), "0 of 6"),
        (J, np.ones((3, 3)), "6 of 6"),
    ],
)
def test_bad_input_is_explained(scores, truth, message):
    with pytest.raises(ValueError, match=message):
        roc_curve(scores, truth)


def test_errors_are_counted_by_class():
    truth = np.array([[0, 1, 1, 1], [-1, 0, -1, 0], [0, 0, 0, 0], [1, 0, 0, 0]])
    found = np.array([[7, 0, 0, 2], [0, 0, 3, 1], [-1, 1, 0, 1], [1, 0, 0, 7]])
    assert count_errors(found, truth) == Errors(
        missed_negative=1, missed_positive=2, spurious=4, wrong_sign=1
    )
    stacked = count_errors(np.stack([truth, -truth, 0 * truth]), truth)
    assert np.transpose(stacked).tolist() == [[0, 0, 0, 0], [0, 0, 0, 6], [2, 4, 0, 0]]
