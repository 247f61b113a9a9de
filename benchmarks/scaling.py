"""How time and memory grow with cores, data and spins: `python -m benchmarks.scaling`."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

import l1nb
from benchmarks import problems
from benchmarks.problems import SIZES, TOL, duration, in_turn, markdown, problem, wall_time
from l1nb._util.jit import loop_kernel
from l1nb.histories import bits
from l1nb.ising.solver import loss, newton, screening, working_set
from l1nb.paper.display import style

_UPDATES = 4_000_000
_PEAK = """
import resource, sys, time, l1nb
from benchmarks.problems import TOL, problem
history, penalties = problem({n}, 2000, 0.1)
started = time.perf_counter()
path = l1nb.fit_path(history, penalties, tol=TOL)
seconds = time.perf_counter() - started
assert path[-1].converged and path.survival.any()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(seconds, peak * (1 if sys.platform == "darwin" else 1024))
"""
_FIRST_FIT = """
import l1nb
l1nb.fit(l1nb.simulate(l1nb.diluted_sk(40, 5, 2**-0.5, seed=0), 200, seed=0), {penalty})
"""


def run(code: str, **environment: str) -> tuple[float, list[float]]:
    """The wall time of a new Python process, and the numbers that it printed."""
    started = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-c", code], env=os.environ | environment)
    return time.perf_counter() - started, [float(word) for word in output.split()]


def path_timer(history: l1nb.Updates, penalties: Any, n_jobs: int = -1) -> Callable[[], float]:
    return partial(wall_time, partial(l1nb.fit_path, history, penalties, tol=TOL, n_jobs=n_jobs))


def simulation_timer(n: int) -> Callable[[], float]:
    couplings = sparse.csr_array(l1nb.diluted_sk(n, 5, 2**-0.5, seed=0))
    return partial(wall_time, partial(l1nb.simulate, couplings, _UPDATES / n, seed=0))


def vector_instructions() -> str:
    """Compile the array loops afresh, and count packed float64 arithmetic in their assembly."""
    x, matrix, words = np.ones(8), np.ones((8, 8)), np.ones((1, 8), np.uint64)
    [regression] = problem(*SIZES[0])[0].regressions([0])
    screen = screening.new_screen(regression, regression.penalised)
    calls = {
        loss.pulls: (x, x, x, x),
        bits.fold: (x, 2, x),
        bits.column_sum: (words, 0, x),
        working_set._tabulate: (x[:2], x),
        newton._multiply: (matrix, 8, x, x),
        newton._add_outer: (matrix, 8, 1.0, x),
        screening.scan: (screen, x, 1.0, x, np.zeros((8, 264))),
    }
    counts = []
    for kernel, arguments in calls.items():
        fresh = loop_kernel(kernel.py_func, cache=False)
        fresh.compile(tuple(map(fresh.typeof_pyval, arguments)))
        assembly = fresh.inspect_asm(fresh.signatures[0])
        packed = re.findall(r"v(?:add|mul|div|fn?m\w+)pd.*%[yz]mm|\.2d\b", assembly)
        counts.append(f"`{kernel.py_func.__name__}` {len(packed)}")
    return ", ".join(counts)


def plot(panels: list[tuple[str, str, dict[int, float]]]) -> None:
    style.use()
    figure, axes = style.figure(1, 2)
    for ax, (title, label, times) in zip(axes, panels, strict=True):
        x, y = np.array(list(times.items())).T
        ax.loglog(x, y, "o-", color=style.BLUE, label="measured")
        ax.loglog(x, y[0] * x / x[0], ":", color=style.GREY, label="in proportion")
        ax.set(title=title, xlabel=label, ylabel="seconds for the path")
        ax.set_xticks(x, [f"{value:g}" for value in x])
        ax.set_xticks([], minor=True)
        ax.legend()
    figure.savefig(problems.RESULTS / "scaling.png", dpi=200)


def main() -> None:
    problems.use_native_blas()
    rows = {}
    # Memory comes first, since a child process inherits its parent's peak.
    run(_FIRST_FIT.format(penalty='"auto"'))
    by_size = {}
    for n in 1000, 5000:
        by_size[n], peak = run(_PEAK.format(n=n))[1]
        rows[f"Path at N = {n}, T = 2000: time; peak memory of the process"] = (
            f"{duration(by_size[n])}; {peak / 1e9:.2f} GB"
        )
    for n, updates, floor in SIZES:
        case = problem(n, updates, floor)
        one, two = in_turn([path_timer(*case, 1), path_timer(*case, 2)], 5 if n > 200 else 11)
        rows[f"Two cores against one, N = {n}"] = f"{one / two:.2f}×"
    small_sizes = in_turn([path_timer(*problem(n, 2000, 0.1)) for n in (40, 200)], 3)
    by_size = dict(zip((40, 200), small_sizes, strict=True)) | by_size
    lengths = 2000, 6000, 20000, 60000
    times = in_turn([path_timer(*problem(200, t, 0.05)) for t in lengths], 3)
    by_length = dict(zip(lengths, times, strict=True))
    for t in 2000, 6000:
        rows[f"Time for ten times the data, N = 200, from T = {t}"] = (
            f"{by_length[10 * t] / by_length[t]:.1f}×"
        )
    small, large = np.divide(in_turn([simulation_timer(40), simulation_timer(4000)], 5), _UPDATES)
    rows[f"Simulator, per update, for {_UPDATES:,} updates with the burn-in: N = 40; N = 4000"] = (
        f"{1e9 * small:.0f} ns; {1e9 * large:.0f} ns ({large / small:.2f}×)"
    )
    for penalty in "30", '"auto"':
        code = _FIRST_FIT.format(penalty=penalty)
        with tempfile.TemporaryDirectory() as cache:
            cold, *warm = (run(code, NUMBA_CACHE_DIR=cache)[0] for _ in range(4))
        rows[f"Import, simulate and `fit(history, {penalty})`: first ever; later"] = (
            f"{duration(cold)}; {duration(float(np.median(warm)))}"
        )
    rows["Vector instructions in each array loop"] = vector_instructions()
    plot([("(a) T = 2000", "spins N", by_size), ("(b) N = 200", "updates per spin T", by_length)])
    table = markdown([{"Measure": name, "Result": value} for name, value in rows.items()])
    problems.save("scaling.md", f"{table}\nMeasured on {problems.hardware()}.\n")


if __name__ == "__main__":
    main()
