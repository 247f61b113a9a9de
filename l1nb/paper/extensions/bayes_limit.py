"""The Bayes limit: the posterior under the very prior that drew the network.

No method can misclassify fewer bonds on average. This one is told everything but which bonds
exist and their signs, and uses the exact likelihood, with no expansion.
"""

import math

import numpy as np

from l1nb._util.jit import kernel
from l1nb._util.loop import map_spins
from l1nb.histories.base import StateHistory
from l1nb.histories.regression import Regression


def bayes_limit(
    history: StateHistory, c: float, g: float, *, sweeps: int = 600, seed: int = 0, n_jobs: int = -1
) -> np.ndarray:
    """Return each bond's probability, given updates of ``diluted_sk(n, c, g)`` with no fields."""
    n = history.n_units
    rows = map_spins(_row, history, c / n, g / math.sqrt(c), sweeps, seed, n_jobs=n_jobs)
    return np.array(rows)


def _row(regression: Regression, density: float, size: float, sweeps: int, seed: int) -> np.ndarray:
    n, sources = regression.n_units, regression.penalised
    agreement = np.ascontiguousarray(regression.inputs(sources).T * regression.outcomes, np.int64)
    # A field is a whole number of couplings, so the log-likelihood of an update is a table.
    table = -np.logaddexp(0, -2 * size * np.arange(-n, n + 1))
    rng = np.random.default_rng([seed, regression.spin])
    probability = np.zeros(n)
    probability[sources] = _gibbs(agreement, table, density, sweeps, rng)
    return probability


@kernel
def _gibbs(
    agreement: np.ndarray, table: np.ndarray, density: float, sweeps: int, rng: np.random.Generator
) -> np.ndarray:
    sources, rows = agreement.shape
    signs, total = np.zeros(sources, np.int64), np.zeros(sources)
    margins = np.full(rows, len(table) // 2)
    for sweep in range(-sweeps // 10, sweeps):
        for j in range(sources):
            up = down = 0.0
            for t in range(rows):
                x = agreement[j, t]
                without = margins[t] - signs[j] * x
                up += table[np.uint64(without + x)] - table[np.uint64(without)]
                down += table[np.uint64(without - x)] - table[np.uint64(without)]
            top = max(up, down, 0.0)
            plus, minus = density / 2 * math.exp(up - top), density / 2 * math.exp(down - top)
            norm = plus + minus + (1 - density) * math.exp(-top)
            if sweep >= 0:
                total[j] += (plus + minus) / norm
            draw = rng.random() * norm
            change = (1 if draw < plus else -1 if draw < plus + minus else 0) - signs[j]
            if change:
                signs[j] += change
                for t in range(rows):
                    margins[t] += change * agreement[j, t]
    return total / sweeps
