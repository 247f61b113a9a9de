"""The few inputs that the solver is working on, and sums over rows for them.

The inputs are ±1, so a *group* of eight slots takes only 256 patterns, and one byte per row holds
it. A row's odds are then a product of one table entry per group, with no exponential per row. A
sum over rows takes one addition per row and group, as `l1nb.histories.bits` explains.
"""

import math
from typing import NamedTuple

import numpy as np

from l1nb._util import Array
from l1nb._util.jit import shared_kernel
from l1nb.histories.bits import fold
from l1nb.histories.regression import Regression
from l1nb.ising.solver.loss import negative_gradient

#: What is known of one input in the working set. Kernels take an array of these, named `slots`.
SLOT = np.dtype(
    [
        ("column", np.int64),  # of the regression
        ("penalised", float),  # 1, or 0 for a parameter that is fitted without penalty
        ("theta", float),  # the parameter
        ("gradient", float),  # of the cost without its L1 penalty
        ("sign", float),  # the sign that an active slot must keep; 0 if it is not active
        ("old_theta", float),  # before the current step
        ("old_gradient", float),
        ("path_correction", float),  # see `newton.update_path_correction`
    ]
)

_FEW_ROWS = 800  # Up to here groups have 6 slots: tables of 256 would cost as much as the rows.
_TABLE_LENGTH = 264  # 256 and a cache line, so that tables do not compete for the same cache sets
_SAFE_EXPONENT = 600.0  # exp overflows at 709


class WorkingSet(NamedTuple):
    """The data of the slots, and the state of each row."""

    width: int  # slots per group
    ridge: float  # the precision of a Gaussian prior on every parameter, or 0
    exposure: Array  # these two as in the regression
    events: Array
    patterns: Array  # (groups, rows): a bit per slot, set where its input agrees with the outcome
    odds: Array  # per row: exp(2 y H)
    negative_gradient: Array  # per row, of the loss with respect to y H
    tables: Array  # scratch for two groups' factors of the odds
    buckets: Array  # scratch for sums over rows, zero between uses


def new_working_set(regression: Regression, capacity: int, ridge: float) -> WorkingSet:
    """An empty working set with room for `capacity` slots."""
    width = 8 if regression.rows > _FEW_ROWS else 6
    return WorkingSet(
        width,
        ridge,
        regression.exposure,
        regression.events,
        np.zeros((math.ceil(capacity / width), regression.rows), np.uint8),
        np.empty(regression.rows),
        np.empty(regression.rows),
        np.empty((2, _TABLE_LENGTH)),
        new_buckets(),
    )


def new_buckets() -> Array:
    """The scratch space that `l1nb.histories.bits.all_sums` needs."""
    return np.zeros((8, _TABLE_LENGTH))


@shared_kernel
def load_input(ws: WorkingSet, slot: int, bits: Array, column: int, outcomes: Array) -> None:
    """Copy a column of the regression into the patterns of a slot."""
    patterns, words = ws.patterns[slot // ws.width], bits[column >> 6]
    shift, flag = np.uint64(column & 63), np.uint8(1 << slot % ws.width)
    for t in range(len(patterns)):
        agrees = (words[t] >> shift & np.uint64(1) != 0) == (outcomes[t] > 0)
        patterns[t] |= flag if agrees else np.uint8(0)


@shared_kernel
def evaluate(ws: WorkingSet, slots: Array, scratch: Array) -> None:
    """Bring the rows' odds and the slots' gradients up to date with the slots' theta."""
    # With huge couplings a product of table entries could overflow on the way to a modest result.
    # We then compute a root of the odds, exp(scale y H), and square it until the scale is 2.
    largest_field, scale = 0.0, 2.0
    for slot in slots:
        largest_field += abs(slot.theta)
    while scale * largest_field > _SAFE_EXPONENT:
        scale *= 0.5

    odds, first_table, second_table = ws.odds, ws.tables[0], ws.tables[1]
    for start in range(0, len(slots), 2 * ws.width):  # Two groups at a time halves the passes.
        first = ws.patterns[start // ws.width]
        _tabulate(slots, start, ws.width, scale, first_table)
        if start + ws.width < len(slots):
            second = ws.patterns[start // ws.width + 1]
            _tabulate(slots, start + ws.width, ws.width, scale, second_table)
            for t in range(len(odds)):
                so_far = odds[t] if start else 1.0
                odds[t] = so_far * first_table[first[t]] * second_table[second[t]]
        else:
            for t in range(len(odds)):
                odds[t] = (odds[t] if start else 1.0) * first_table[first[t]]
    while 0 < scale < 2:
        scale *= 2
        for t in range(len(odds)):
            odds[t] *= odds[t]

    negative_gradient(odds, ws.exposure, ws.events, ws.negative_gradient)
    slot_sums(ws.patterns, ws.width, len(slots), ws.negative_gradient, ws.buckets, scratch)
    for j in range(len(slots)):
        slots[j].gradient = ws.ridge * slots[j].theta - scratch[j]


@shared_kernel
def _tabulate(slots: Array, start: int, width: int, scale: float, table: Array) -> None:
    """For the group at `start`, set table[pattern] = exp(scale Σ ±theta), + where a bit is set."""
    table[0] = 1.0
    for bit in range(min(width, len(slots) - start)):
        theta = slots[start + bit].theta
        factor = math.exp(scale * theta) if theta else 1.0
        reciprocal, half = 1.0 / factor, 1 << bit
        with_bit = table[half:]
        for pattern in range(half):
            with_bit[pattern] = table[pattern] * factor
            table[pattern] *= reciprocal


@shared_kernel
def slot_sums(
    patterns: Array, width: int, count: int, values: Array, buckets: Array, sums: Array
) -> None:
    """Set sums[slot] = Σ_t y[t] x[t, slot] values[t] for the first `count` slots.

    Those must be all the slots in use, or else whole groups.
    """
    first_buckets, second_buckets = buckets[0], buckets[1]
    for start in range(0, count, width):
        group = start // width
        if group % 2 == 0:  # One pass over the rows fills this group's buckets and the next one's.
            first = patterns[group]
            if start + width < count:
                second = patterns[group + 1]
                for t in range(len(values)):
                    value = values[t]
                    first_buckets[first[t]] += value
                    second_buckets[second[t]] += value
            else:
                for t in range(len(values)):
                    first_buckets[first[t]] += values[t]
        fold(buckets[group % 2], min(width, count - start), sums[start:])


@shared_kernel
def multiply_by_input(patterns: Array, width: int, slot: int, values: Array, out: Array) -> None:
    """Set out[t] = y[t] x[t, slot] values[t]."""
    own, flag = patterns[slot // width], np.uint8(1 << slot % width)
    for t in range(len(values)):
        out[t] = values[t] if own[t] & flag else -values[t]
