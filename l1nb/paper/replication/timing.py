"""What it costs each method to explore a range of penalties."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import l1nb
from l1nb.paper.replication.experiment import LABELS, Setting
from l1nb.paper.replication.learning_rules import sign_rule
from l1nb.paper.replication.measures import bend_scale

PENALTIES = 12
RESOLUTION = 0.003
"""The accuracy asked of the sign rule: a hundredth of a true bond at the paper's setting."""


def timings(setting: Setting, seed: int) -> dict[str, float]:
    """Processor seconds that each method takes on one core, for the same history and penalties.

    The penalties are evenly spaced up to about twice the best one. The sign rule starts each fit
    from the last. Compilation is left out, and a quick method's time is the best of three.
    """
    history = setting.realise(seed)[1]
    penalties = np.linspace(2 * bend_scale(setting), 0, PENALTIES, endpoint=False)

    def descend(grid: np.ndarray) -> None:
        last = None
        for penalty in grid:
            last = sign_rule(history, penalty, resolution=RESOLUTION, start=last, n_jobs=1)

    path = partial(l1nb.fit_path, history, n_jobs=1)
    methods: dict[str, Callable[[np.ndarray], object]] = {
        "Exact, by the paper's sign rule": descend,
        "Exact, by our solver": path,
        **{LABELS[m]: partial(path, method=m) for m in ("approx1", "approx2", "approx3")},
        LABELS["simulated"]: partial(path, method="approx1", fisher="simulated"),
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No maximum")
        return {label: _time(run, penalties) for label, run in methods.items()}


def ratios(seconds: dict[str, float]) -> list[dict[str, str]]:
    """Table rows that set each method's time beside those of the two exact methods."""
    rule, solver, *_ = seconds.values()
    return [
        {
            "Method": label,
            "Seconds": f"{taken:.2g}",
            "Speed-up on the sign rule": f"{float(f'{rule / taken:.2g}'):g}×",
            "Speed-up on our solver": f"{solver / taken:.2g}×",
        }
        for label, taken in seconds.items()
    ]


def _time(run: Callable[[np.ndarray], object], penalties: np.ndarray) -> float:
    run(penalties[:1])
    taken: list[float] = []
    while len(taken) < 3 and sum(taken) < 0.5:
        start = time.process_time()
        run(penalties)
        taken.append(time.process_time() - start)
    return min(taken)
