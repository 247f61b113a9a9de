"""What a correlogram looks like without a synapse, and the evidence that it holds one.

A drive that both units feel adds a smooth curve to their correlogram. That curve is integrated out
as a Gaussian process. Nobody knows beforehand how smooth or how large it is, so its covariance is
the most probable of several `kinds`. On top of it there may be a few sharp rivals of a synapse (see
`shapes`). How common each kind and each rival is, is learnt from many pairs.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from l1nb._util import Array
from l1nb._util.jit import kernel
from l1nb.bayes.prior import mixture_weights
from l1nb.spikes.kinds import FREE, learnt_kinds, standard_kinds
from l1nb.spikes.lags import Lags
from l1nb.spikes.shapes import Shapes, all_shapes

#: The price of fitting a shape's height: its standard error, as a share of its plausible range.
OCCAM = 0.1
#: The evidence of an effect of 4.5 standard errors, which chance hardly ever gives.
CLEAR = 4.5**2 / 2
_RESERVE = 0.02  # This share of the weight stays spread over all kinds, for unusual pairs.
_MISFIT = 0.2  # By this share, a peak's flank may differ from that of the nearest listed shape.
_MOST_SHAPES = 5  # In one correlogram. A strong effect may need several to describe it.
_ROUNDS, _EM_STEPS = 3, 100
# An explanation whose log probability is this far below the best one's is not followed up.
_NEGLIGIBLE = 5.0


class Match(NamedTuple):
    """What was found in some correlograms.

    Attributes
    ----------
    evidence, heights, errors : ndarray of shape (pairs, synapses)
        Each synaptic shape's log-likelihood ratio against no synapse, the height at which that is
        reached, and the height's standard error.
    late : ndarray of shape (pairs, lags)
        Any effect that starts too late to count as a synapse.
    """

    evidence: Array
    heights: Array
    errors: Array
    late: Array

    def doubted(self, extra: Array) -> "Match":
        """Allow for a further error in each height, given as a multiple of its present one."""
        inflation = 1 + extra**2
        evidence = np.minimum(self.evidence, self.evidence / inflation)
        return self._replace(evidence=evidence, errors=self.errors * np.sqrt(inflation))


class Search(NamedTuple):
    """How some correlograms are explained by sharp shapes.

    Attributes
    ----------
    first : ndarray of shape (3, pairs, shapes)
        Each shape's log-likelihood ratio against no sharp shape, its height and its error.
    on_top : ndarray of shape (3, pairs, synapses)
        The same for each synaptic shape, when it is added to any of the explanations.
    total : ndarray of shape (pairs,)
        The logarithm of the summed odds of all the explanations.
    found : ndarray of shape (pairs, shapes)
        The heights of the shapes that are more probably there than not; 0 for the rest.
    """

    first: Array
    on_top: Array
    total: Array
    found: Array


class Background:
    """A mixture of Gaussian processes over the lags, and the chance of each sharp shape.

    Attributes
    ----------
    weights : ndarray of shape (kinds,)
    chances : ndarray of shape (2, shapes)
        That a pair has each shape, as a dip and as a peak.
    narrow_peaks : ndarray
        The centre, in its own widths, of each narrow peak of shared input met in learning.
    """

    def __init__(self, covariances: Array, shapes: Shapes, chances: Array) -> None:
        self.shapes, self.chances = shapes, chances
        self.weights = np.full(len(covariances), 1 / len(covariances))
        self.narrow_peaks = np.zeros(0)
        self._precisions = np.linalg.inv(covariances)
        self._log_volume = np.linalg.slogdet(covariances)[1]
        # Single precision halves the time and the memory of the largest products.
        self._filters = self._precisions.astype(np.float32) @ shapes.curves
        self._errors = np.einsum("kls,ls->ks", self._filters, shapes.curves) ** -0.5
        self._filters *= self._errors[:, None]
        synaptic = shapes.curves[:, : len(shapes.onsets)]
        self._heights_of = synaptic / np.sum(synaptic**2, axis=0)
        self._side_by_side = np.hstack(list(self._precisions), dtype=np.float32)

    def log_likelihood(self, values: Array) -> Array:
        """The log density of each pair under each kind, up to a constant."""
        centred = (values - values.mean(axis=1, keepdims=True)).astype(np.float32)
        weighted = (centred @ self._side_by_side).reshape(-1, *self._precisions.shape[:2])
        return -((weighted @ centred[:, :, None])[:, :, 0] + self._log_volume) / 2

    def match(self, values: Array) -> Match:
        """Weigh each synaptic shape against the background and its rivals.

        A synapse is tried on top of the rivals that `search` finds, so it gets no credit for the
        shoulder of a peak that straddles lag 0. But such a peak, taken out first, may hold most of
        a real synapse. So where one was found, the search is repeated with the synapse first.
        """
        first, on_top, without, found = self.search(values, rivals_only=True)
        (rows,) = np.nonzero(found[:, self.shapes.straddles].any(axis=1))
        if len(rows):
            best = first[0, rows, : on_top.shape[2]].argmax(axis=1)
            alone = first[:, rows, best]
            rest = values[rows] - alone[1, :, None] * self.shapes.curves.T[best]
            alone[0] += self.search(rest, rivals_only=False).total
            before = on_top[:, rows, best]
            on_top[:, rows, best] = np.where(alone[0] > before[0], alone, before)
        late = found[:, self.shapes.late] @ self.shapes.curves.T[self.shapes.late]
        # A tall peak on both sides of lag 0 is never fitted exactly, and its misfit is no synapse.
        central = found[:, self.shapes.narrow] @ self.shapes.curves.T[self.shapes.narrow]
        beneath = np.minimum(central, central[:, ::-1]) @ self._heights_of
        evidence, heights, errors = on_top[0] - without[:, None], on_top[1], on_top[2]
        return Match(evidence, heights, errors, late).doubted(_MISFIT * beneath / errors)

    def search(self, values: Array, *, rivals_only: bool) -> Search:
        """Add the most probable sharp shape, for as long as that improves the explanation."""
        rest = values - values.mean(axis=1, keepdims=True)
        pairs, synapses = np.arange(len(rest)), len(self.shapes.onsets)
        found = np.zeros((len(rest), self.chances.shape[1]), np.float32)
        # Log probabilities, relative to no sharp shape: of the latest explanation, and of them all.
        latest, total = np.zeros((2, len(rest)), np.float32)
        dip, peak = np.log(OCCAM * self.chances, dtype=np.float32)
        # A dip at lag 0 is a fault of sorting, which loses most coincident spikes. A shallower one
        # is the valley between two mutual synapses.
        emptied = values[:, values.shape[1] // 2] < values.mean(axis=1) / np.sqrt(2)
        dips = np.where([self.shapes.straddles, self.shapes.shared_input], -np.inf, dip)
        for added in range(_MOST_SHAPES):
            fits = self._add_each_shape(rest[pairs])
            tried = fits[:, :, :synapses].copy()
            tried[0] += latest[pairs, None]
            if not added:
                first, on_top = fits, tried
            else:
                before = on_top[:, pairs]
                on_top[:, pairs] = np.where(tried[0] > before[0], tried, before)
                on_top[0, pairs] = np.logaddexp(before[0], tried[0])
            odds, needed = fits[0] + np.where(fits[1] > 0, peak, dips[1 * emptied[pairs]]), 0.0
            if rivals_only:
                # Rivals that trail the synapse could only piece it together, at a cost in time.
                needed = np.maximum(odds[:, :synapses].max(axis=1) - _NEGLIGIBLE, 0)
                odds[:, :synapses] = -np.inf
            best, top = odds.argmax(axis=1), odds.max(axis=1)
            step = top + np.log(np.exp(np.maximum(odds - top[:, None], -50)).sum(axis=1))
            latest[pairs] += step
            total[pairs] = np.logaddexp(total[pairs], latest[pairs])
            (rows,) = np.nonzero(step > needed)
            pairs, best, size = pairs[rows], best[rows], fits[1, rows, best[rows]]
            if not len(pairs):
                break
            found[pairs, best] += size
            rest[pairs] -= (size * self.shapes.curves[:, best]).T
        return Search(first, on_top, total, found)

    def _add_each_shape(self, values: Array) -> Array:
        """Each shape's log-likelihood ratio, height and error, under its best kind."""
        odds = self.log_likelihood(values) + np.log(self.weights)
        odds -= odds.max(axis=1, keepdims=True)
        # A sharp shape can revive a kind that is narrower than the best one, but not a wider one.
        # To save time, rare kinds are revived only for pairs whose best kind is itself rare.
        best, rare = odds.argmax(axis=1)[:, None], self.weights < _RESERVE
        revived = (self._log_volume < self._log_volume[best]) & (rare[best] | ~rare)
        kinds, pairs = np.nonzero((revived | (odds > -_NEGLIGIBLE)).T)
        z = np.empty((len(pairs), self._errors.shape[1]), np.float32)
        single = values.astype(np.float32)
        starts = np.searchsorted(kinds, np.arange(len(self.weights) + 1))
        for kind in np.unique(kinds):
            rows = slice(starts[kind], starts[kind + 1])
            np.matmul(single[pairs[rows]], self._filters[kind], out=z[rows])
        return _best_over_kinds(z, pairs, kinds, odds.astype(np.float32), self._errors)

    def split(self, values: Array, curve: Array) -> tuple[Array, Array]:
        """Return the parts of one pair's values that are noise, and a multiple of `curve`."""
        values, filters = values - values.mean(), self._precisions @ curve
        heights = filters @ values / (filters @ curve + 1 / FREE)
        odds = self.log_likelihood(values[None])[0] + heights * (filters @ values) / 2
        kind = np.argmax(odds + np.log(self.weights))
        return self._precisions[kind] @ (values - heights[kind] * curve), heights[kind] * curve


@kernel(fastmath=True)
def _best_over_kinds(z: Array, pairs: Array, kinds: Array, odds: Array, errors: Array) -> Array:
    """For each pair and shape: the largest odds + z²/2 of any kind, with its height and error.

    Row r of `z` holds every shape's z-score for `pairs[r]` under `kinds[r]`.
    """
    best = np.full((3, len(odds), z.shape[1]), np.float32(-1e30))
    for r in range(len(z)):
        p, row, error, prior = pairs[r], z[r], errors[kinds[r]], odds[pairs[r], kinds[r]]
        gains, heights, spreads = best[0, p], best[1, p], best[2, p]
        for s in range(len(row)):
            gain = prior + np.float32(0.5) * row[s] * row[s]
            better = gain > gains[s]
            heights[s] = row[s] * error[s] if better else heights[s]
            spreads[s] = error[s] if better else spreads[s]
            gains[s] = gain if better else gains[s]
    return best


def learn_background(values: Array, lags: Lags) -> Background:
    """Learn the shared curves, and how common each kind and each shape is, from some pairs."""
    shapes, standard = all_shapes(lags), standard_kinds(lags.ms)
    background = Background(standard, shapes, _chances(np.zeros((0, len(shapes.family))), shapes))
    sharp = ~shapes.straddles | shapes.narrow  # A wide peak may be the drive's, and is left in.
    for _ in range(_ROUNDS if len(values) else 0):
        first, _, _, found = background.search(values, rivals_only=False)
        # No shape fits a strong synapse exactly, and what is left must not be learnt as a drive.
        suspect = first[0][:, ~shapes.straddles].max(axis=1)
        plain = suspect <= max(CLEAR, np.median(suspect))
        smooth = values - (found * sharp) @ shapes.curves.T
        kinds = np.concatenate([standard, learnt_kinds(smooth[plain], lags.ms)])
        del background  # With fine bins, two would take gigabytes.
        background = Background(kinds, shapes, _chances(found, shapes))
        likelihood, even = softmax(background.log_likelihood(smooth), axis=1), background.weights
        weights = mixture_weights(likelihood, even, even, _EM_STEPS)
        background.weights = (1 - _RESERVE) * weights + _RESERVE * even
        # A Gaussian's height at lag 0 gives its centre.
        at_zero = shapes.curves[lags.reach, np.nonzero(found * sharp * shapes.shared_input)[1]]
        background.narrow_peaks = np.sqrt(-2 * np.log(at_zero))
    return background


def _chances(found: Array, shapes: Shapes) -> Array:
    """The share of pairs with each shape and sign, pooled within each family."""
    counts = np.array([np.bincount(shapes.family, (s * found > 0).sum(axis=0)) for s in (-1, 1)])
    # Half an imaginary pair for each family keeps it possible, and 50 without any keep it rare.
    return ((counts + 0.5) / (len(found) + 50))[:, shapes.family] * shapes.shares
