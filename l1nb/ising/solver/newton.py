"""The parts of a quasi-Newton step on the working set, for the cost with its L1 penalty.

While the signs of the active couplings are fixed the penalty is linear, so a step needs only the
inverse curvature among them. That inverse is kept from step to step and from penalty to penalty:
bordered when a coupling enters, reduced when one reaches zero, and corrected by BFGS.
"""

import numpy as np

from l1nb._util import Array
from l1nb._util.jit import inner_kernel
from l1nb.ising.solver.loss import cost, weights
from l1nb.ising.solver.working_set import WorkingSet, curvature_column, evaluate

#: Below this step length (Σ|Δθ|) the trapezoid rule gives the change in cost. It needs no
#: logarithms, and unlike a difference of two costs it stays accurate as the step vanishes.
_SHORT_STEP = 1.0


@inner_kernel
def violation(ws: WorkingSet, k: int, penalty: float) -> float:
    """The largest breach of the optimality conditions among the slots."""
    worst = 0.0
    for slot in range(k):
        theta, gradient, bound = ws.theta[slot], ws.gradient[slot], penalty * ws.penalised[slot]
        at_zero, away = abs(gradient) - bound, abs(gradient + (bound if theta > 0 else -bound))
        worst = max(worst, away if theta else at_zero)
    return worst


@inner_kernel
def admit(ws: WorkingSet, k: int, penalty: float, slack: float, damping: float, tried: int) -> bool:
    """Activate the slots that are non-zero or want to be, or return False to be tried again.

    The first try extends the old inverse, unless that proves too inaccurate. Later tries start
    anew, and move from the true curvature to its expected value until the matrix is positive.
    `damping` is added, in proportion, to the diagonal, since inputs may be linearly dependent.
    """
    fresh, trust = tried > 0, min(1.0, 1.5 - 0.5 * tried) if len(ws.exposure) else 0.0
    column, solved, field = ws.u, ws.v, ws.w
    weighed = centred = False
    for slot in range(k if fresh else 0):
        ws.sign[slot] = 0.0
        for other in range(k):
            ws.inverse[slot, other] = 0.0
    for slot in range(k):
        theta, gradient, bound = ws.theta[slot], ws.gradient[slot], penalty * ws.penalised[slot]
        if ws.sign[slot] or (bound and not theta and abs(gradient) <= bound + slack):
            continue
        if not weighed:
            weights(ws.odds, ws.exposure, ws.events, trust, ws.weight)
            weighed = True
        size = min(k, (slot // ws.width + 1) * ws.width) if fresh else k  # whole groups
        diagonal = variance = curvature_column(ws, size, slot, column)
        # An input that is nearly constant mimics the field (slot 0), and an old inverse would
        # misjudge the small remainder. So take its mean out first.
        mean = 0.0
        if not fresh and ws.sign[0] and abs(column[0]) > 0.4 * diagonal:
            if not centred:
                curvature_column(ws, k, np.int64(0), field)
                centred = True
            mean = column[0] / field[0]
            variance -= mean * column[0]
            for other in range(k):
                column[other] -= mean * field[other]
        pivot = variance - _multiply(ws.inverse, size, column, solved)
        if not pivot > (0.0 if fresh else 0.05 * abs(variance)) and (trust or not fresh):
            return False
        solved[0] += mean
        solved[slot] = -1.0
        _add_outer(ws.inverse, size, 1.0 / (max(pivot, 0.0) + damping * diagonal + 1e-14), solved)
        ws.sign[slot] = 1.0 if (theta if theta else -gradient) > 0 else -1.0
    return True


@inner_kernel
def minimise_model(ws: WorkingSet, k: int, penalty: float, first: bool) -> None:
    """Move `theta` to the quadratic model's minimum, dropping couplings that reach zero.

    The first step at a penalty also allows for `lag`, by which the last such step fell short.
    """
    theta, force, move = ws.theta, ws.u, ws.v
    for slot in range(k):
        ws.start[slot], ws.start_gradient[slot] = theta[slot], ws.gradient[slot]
        force[slot] = -ws.gradient[slot] - penalty * ws.penalised[slot] * ws.sign[slot]
        force[slot] += ws.lag[slot] if first else 0.0
    while True:
        _multiply(ws.inverse, k, force, move)
        share, blocker = 1.0, -1
        for slot in range(k):
            reached = (theta[slot] + share * move[slot]) * ws.sign[slot] < 0
            if reached and penalty * ws.penalised[slot] > 0:
                share, blocker = max(0.0, -theta[slot] / move[slot]), slot
        for slot in range(k):
            theta[slot] += share * move[slot]
            force[slot] *= 1.0 - share
        if blocker < 0:
            return
        theta[blocker] = ws.sign[blocker] = 0.0
        for slot in range(k):
            move[slot] = ws.inverse[blocker, slot]
        _add_outer(ws.inverse, k, -1.0 / move[blocker], move)
        for slot in range(k):
            ws.inverse[blocker, slot] = ws.inverse[slot, blocker] = 0.0


@inner_kernel
def line_search(ws: WorkingSet, k: int, penalty: float) -> bool:
    """Shorten the step from `start` to `theta` until the cost falls. True if it was kept whole."""
    theta, start, before = ws.theta, ws.start, 0.0
    for attempt in range(60):
        length = linear = prior = 0.0
        for slot in range(k):
            move = theta[slot] - start[slot]
            length += abs(move)
            linear += move * ws.start_gradient[slot]
            prior += 0.5 * ws.ridge * move * (theta[slot] + start[slot])
        if length > _SHORT_STEP and not attempt:
            before = cost(ws.odds, ws.exposure, ws.events)
        evaluate(ws, k)
        change = shrinkage = 0.0
        for slot in range(k):
            change += 0.5 * (theta[slot] - start[slot]) * ws.gradient[slot]
            shrinkage += penalty * ws.penalised[slot] * (abs(theta[slot]) - abs(start[slot]))
        change += 0.5 * linear
        if length > _SHORT_STEP:
            change = cost(ws.odds, ws.exposure, ws.events) - before + prior
        if change + shrinkage <= 0.01 * min(linear + shrinkage, 0.0):
            return not attempt
        # `lag` can point a step uphill, and then no part of it is worth keeping.
        share = min(0.5, 10 / length) if linear + shrinkage < 0 and attempt < 58 else 0.0
        for slot in range(k):
            move = theta[slot] - start[slot]
            theta[slot] = start[slot] + (share * move if share > 0 else 0.0)
    return False


@inner_kernel
def learn_lag(ws: WorkingSet, k: int, penalty: float, keep: bool) -> None:
    """Add the force that is left after a first step to `lag`, or else forget it."""
    for slot in range(k):
        force = -ws.gradient[slot] - penalty * ws.penalised[slot] * ws.sign[slot]
        ws.lag[slot] = ws.lag[slot] + force if keep and ws.sign[slot] else 0.0


@inner_kernel
def learn_curvature(ws: WorkingSet, k: int) -> None:
    """Correct the inverse by BFGS, if the last step moved active slots alone."""
    move, turn, predicted = ws.u, ws.v, ws.w
    overlap = 0.0
    for slot in range(k):
        move[slot] = ws.theta[slot] - ws.start[slot]
        turn[slot] = ws.gradient[slot] - ws.start_gradient[slot]
        overlap += move[slot] * turn[slot]
        if move[slot] and not ws.sign[slot]:
            return
    expected = _multiply(ws.inverse, k, turn, predicted)
    if not 0.01 * expected < overlap < 100 * expected:
        return
    for slot in range(k):
        turn[slot] = (0.5 * (1 + expected / overlap) * move[slot] - predicted[slot]) / overlap
    for slot in range(k):
        row, a, b = ws.inverse[slot], move[slot], turn[slot]
        if ws.sign[slot]:
            for other in range(k):
                row[other] += a * turn[other] + b * move[other]


@inner_kernel
def _multiply(matrix: Array, k: int, vector: Array, product: Array) -> float:
    """Set product = matrix @ vector on the leading block, and return vector @ product."""
    k = (k + 3) & ~3  # the matrix is padded with zeros
    form = 0.0
    for i in range(0, k, 4):
        rows, out = matrix[i : i + 4], product[i : i + 4]
        a = b = c = d = 0.0
        for j in range(k):
            a += rows[0, j] * vector[j]
            b += rows[1, j] * vector[j]
            c += rows[2, j] * vector[j]
            d += rows[3, j] * vector[j]
        out[0], out[1], out[2], out[3] = a, b, c, d
    for i in range(k):
        form += product[i] * vector[i]
    return form


@inner_kernel
def _add_outer(matrix: Array, k: int, scale: float, vector: Array) -> None:
    for i in range(k):
        row, factor = matrix[i], scale * vector[i]
        if factor:
            for j in range(k):
                row[j] += factor * vector[j]
