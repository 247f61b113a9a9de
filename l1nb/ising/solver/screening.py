"""Find the inputs outside the working set whose gradient is large, without reading them all.

Split the residuals into a part in the span of earlier residuals, whose gradients are known for
every input, and a remainder e. An input of ±1 can gain at most √rows ‖e‖ from the remainder. Only
inputs that this bound cannot clear are computed, so the check is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from l1nb._util import Array
from l1nb._util.jit import inner_kernel
from l1nb.histories.bits import all_sums, column_sum
from l1nb.histories.regression import Regression


class Screen(NamedTuple):
    """The whole regression, and what is remembered of its gradients."""

    bits: Array
    outcomes: Array
    waiting: Array  # per column: 1 if it is a candidate with no slot yet
    basis: Array  # (2, rows): orthonormal, or zero; they span the last two residuals read in full
    basis_sums: Array  # (2, columns): their sums with each column
    sums: Array  # per column
    found: Array
    singles: Array  # one number: the columns read singly since all were last read


def new_screen(regression: Regression, candidates: Array) -> Screen:
    size = regression.n_units + 1
    waiting, sums, counts = np.zeros(size, np.uint8), np.zeros((3, size)), np.zeros(size + 2, int)
    waiting[candidates] = 1
    data, basis = (regression.bits, regression.outcomes), np.zeros((2, regression.rows))
    return Screen(*data, waiting, basis, sums[:2], sums[2], counts[1:], counts[:1])


@inner_kernel
def scan(screen: Screen, pull: Array, threshold: float, residual: Array, tables: Array) -> int:
    """List in `found` the waiting columns whose |gradient| is over the threshold; count them.

    Their entries of `sums` are left at minus the gradient.
    """
    newer, older, sums, found = screen.basis[0], screen.basis[1], screen.sums, screen.found
    newer_sums, older_sums = screen.basis_sums[0], screen.basis_sums[1]
    outcomes, waiting = screen.outcomes, screen.waiting
    square = a = b = 0.0
    for t in range(len(pull)):
        value = residual[t] = pull[t] * outcomes[t]
        square += value * value
        a += value * newer[t]
        b += value * older[t]
    cleared = threshold - math.sqrt(len(pull) * (max(square - a * a - b * b, 0.0) + 1e-9 * square))
    doubtful = 0
    for j in range(len(waiting)):
        found[doubtful] = j
        doubtful += waiting[j] and abs(a * newer_sums[j] + b * older_sums[j]) > cleared
    # Reading all columns tightens the bound. Do so once single ones have cost about half as much.
    screen.singles[0] += doubtful
    if 5 * screen.singles[0] <= len(waiting):
        for index in range(doubtful):
            sums[found[index]] = column_sum(screen.bits, found[index], residual)
    else:
        screen.singles[0] = 0
        all_sums(screen.bits, len(waiting), residual, tables, sums)
        # The new residual replaces the older one, by a step of Gram-Schmidt.
        scale = 1.0 / math.sqrt(square + 1e-300)
        overlap = a * scale
        apart = 1.0 / math.sqrt(1 - overlap**2) if a and overlap**2 < 1 - 1e-5 else 0.0
        for t in range(len(pull)):
            older[t] = (newer[t] - overlap * scale * residual[t]) * apart
            newer[t] = scale * residual[t]
        for j in range(len(waiting)):
            older_sums[j] = (newer_sums[j] - overlap * scale * sums[j]) * apart
            newer_sums[j] = scale * sums[j]
    count = 0
    for index in range(doubtful):
        found[count] = found[index]
        count += abs(sums[found[index]]) > threshold
    return count
