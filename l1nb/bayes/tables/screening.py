"""Quick tests of a plain fit's residuals, which spare plain data the cost of a background."""

import numpy as np
from scipy import sparse
from scipy.special import chdtrc

from l1nb._util import Array
from l1nb.bayes.tables.basis import candidate_blocks
from l1nb.bayes.tables.shared import normalised, pair_products, shared_directions
from l1nb.bayes.tables.table import Table

# A larger table is tested on evenly spread stretches of its rows, with this many cells in all.
_MOST_CELLS, _STRETCH = 2e7, 1000
# The chance that a block is suspected for no reason. That would cost time, and nothing else.
_FALSE_ALARM = 1e-4


def plain_residuals(table: Table, couplings: Array, fields: Array) -> tuple[Array, Array]:
    """Some or all of the rows, and each of their outcomes less its prediction."""
    stretch = np.arange(len(table.states)) // _STRETCH
    rows = np.flatnonzero(stretch % np.ceil(table.states.size / _MOST_CELLS) == 0)
    predicted = np.tanh(
        table.states[rows - 1] @ couplings.T.astype(np.float32) + np.float32(fields)
    )
    outcomes = table.outcomes[rows]
    return rows, np.where(outcomes, outcomes - predicted, 0)


def suggests_blocks(table: Table, rows: Array, residuals: Array) -> bool:
    """Whether the residuals add up along the hats of any block, in all units or in one."""
    squares = residuals**2
    for block in candidate_blocks(table, rows):
        if block.kind == "rhythm":  # False couplings can imitate one so well that nothing is left.
            return True
        observed, expected, variance = _block_sums(block.matrix, residuals, squares)
        of_all = tail_probability(observed.sum(), expected.sum(), variance.sum())
        # One unit has few hats of a wide block, and the tail is then only roughly known.
        of_one = 100 * table.n_units * tail_probability(observed, expected, variance).min()
        if min(of_all, of_one) < _FALSE_ALARM:
            return True
    return False


def suggests_same_row_effects(residuals: Array) -> bool:
    """Whether the units' residuals are correlated within a row, pair by pair or along a pattern."""
    n, values = residuals.shape[1], normalised(residuals)
    correlation = (values.T @ values) * (1 - np.eye(n))
    expected = n * (n - 1) * pair_products(values).sum()
    observed = np.vdot(correlation, correlation)
    pairwise = tail_probability(observed, np.array(expected), 4 * expected**2 / (n * (n - 1)))
    return bool(pairwise < _FALSE_ALARM or shared_directions(values, np.empty((n, 0)), 1).size)


def tail_probability(observed: Array, expected: Array, variance: Array) -> Array:
    """The chance of so large a sum of squares, from the χ² with its mean and variance."""
    scale = np.maximum(variance, 1e-30) / np.maximum(2 * expected, 1e-30)
    return np.where(expected > 0, chdtrc(expected / scale, observed / scale), 1.0)


def _block_sums(
    hats: sparse.csr_array, residuals: Array, squares: Array
) -> tuple[Array, Array, Array]:
    """Each unit's summed squares over the hats, and their mean and variance by chance."""
    columns = hats.T.astype(np.float32)
    sums, variances = columns @ residuals, columns.power(2) @ squares
    # Neighbouring hats overlap, with a correlation of 1/4, which adds 2/16 to the variance.
    moments = sums**2, variances, 2 * 1.125 * variances**2
    observed, expected, variance = (each.sum(axis=0, dtype=float) for each in moments)
    return observed, expected, variance
