"""The few inputs that the solver is working on, and sums over rows for them.

Each such input has a *slot*. `codes[g, t]` holds a group of slots for row t, one bit each, set
where the input agrees with the outcome. A row's odds are then a product of one table entry per
group, with no exponential per row, and a gradient takes one addition per row and group.
"""

import math
from typing import NamedTuple

import numpy as np

from l1nb._util import Array
from l1nb._util.jit import inner_kernel
from l1nb.histories.bits import fold
from l1nb.ising.solver.loss import pulls


class WorkingSet(NamedTuple):
    """The solver's arrays for one spin. Kernels use the first `k` slots."""

    width: int  # slots per group
    ridge: float  # the precision of a Gaussian prior on every parameter, or 0
    exposure: Array
    events: Array
    codes: Array  # (groups, rows)
    inverse: Array  # (slots, slots): the inverse curvature among active slots, zero elsewhere
    # Per slot
    theta: Array
    gradient: Array  # of the smooth part of the cost
    penalised: Array  # 1, or 0 for a free parameter
    sign: Array  # of an active slot, else 0
    start: Array  # theta before the current step
    start_gradient: Array
    lag: Array  # the bend of the path: what a straight step to the next penalty misses
    u: Array  # scratch
    v: Array
    w: Array
    # Per row
    odds: Array
    pull: Array
    weight: Array
    scratch: Array
    tables: Array  # (8, 256+), zero between uses


@inner_kernel
def add_slot(ws: WorkingSet, slot: int, bits: Array, column: int, outcomes: Array) -> None:
    """Copy a column of the regression into a slot."""
    codes, words = ws.codes[slot // ws.width], bits[column >> 6]
    shift, flag = np.uint64(column & 63), np.uint8(1 << slot % ws.width)
    for t in range(len(codes)):
        agrees = (words[t] >> shift & np.uint64(1) != 0) == (outcomes[t] > 0)
        codes[t] |= flag if agrees else np.uint8(0)


@inner_kernel
def evaluate(ws: WorkingSet, k: int) -> None:
    """Bring `odds`, `pull` and `gradient` up to date with `theta`."""
    reach = 0.0
    for slot in range(k):
        reach += abs(ws.theta[slot])
    if reach < 300:
        _odds_by_tables(ws, k)
    else:  # a product of table entries could overflow on the way to a modest result
        odds = ws.odds
        for slot in range(k):
            codes, flag = ws.codes[slot // ws.width], np.uint8(1 << slot % ws.width)
            theta = ws.theta[slot]
            for t in range(len(odds)):
                odds[t] = (odds[t] if slot else 0.0) + (theta if codes[t] & flag else -theta)
        for t in range(len(odds)):
            odds[t] = math.exp(2.0 * odds[t])
    pulls(ws.odds, ws.exposure, ws.events, ws.pull)
    slot_sums(ws, k, ws.pull, ws.gradient)
    for slot in range(k):
        ws.gradient[slot] = ws.ridge * ws.theta[slot] - ws.gradient[slot]


@inner_kernel
def _odds_by_tables(ws: WorkingSet, k: int) -> None:
    odds, first, second = ws.odds, ws.tables[0], ws.tables[1]
    for slot in range(0, k, 2 * ws.width):
        low = ws.codes[slot // ws.width]
        _tabulate(ws.theta[slot : min(k, slot + ws.width)], first)
        if slot + ws.width < k:
            high = ws.codes[slot // ws.width + 1]
            _tabulate(ws.theta[slot + ws.width : min(k, slot + 2 * ws.width)], second)
            for t in range(len(odds)):
                odds[t] = first[low[t]] * second[high[t]] * (odds[t] if slot else 1.0)
        else:
            for t in range(len(odds)):
                odds[t] = first[low[t]] * (odds[t] if slot else 1.0)
    for pattern in range(1 << ws.width):
        first[pattern] = second[pattern] = 0.0


@inner_kernel
def _tabulate(theta: Array, table: Array) -> None:
    """Set table[pattern] = exp(2 Σ ±theta), with + where the pattern's bit is set."""
    table[0] = 1.0
    for bit in range(len(theta)):
        factor = math.exp(2.0 * theta[bit]) if theta[bit] else 1.0
        reciprocal, half = 1.0 / factor, 1 << bit
        down, up = table[:half], table[half : 2 * half]
        for pattern in range(half):
            up[pattern] = down[pattern] * factor
            down[pattern] *= reciprocal


@inner_kernel
def slot_sums(ws: WorkingSet, k: int, values: Array, sums: Array) -> None:
    """Set sums[slot] = Σ_t y[t] x[t, slot] values[t] for k slots: all of them, or whole groups."""
    first, second = ws.tables[0], ws.tables[1]
    for slot in range(0, k, 2 * ws.width):
        low = ws.codes[slot // ws.width]
        if slot + ws.width < k:
            high = ws.codes[slot // ws.width + 1]
            for t in range(len(values)):
                value = values[t]
                first[low[t]] += value
                second[high[t]] += value
            fold(second, min(ws.width, k - slot - ws.width), sums[slot + ws.width :])
        else:
            for t in range(len(values)):
                first[low[t]] += values[t]
        fold(first, min(ws.width, k - slot), sums[slot:])


@inner_kernel
def curvature_column(ws: WorkingSet, k: int, slot: int, column: Array) -> float:
    """Fill one column of the Fisher matrix from `weight`, and return its diagonal entry."""
    codes, flag = ws.codes[slot // ws.width], np.uint8(1 << slot % ws.width)
    weight, signed = ws.weight, ws.scratch
    for t in range(len(codes)):
        signed[t] = weight[t] if codes[t] & flag else -weight[t]
    slot_sums(ws, k, signed, column)
    column[slot] += ws.ridge
    return column[slot]
