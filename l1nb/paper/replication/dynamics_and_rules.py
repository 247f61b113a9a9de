"""Ensembles for what the paper says about its dynamics and its learning rules (sections 2 and 3).

Each function returns a table with one row for each of the seeds 0, 1, 2, ...
"""

from collections.abc import Callable
from dataclasses import astuple

import numpy as np
import pandas as pd

from l1nb._util.progress import progress
from l1nb.ising.dynamics import SCHEMES, simulate
from l1nb.ising.learning import exact_path
from l1nb.ising.network import diluted_sk
from l1nb.paper.replication import master_equation
from l1nb.paper.replication.cache import Cache
from l1nb.paper.replication.experiment import Setting
from l1nb.paper.replication.learning_rules import log_cosh_rule, sign_rule
from l1nb.results.scores import roc_curve

_TOLERANCE = 1e-6  # The default of `l1nb.fit_path`.
_PENALTY = 30  # Near the best one at the paper's setting.
_RESOLUTION = 0.003  # The sign rule's last hop, and the log cosh penalty's μ: 1% of a true bond.
_CACHE = Cache(__name__)


def compare_schemes(setting: Setting, realisations: int) -> pd.DataFrame:
    """Simulate each network by both schemes, on independent random streams, and reconstruct it.

    The columns are "epsilon" of exact learning, and the share of updates that were "flips", each
    followed by the name of the scheme.
    """

    def measure(seed: int) -> dict[str, float]:
        rng, row = np.random.default_rng(seed), {}
        J = diluted_sk(setting.N, setting.c, setting.g, seed=rng)
        for scheme, stream in zip(SCHEMES, rng.spawn(2), strict=True):
            history = simulate(J, setting.T, scheme=scheme, seed=stream)
            path = exact_path(history, None, _TOLERANCE, n_jobs=-1)
            row[f"epsilon {scheme}"] = roc_curve(path.survival, J).epsilon
            row[f"flips {scheme}"] = len(history.flips().spins) / len(history.spins)
        return row

    return _repeat(measure, setting, realisations, "Comparing schemes")


def stationary_states(setting: Setting, realisations: int) -> pd.DataFrame:
    """Solve the master equations of small networks.

    The columns are the spectral "gap", the "entropy production" per spin, and the part of
    ``log p`` that lies "beyond pairs".
    """

    def measure(seed: int) -> dict[str, float]:
        rates = master_equation.rate_matrix(diluted_sk(setting.N, setting.c, setting.g, seed=seed))
        return {
            "gap": master_equation.spectral_gap(rates),
            "entropy production": master_equation.entropy_production(rates) / setting.N,
            "beyond pairs": master_equation.beyond_pairs(master_equation.stationary(rates)),
        }

    return _repeat(measure, setting, realisations, "Solving master equations")


def compare_rules(setting: Setting, realisations: int) -> pd.DataFrame:
    """Fit each history by both learning rules, and find their "largest difference"."""

    def measure(seed: int) -> dict[str, float]:
        history = setting.realise(seed)[1]
        sign = sign_rule(history, _PENALTY, resolution=_RESOLUTION).couplings
        smooth = log_cosh_rule(history, _PENALTY, _RESOLUTION).couplings
        return {"largest difference": np.abs(sign - smooth).max()}

    return _repeat(measure, setting, realisations, "Comparing rules")


def _repeat(
    measure: Callable[[int], dict[str, float]], setting: Setting, realisations: int, label: str
) -> pd.DataFrame:
    """Measure each seed that has not yet been measured under this label and setting."""
    with _CACHE.entry(repr([label, *map(float, astuple(setting))])) as known:
        rows = known.setdefault("rows", [])
        rows += [measure(seed) for seed in progress(range(len(rows), realisations), label)]
    return pd.DataFrame(rows[:realisations])
