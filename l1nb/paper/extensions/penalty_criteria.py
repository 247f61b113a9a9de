"""Scores and rival criteria for the chapter on reconstruction without the true network."""

import numpy as np

from l1nb._util.loop import map_spins
from l1nb.histories.base import StateHistory
from l1nb.histories.regression import Regression
from l1nb.ising.exact import solve
from l1nb.results.network import Network
from l1nb.results.scores import roc_curve

_TOL = 1e-6


def misclassified(kept: np.ndarray, J: np.ndarray) -> int:
    """Count the bonds that are zero in one matrix and not in the other."""
    return int(np.sum(((kept != 0) != (J != 0)) & ~np.eye(len(J), dtype=bool)))


def judge(network: Network, J: np.ndarray, fdr: float = 0.1) -> dict[str, float]:
    """Score a network: its ε, its errors at probability ½, and its list of edges.

    ``false`` is the share of the edges that are not bonds, or 0 if there are no edges, and
    ``found`` the share of the bonds that are edges.
    """
    real = J[network._edge_indices(fdr)] != 0
    return {
        "epsilon": roc_curve(network.probability, J).epsilon if J.any() else np.nan,
        "errors": misclassified(network.probability > 0.5, J),
        "edges": len(real),
        "false": np.sum(~real) / max(len(real), 1),
        "found": np.sum(real) / max(np.count_nonzero(J), 1),
    }


def criteria(history: StateHistory, penalties: np.ndarray, folds: int = 5) -> dict[str, np.ndarray]:
    """Evaluate the usual criteria at each penalty, in nats and summed over spins; less is better.

    Cross-validation holds out consecutive blocks of each spin's updates. EBIC has γ = 0.25.
    """
    totals = np.sum(map_spins(_criteria, history, penalties, folds, label="Criteria"), axis=0)
    return dict(zip(["cross-validation", "BIC", "EBIC", "BIC of the refit"], totals, strict=True))


def _criteria(regression: Regression, penalties: np.ndarray, folds: int) -> np.ndarray:
    held_out = np.zeros(len(penalties))
    fold = np.arange(regression.rows) * folds // regression.rows
    for k in range(folds):
        train, test = regression.take(fold != k), regression.take(fold == k)
        # Λ stands beside a sum over updates, so less data take a smaller one.
        thetas = solve(train, penalties * train.rows / regression.rows, _TOL).dense()
        held_out += _costs(test, thetas)

    thetas = solve(regression, penalties, _TOL).dense()
    kept = thetas[:, regression.penalised] != 0
    supports, which = np.unique(kept, axis=0, return_inverse=True)
    refits = [solve(regression, 1e-3, _TOL, regression.penalised[s]).dense()[0] for s in supports]
    price = kept.sum(axis=1) * np.log(regression.rows) / 2
    bic = _costs(regression, thetas) + price
    ebic = bic + 0.25 * kept.sum(axis=1) * np.log(max(kept.shape[1], 1))
    return np.array(
        [held_out, bic, ebic, _costs(regression, np.array(refits))[which.ravel()] + price]
    )


def _costs(regression: Regression, thetas: np.ndarray) -> np.ndarray:
    """The cost of a spin's updates under each of many parameter vectors."""
    signed = regression.inputs(np.arange(thetas.shape[1])) * regression.outcomes[:, None]
    return np.logaddexp(0, -2 * signed @ thetas.T).sum(axis=0)
