"""Scores of a reconstruction against the network that made the data. None counts the diagonal."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from l1nb._util.checks import Immutable


class Roc(Immutable):
    """A receiver operating characteristic, as `roc_curve` returns it.

    Attributes
    ----------
    false_positive_rate : ndarray
        The share of absent bonds that are kept, as the threshold falls through each distinct score.
    true_positive_rate : ndarray
        The same for present bonds. The curve runs from (0, 0) to (1, 1).
    epsilon : float
        One minus the area under the curve: the chance that an absent bond outranks a present
        one. It is 0 for a perfect ranking and 0.5 for a blind one.
    """

    false_positive_rate: np.ndarray
    true_positive_rate: np.ndarray
    epsilon: float

    def __init__(
        self, false_positive_rate: np.ndarray, true_positive_rate: np.ndarray, epsilon: float
    ) -> None:
        self._set(false_positive_rate=false_positive_rate, true_positive_rate=true_positive_rate)
        self._set(epsilon=epsilon)

    def __repr__(self) -> str:
        return f"Roc(epsilon={self.epsilon:.4g})"


class Errors(NamedTuple):
    """Numbers of misclassified bonds. A bond kept with the wrong sign is not also missed."""

    missed_negative: np.ndarray
    missed_positive: np.ndarray
    spurious: np.ndarray
    wrong_sign: np.ndarray


def roc_curve(scores: ArrayLike, J: ArrayLike) -> Roc:
    """Measure how well scores rank the bonds of a known network above the absent ones.

    Parameters
    ----------
    scores : array_like, shape (n, n)
        Larger means more likely to be a bond: ``path.survival``, ``network.probability`` or
        ``abs(fit.couplings)``. Ties count half, and the diagonal is ignored.
    J : array_like or sparse matrix, shape (n, n)
        The true couplings. At least one bond must be present and one absent.

    Returns
    -------
    Roc
    """
    scores, J = _square(scores, "scores"), _square(J, "J")
    if scores.shape != J.shape:
        raise ValueError(
            f"scores and J must have the same shape, but have {scores.shape} and {J.shape}."
        )
    bonds = ~np.eye(len(J), dtype=bool)
    present = J[bonds] != 0
    if present.all() or not present.any():
        raise ValueError(
            f"An ROC curve needs both present and absent bonds, but J has {present.sum()} of "
            f"{present.size} possible bonds off its diagonal."
        )
    levels, level = np.unique(-scores[bonds], return_inverse=True)
    true, false = (
        np.append(0, np.bincount(level[kind], minlength=len(levels)).cumsum()) / kind.sum()
        for kind in (present, ~present)
    )
    epsilon = np.sum(np.diff(false) * (1 - (true[1:] + true[:-1]) / 2))
    return Roc(false, true, float(epsilon))


def count_errors(couplings: np.ndarray, J: np.ndarray) -> Errors:
    """Count the errors made in classing each bond of `J` as -, + or 0 by the sign of its fit.

    `couplings` has shape (..., n, n), and each count the shape of its leading axes.
    """
    bonds = ~np.eye(len(J), dtype=bool)
    negative, positive, absent = (couplings[..., bonds & kind] for kind in (J < 0, J > 0, J == 0))
    return Errors(
        missed_negative=np.sum(negative == 0, axis=-1),
        missed_positive=np.sum(positive == 0, axis=-1),
        spurious=np.sum(absent != 0, axis=-1),
        wrong_sign=np.sum(negative > 0, axis=-1) + np.sum(positive < 0, axis=-1),
    )


def _square(values: ArrayLike, name: str) -> np.ndarray:
    matrix = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"{name} must be a matrix of real numbers, not of {matrix.dtype}.")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be a square matrix, but has shape {matrix.shape}.")
    missing = np.argwhere(np.isnan(matrix) & ~np.eye(len(matrix), dtype=bool))
    if len(missing):
        raise ValueError(f"{name}{missing[0].tolist()} is NaN; every bond needs a number.")
    return matrix.astype(float, copy=False)
