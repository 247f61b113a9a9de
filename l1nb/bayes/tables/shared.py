"""Find what many units have in common, from the correlations between them."""

import numpy as np
from scipy.linalg import eigh

from l1nb._util import Array


def normalised(values: Array) -> Array:
    """Scale each column to length 1."""
    return values / np.maximum(np.sqrt(np.einsum("ti,ti->i", values, values)), 1e-30)


def chance_correlation(values: Array) -> float:
    """The variance of a chance correlation between normalised columns: 1 / rows, for like rows."""
    squares, n = values**2, values.shape[1]
    per_row = squares.sum(axis=1, dtype=float)
    return max(per_row @ per_row - np.sum(squares**2, dtype=float), 0.0) / (n * (n - 1))


def shared_directions(values: Array, known: Array, most: int) -> Array:
    """The patterns over units along which the columns of `values` vary together, beyond chance.

    Parameters
    ----------
    values : ndarray of shape (rows, units)
        Their rows should be independent, with a mean of 0.
    known : ndarray of shape (units, k)
        Patterns that have been allowed for already, and are not to be reported again.
    most : int
        The number to look for.

    Returns
    -------
    ndarray of shape (units, found)
        Eigenvectors of the correlation matrix, strongest first.
    """
    values, n = normalised(values), values.shape[1]
    correlation = without((values.T @ values).astype(float), known)
    chance = chance_correlation(values)
    # By chance the eigenvalues end at the Marchenko-Pastur edge. The largest strays beyond it by
    # a share of order n^(-2/3), and a tenth more allows for rows that are not quite independent.
    edge = 2 * np.sqrt(n * chance) + n * chance
    sizes, directions = eigh(correlation, subset_by_index=(max(n - most, 0), n - 1))
    directions = directions[:, sizes > edge * (1.1 + 2 * n ** (-2 / 3)) + 1e-9][:, ::-1]
    return directions * np.where(np.sum(directions**3, axis=0) < 0, -1, 1)


def without(matrix: Array, known: Array) -> Array:
    """What is left of a symmetric matrix, beyond any diagonal and any part along known patterns."""
    if not known.shape[1]:
        return matrix - np.diag(matrix.diagonal())
    rest = np.eye(len(matrix)) - known @ np.linalg.pinv(known)
    diagonal = np.linalg.lstsq(rest**2, (rest @ matrix @ rest).diagonal(), rcond=1e-9)[0]
    return rest @ (matrix - np.diag(diagonal)) @ rest
