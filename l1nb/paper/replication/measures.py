"""The numbers that sum up what one method did on one realisation."""

import math

import numpy as np

from l1nb.paper.replication.experiment import Setting, scores
from l1nb.results.scores import count_errors, roc_curve


def measure(
    method: str, couplings: np.ndarray, J: np.ndarray, setting: Setting, penalties: np.ndarray
) -> dict[str, float]:
    """Measure one of the arrays that `l1nb.paper.replication.experiment.follow` returns.

    Returns
    -------
    dict
        For every method, "epsilon" and the "fewest errors" (false positives and negatives).
        For the J0-cut, see `peaks`. For a path, also:

        - "best penalty": where the errors are fewest; the mean, if several tie.
        - "wrong signs": true bonds with the wrong sign at any penalty, and "wrong signs at best".
        - "returns": bonds that are pruned and come back, and "true returns" among them.
        - "rescued" and "lost": see `rescues`.
        - "early bend" and "late bend": the `bend` of true bonds below `bend_scale`, and above.
        - "correlation" between a bond's survival and the size of its unpenalised fit.
    """
    bonds, ranking = ~np.eye(len(J), dtype=bool), scores(method, couplings, penalties)
    present, roc = J != 0, roc_curve(ranking, J)
    if method == "cut":
        missed = (1 - roc.true_positive_rate) * present.sum()
        spurious = roc.false_positive_rate * (bonds & ~present).sum()
        fewest = round((missed + spurious).min())
        return {"epsilon": roc.epsilon, "fewest errors": fewest} | peaks(ranking[bonds], setting)
    errors = count_errors(couplings, J)
    total = errors.missed_negative + errors.missed_positive + errors.spurious
    best = total == total.min()
    back = returns(couplings)
    rescued, lost = rescues(np.abs(couplings[0]), ranking, J)
    knee = bend_scale(setting)
    return {
        "epsilon": roc.epsilon,
        "fewest errors": total.min(),
        "best penalty": penalties[best].mean(),
        "wrong signs": np.any(couplings[:, present] * J[present] < 0, axis=0).sum(),
        "wrong signs at best": errors.wrong_sign[best].max(),
        "returns": back.sum(),
        "true returns": back[present].sum(),
        "rescued": rescued.sum(),
        "lost": lost.sum(),
        "early bend": bend(couplings[:, present], penalties, 0, knee),
        "late bend": bend(couplings[:, present], penalties, knee, 2 * knee),
        "correlation": np.corrcoef(ranking[bonds], np.abs(couplings[0][bonds]))[0, 1],
    }


def peaks(sizes: np.ndarray, setting: Setting) -> dict[str, float]:
    """Count the fits whose size is near a true bond's ("peak") and near half of it ("valley")."""
    relative = sizes / (setting.g / math.sqrt(setting.c))
    return {
        "peak": np.sum(np.abs(relative - 1) < 1 / 8),
        "valley": np.sum(np.abs(relative - 1 / 2) < 1 / 8),
    }


def returns(couplings: np.ndarray) -> np.ndarray:
    """Mark the bonds that leave zero, or cross it, as the penalty rises."""
    return np.any((couplings[1:] != 0) & (couplings[1:] * couplings[:-1] <= 0), axis=0)


def rescues(size: np.ndarray, survival: np.ndarray, J: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mark the true bonds that a path keeps and the J0-cut does not, and then the reverse.

    Each keeps as many bonds as the network has. Size settles ties in survival.
    """
    order = np.lexsort((size.ravel(), survival.ravel())), np.argsort(size, axis=None)
    by_path, by_cut = (
        np.isin(np.arange(J.size), ranked[-np.count_nonzero(J) :]).reshape(J.shape) & (J != 0)
        for ranked in order
    )
    return by_path & ~by_cut, by_cut & ~by_path


def bend_scale(setting: Setting) -> float:
    """The penalty below which the paper sees curvature: 30, scaled with the noise, √T."""
    return 30 * math.sqrt(setting.T / 200)


def bend(paths: np.ndarray, penalties: np.ndarray, start: float, stop: float) -> float:
    """How many times flatter the paths are at `stop` than at `start`.

    Slopes are medians over the columns of `paths` that outlive `stop`. If none does, it is NaN.
    """
    marks = np.searchsorted(penalties, [start, stop])
    lasting = np.abs(paths[:, paths[marks[1] + 1] != 0])
    if not lasting.size:
        return math.nan
    slopes = np.median(lasting[marks] - lasting[marks + 1], axis=1) / np.diff(penalties)[marks]
    return slopes[0] / slopes[1]
