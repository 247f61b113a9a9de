"""The loss of `l1nb.histories.regression`, compiled for the solver.

Each kernel takes every row's odds σ / (1 − σ) = exp(2 y H). Derivatives are with respect to y H.
"""

import math

from l1nb._util import Array
from l1nb._util.jit import loop_kernel


@loop_kernel
def pulls(odds: Array, exposure: Array, events: Array, out: Array) -> None:
    """Minus the loss's slope in each row: 1 − tanh(y H) for an update."""
    if len(exposure):
        for t in range(len(odds)):
            miss = 1.0 / (1.0 + odds[t])
            out[t] = 2.0 * miss * (events[t] - exposure[t] * (1.0 - miss))
    else:
        for t in range(len(odds)):
            out[t] = 2.0 / (1.0 + odds[t])


@loop_kernel
def weights(odds: Array, exposure: Array, events: Array, trust: float, out: Array) -> None:
    """The loss's curvature in each row: 1 − tanh² H for an update.

    For flips it can be negative, so `trust` blends it (at 1) with its expected value (at 0).
    """
    for t in range(len(odds)):
        miss = 1.0 / (1.0 + odds[t])
        out[t] = 4.0 * miss * (1.0 - miss)
        if len(exposure):
            out[t] *= exposure[t] * miss + trust * (events[t] - exposure[t] * (1.0 - miss))


@loop_kernel
def cost(odds: Array, exposure: Array, events: Array) -> float:
    """The loss, summed over rows."""
    total = 0.0
    for t in range(len(odds)):
        against = 1.0 / odds[t]
        if not len(exposure):
            total += math.log1p(against)
        else:
            total += exposure[t] / (1.0 + against)
            total += events[t] * math.log1p(against) if events[t] else 0.0
    return total
