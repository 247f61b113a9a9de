"""Follow one spin's L1 path: optimise on a working set, check all other inputs, and go on."""

import numpy as np

from l1nb._util import Array
from l1nb._util.jit import inner_kernel, loop_kernel
from l1nb._util.progress import checkpoint
from l1nb.histories.regression import Regression
from l1nb.ising.solver.newton import (
    admit,
    learn_curvature,
    learn_lag,
    line_search,
    minimise_model,
    violation,
)
from l1nb.ising.solver.screening import Screen, new_screen, scan
from l1nb.ising.solver.working_set import WorkingSet, add_slot, evaluate
from l1nb.results.path import SpinPath

_MOST_STEPS = 500  # at one penalty; only a tolerance near rounding error gets this far
_WORK_PER_CALL = 3e8  # the kernel then returns to Python, where it can be stopped

# The entries of `state`, which lets the kernel resume.
_AT, _SLOTS, _STEPS, _WASTED, _SETBACKS, _STORED, _FULL = range(7)


def descend(
    regression: Regression, candidates: Array, penalties: Array, tol: float, prior: bool = False
) -> SpinPath:
    """Minimise the cost at each penalty, largest first; `prior` adds a unit Gaussian prior."""
    size, free, count = regression.n_units + 1, regression.free, max(regression.count, 1)
    screen = new_screen(regression, candidates)
    columns = np.empty(len(free) + len(candidates), np.int32)  # the column in each slot
    columns[: len(free)] = free
    ws = _allocate(regression, min(len(columns), 100), prior)
    state, order = np.zeros(7, np.int64), (-penalties).argsort(kind="stable")
    violations, room = np.empty(len(order)), len(order) * len(ws.theta)
    out = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    while state[_AT] < len(order):
        checkpoint()
        if state[_FULL]:
            old, ws = ws, _allocate(regression, min(len(columns), 2 * len(ws.theta)), prior)
            for small, large in zip(old[4:], ws[4:], strict=True):
                large[tuple(map(slice, small.shape))] = small
            room = len(order) * len(ws.theta)
            out = np.resize(out[0], room), np.resize(out[1], room), np.resize(out[2], room)
            state[_FULL] = 0
        goal = penalties, order, tol * count, _WORK_PER_CALL
        _advance(ws, screen, columns, len(free), *goal, state, violations, *out)
    steps, used, values = (array[: state[_STORED]].copy() for array in out)
    return SpinPath(size, steps, used, values, violations / count, np.full(len(order), not prior))


def _allocate(regression: Regression, slots: int, prior: bool) -> WorkingSet:
    width = 8 if regression.rows > 800 else 6  # a table should be much shorter than the data
    slots = (slots + 3) & ~3
    codes = np.zeros((-(-slots // width), regression.rows), np.uint8)
    vectors = [*np.zeros((10, slots)), *np.empty((4, regression.rows)), np.zeros((8, 264))]
    loss = regression.exposure, regression.events
    return WorkingSet(width, float(prior), *loss, codes, np.zeros((slots, slots)), *vectors)


@loop_kernel
def _advance(
    ws: WorkingSet,
    screen: Screen,
    columns: Array,
    n_free: int,
    penalties: Array,
    order: Array,
    tol: float,
    most_work: float,
    state: Array,
    violations: Array,
    out_steps: Array,
    out_columns: Array,
    out_values: Array,
) -> None:
    """Go on until the path ends, the slots run out, or it is time to look for Ctrl-C."""
    at, k, steps, wasted = state[_AT], state[_SLOTS], state[_STEPS], state[_WASTED]
    if not k:
        for slot in range(n_free):
            add_slot(ws, slot, screen.bits, columns[slot], screen.outcomes)
        k = n_free
        evaluate(ws, k)
    work = 0.0
    while at < len(order) and work < most_work and not state[_FULL]:
        penalty, following = penalties[order[at]], penalties[order[min(at + 1, len(order) - 1)]]
        worst = violation(ws, k, penalty)
        if worst > tol and steps < _MOST_STEPS:
            # Rebuild the inverse once the steps wasted on an old one have cost about as much.
            tried = int(wasted > 2 + k // 3)
            damping = 1e-7 * 10 ** state[_SETBACKS]  # more, while even new inverses overshoot
            while not admit(ws, k, penalty, 0.5 * tol, damping, tried):
                tried += 1
            fresh = tried > 0
            minimise_model(ws, k, penalty, steps == 0)
            whole = line_search(ws, k, penalty)
            if steps == 0:
                learn_lag(ws, k, penalty, whole and following > 0.8 * penalty)
            learn_curvature(ws, k)
            steps += 1
            wasted = (0 if fresh else wasted) + (steps > 2) + (0 if whole else 3)
            state[_SETBACKS] = min(max(state[_SETBACKS] + (-fresh if whole else fresh), 0), 7)
            work += k * (k + len(ws.odds)) * (1.0 + fresh * k / 4)
            continue
        # Inputs that may enter at the next penalty get their slots now (the "strong rule").
        threshold = max(2 * following - penalty, 0.9 * penalty)
        found = 0
        if k < len(columns):
            found = scan(screen, ws.pull, threshold, ws.scratch, ws.tables)
            work += len(ws.odds) * len(screen.sums) / 4
        for _ in range(min(found, 8 + k if penalty else found)):
            if k == len(ws.theta):
                state[_FULL] = 1
                break
            columns[k] = _take_largest(screen, found)
            add_slot(ws, k, screen.bits, columns[k], screen.outcomes)
            ws.penalised[k], ws.gradient[k] = 1.0, -screen.sums[columns[k]]
            worst = max(worst, abs(ws.gradient[k]) - penalty)
            k += 1
        if not state[_FULL] and (worst <= tol or steps >= _MOST_STEPS):
            stored = state[_STORED]
            for slot in range(k):
                out_steps[stored], out_columns[stored] = order[at], columns[slot]
                out_values[stored] = ws.theta[slot]
                stored += ws.theta[slot] != 0
            violations[order[at]], state[_STORED] = worst, stored
            at, steps = at + 1, 0
    state[_AT], state[_SLOTS], state[_STEPS], state[_WASTED] = at, k, steps, wasted


@inner_kernel
def _take_largest(screen: Screen, found: int) -> int:
    """Of the columns found and still waiting, claim the one with the largest gradient."""
    best, largest = 0, -1.0
    for column in screen.found[:found]:
        if screen.waiting[column] and abs(screen.sums[column]) > largest:
            best, largest = column, abs(screen.sums[column])
    screen.waiting[best] = 0
    return best
