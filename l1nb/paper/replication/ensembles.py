"""The paper's experiments, repeated on the realisations with seeds 0, 1, 2, ...

The chapters and the verdict call these same functions, and so show the same numbers.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, replace

import joblib
import pandas as pd

from l1nb._util.progress import progress
from l1nb.paper.replication.cache import Cache
from l1nb.paper.replication.experiment import LABELS, Setting, follow
from l1nb.paper.replication.measures import measure

REALISATIONS = 24
_MOST_WORKERS = 6  # Each is a process, with its own copy of numba.
_MOST_TRIALS = 8  # Matching a length takes one to three at the paper's settings.
_CACHE = Cache(__name__)


def ensemble(
    setting: Setting,
    methods: Sequence[str] = tuple(LABELS),
    realisations: int = REALISATIONS,
    *,
    n_jobs: int = -1,
) -> pd.DataFrame:
    """Run every method on every realisation, so that comparisons are paired.

    A method that this same code has already run on a realisation is not run on it again.

    Returns
    -------
    DataFrame
        One row per seed. ``runs["epsilon"]["exact"]`` is a column, and the first key may be any of
        `measures.measure`. ``runs["separable"]["spins"]`` counts the spins that have
        no maximum likelihood.
    """
    with _CACHE.entry(repr([*map(float, astuple(setting))])) as known:
        rows = [known.setdefault(str(seed), {}) for seed in range(realisations)]
        missing = [[method for method in methods if method not in row] for row in rows]
        if seeds := [seed for seed in range(realisations) if missing[seed]]:
            workers = min(joblib.effective_n_jobs(n_jobs), _MOST_WORKERS)
            tasks = (joblib.delayed(_realisation)(setting, missing[seed], seed) for seed in seeds)
            results = joblib.Parallel(workers, return_as="generator")(tasks)
            label = f"g = {setting.g:.2f}, T = {setting.T:.0f}"
            for seed, result in zip(progress(seeds, label), results, strict=True):
                rows[seed].update(result)
    columns = [(name, m) for m in ("spins", *methods) for name in rows[0][m]]
    return pd.DataFrame({(name, m): [row[m][name] for row in rows] for name, m in columns})


def _realisation(
    setting: Setting, methods: Sequence[str], seed: int
) -> dict[str, dict[str, float]]:
    J, history = setting.realise(seed)
    penalties = setting.penalties()
    paths, separable = follow(history, methods, penalties, seed=seed)
    measured = {m: measure(m, path, J, setting, penalties) for m, path in paths.items()}
    plain = {m: {name: float(x) for name, x in found.items()} for m, found in measured.items()}
    return plain | {"spins": {"separable": int(separable)}}


def match_length(
    setting: Setting, epsilon: float, realisations: int = REALISATIONS, *, n_jobs: int = -1
) -> Setting:
    """Change T until the J0-cut's mean error is within 2% of `epsilon`.

    If a few trials do not get there, the nearest is returned.
    """
    misses: dict[Setting, float] = {}
    short = long = None  # The latest trials on either side, as (log T, miss).
    while setting not in misses and len(misses) < _MOST_TRIALS:
        runs = ensemble(setting, ["cut"], realisations, n_jobs=n_jobs)
        miss = math.log(max(runs["epsilon"]["cut"].mean(), 1e-9) / epsilon)
        misses[setting] = abs(miss)
        if abs(math.expm1(miss)) < 0.02:
            break
        if miss > 0:
            short = math.log(setting.T), miss
        else:
            long = math.log(setting.T), miss
        if short and long:
            T = math.exp(short[0] + (long[0] - short[0]) * short[1] / (short[1] - long[1]))
        else:  # The error falls roughly as the inverse cube of the length.
            T = setting.T * min(max(math.exp(miss / 3), 0.5), 2)
        setting = replace(setting, T=round(setting.N * T, -1) / setting.N)
    return min(misses, key=misses.__getitem__)
