"""Goodness of fit: infer a network from the early part of a history, and predict the rest."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from l1nb._util.loop import map_spins
from l1nb.bayes.expansion import fit_support
from l1nb.bayes.inference import learn_prior, posterior_rows
from l1nb.histories.base import StateHistory
from l1nb.histories.regression import Regression

HELD_OUT = 0.2
_GROUPS = 14
_EDGES = np.exp(np.linspace(-12, 12, 961))  # Narrow bins of odds, later merged into groups.


class Goodness(NamedTuple):
    """How well a network predicts data that it was not inferred from.

    Attributes
    ----------
    gain : ndarray of shape (n,)
        Each unit's log-likelihood above that of independent units, in bits per event. NaN for
        a unit that is idle, or has no held-out event.
    predicted, observed, error : ndarray of shape (groups,)
        For groups of like predictions: the mean prediction, the mean outcome, and the standard
        error of that mean if the model is right.
    event : {"update", "flip", "spike"}
        What was counted. The outcome is the chance of being up, the flip rate as a share of the
        update rate, or the firing rate as a multiple of its baseline.
    """

    gain: np.ndarray
    predicted: np.ndarray
    observed: np.ndarray
    error: np.ndarray
    event: str


class _EarlyPart(StateHistory):
    """A history without the rows that are held out."""

    whole: StateHistory

    def __init__(self, whole: StateHistory) -> None:
        self._set(whole=whole, names=whole.names, mean_count=(1 - HELD_OUT) * whole.mean_count)

    @property
    def idle(self) -> np.ndarray:
        return self.whole.idle

    @property
    def regression_bytes(self) -> int:
        return 2 * self.whole.regression_bytes

    def regressions(self, spins: Sequence[int]) -> Iterator[Regression]:
        for regression in self.whole.regressions(spins):
            yield regression.take(slice(_split(regression)))


def predict_held_out(whole: StateHistory, n_jobs: int, event: str) -> Goodness:
    """Infer a network from the first four fifths of a history, and score it on the rest."""
    early = _EarlyPart(whole)
    rows = posterior_rows(early, learn_prior(early, 0, n_jobs), 0, n_jobs)
    # κ makes the predictions allow for the uncertainty of the couplings.
    thetas = np.array([row.kappa * row.theta for row in rows])
    scores = map_spins(_score, whole, thetas, n_jobs=n_jobs, label="Predicting")
    gain = np.where(whole.idle, np.nan, [gain for gain, _ in scores])
    tally = np.array([tally for _, tally in scores])[~whole.idle].sum(axis=0)
    return Goodness(gain / np.log(2), *merge_bins(tally), event)


def _split(regression: Regression) -> int:
    return regression.rows - int(HELD_OUT * regression.rows)


def _score(regression: Regression, thetas: np.ndarray) -> tuple[float, np.ndarray]:
    split, theta = _split(regression), thetas[regression.spin]
    early, late = regression.take(slice(split)), regression.take(slice(split, None))
    if late.count == 0:
        return np.nan, np.zeros((4, len(_EDGES) + 1))
    independent = fit_support(early, np.zeros_like(theta), early.penalised[:0])
    gain = (late.cost(independent) - late.cost(theta)) / late.count
    expected, observed = late.predict(theta)
    timed = len(late.exposure) > 0
    weight = late.exposure if timed else np.ones(late.rows)
    chance = expected / np.maximum(weight, 1e-300)
    variance = expected if timed else expected * (1 - expected)
    return gain, tally_bins(
        chance / np.maximum(1 - chance, 1e-300), weight, expected, observed, variance
    )


def tally_bins(key: np.ndarray, *amounts: np.ndarray) -> np.ndarray:
    """Sum the weight, expectation, outcome and variance in each narrow bin of ``key``."""
    bins = np.searchsorted(_EDGES, key)
    return np.array([np.bincount(bins, amount, len(_EDGES) + 1) for amount in amounts])


def merge_bins(tally: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Merge bins into groups of equal spread, and return (predicted, observed, error)."""
    tally = tally[:, tally[0] > 0]
    # By weight alone, a crowd of like predictions would leave no group for the telling tails.
    share = tally[0] ** 0.25
    group = (_GROUPS * (np.cumsum(share) - share / 2) / share.sum()).astype(int)
    sums = np.array([np.bincount(group, amount, _GROUPS) for amount in tally])
    weight, expected, observed, variance = sums[:, sums[0] > 0]
    return expected / weight, observed / weight, np.sqrt(variance) / weight
