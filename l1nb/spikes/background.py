"""What a time-dependent field leaves in a correlogram.

A target's field h(t) adds a smooth curve to its correlogram with any source that feels the same
drive. That curve is integrated out as a Gaussian process. How smooth and how large it is, nobody
knows beforehand, so its covariance is one of several *kinds*, whose frequencies are learnt from
all pairs. Some kinds are themselves learnt: they span the curves that many pairs share.
"""

import numpy as np
from scipy.special import softmax

from l1nb._util import Array
from l1nb.spikes.correlograms import Traces
from l1nb.spikes.templates import STRONG, Match, Templates

_SUSPECT = 4.0  # A pair with such an effect says nothing about the shared curves.
_FREE = 1e6  # The variance of a term that is left to the data.
_TIMES, _HEIGHTS = (2, 5, 12, 30), (0.5, 2.5, 12)
_SHARED_HEIGHTS = (0.25, 0.5, 1, 2, 4)
_SHIFTED_HEIGHTS, _LATENCY = (0.7, 2), 6
_ROUNDS = 3
_RESERVE = 0.02  # This share of the weight stays spread over all kinds, for unusual pairs.
_MANY_PAIRS = 45
_MOST_SHAPES = 4  # A strong effect may need several to describe it.


class Background:
    """A mixture of Gaussian processes over lags, and the shapes to look for.

    `shapes` (lags, shapes) are those of a synapse. The `late` ones start too late to count as one.
    """

    def __init__(self, covariances: Array, shapes: Array, late: Array, scale: float) -> None:
        self.precisions = np.linalg.inv(covariances)
        self.weights = np.full(len(covariances), 1 / len(covariances))
        self._log_volume = np.linalg.slogdet(covariances)[1]
        self._precisions = np.hstack(list(self.precisions))
        self.forward = Templates(shapes, self.precisions, scale)
        # Two units may excite each other alike. At the first lag, that is more likely an artefact.
        unmistakable = shapes[len(shapes) // 2 + 1] == 0
        mutual = (shapes + shapes[::-1])[:, unmistakable & (shapes.sum(axis=0) < 6 * scale)]
        every = np.hstack([shapes, late, shapes[::-1], mutual])
        self._either = Templates(every, self.precisions, scale)
        self._first_mutual = every.shape[1] - mutual.shape[1]
        before = np.arange(len(shapes))[:, None] < len(shapes) // 2
        self._others = np.hstack([0 * shapes, late, shapes[::-1], mutual * before])

    def log_likelihood(self, values: Array) -> Array:
        """The log density of each pair under each kind, up to a constant."""
        solved = (values @ self._precisions).reshape(len(values), *self.precisions.shape[:2])
        return -(np.einsum("pkl,pl->pk", solved, values) + self._log_volume) / 2

    def match(self, traces: Traces) -> Match:
        """Weigh each shape against no effect, with the background integrated out."""
        return self.forward.match(traces, self._odds(traces.values))

    def effects(self, traces: Traces) -> tuple[Array, Array, Array]:
        """Return each pair's strong effects, the part that runs backward or late, and its top |z|.

        The best shape is taken at each step. The directions must compete: a peak on one side of
        lag 0 is also a symmetric background with a dip on the other side.
        """
        found, pairs = np.zeros(traces.values.shape), np.arange(len(traces.values))
        others, strength = np.zeros(found.shape), np.zeros(len(pairs))
        for _ in range(_MOST_SHAPES):
            rest = Traces(traces.values[pairs] - found[pairs], traces.noise[pairs])
            z, height, _, fit = self._either.match(rest, self._odds(rest.values))
            z[:, self._first_mutual :] = np.maximum(z[:, self._first_mutual :], 0)
            best = np.arange(len(pairs)), np.where(np.abs(z) > STRONG, fit, 0).argmax(axis=1)
            strength[pairs] = np.maximum(strength[pairs], np.abs(z).max(axis=1))
            strong = np.abs(z[best]) > STRONG
            pairs = pairs[strong]
            found[pairs] += (height[best] * self._either.shapes[:, best[1]]).T[strong]
            others[pairs] += (height[best] * self._others[:, best[1]]).T[strong]
            if not len(pairs):
                break
        return found, others, strength

    def _odds(self, values: Array) -> Array:
        odds = self.log_likelihood(values) + np.log(self.weights)
        return odds - np.logaddexp.reduce(odds, axis=1, keepdims=True)

    def split(self, values: Array, shape: Array) -> tuple[Array, Array]:
        """Return the parts of one pair's values that are noise, and a multiple of `shape`."""
        filters = self.precisions @ shape
        heights = filters @ values / (filters @ shape + 1 / _FREE)
        odds = self.log_likelihood(values[None])[0] + heights * (filters @ values) / 2
        kind = np.argmax(odds + np.log(self.weights))
        return self.precisions[kind] @ (values - heights[kind] * shape), heights[kind] * shape


def learn_background(traces: Traces, shapes: Array, late: Array, scale: float) -> Background:
    """Learn the shared curves and the frequency of each kind from a sample of pairs."""
    kinds = standard_kinds(len(shapes) // 2, scale)
    background = Background(kinds, shapes, late, scale)
    pairs = len(traces.values)
    for _ in range(_ROUNDS if pairs else 0):
        found, _, z = background.effects(traces)
        if pairs > 1:
            plain = traces.values[z <= max(_SUSPECT, np.median(z))]
            shared = _shared_curves(plain) if pairs >= _MANY_PAIRS else _median_curve(traces.values)
            slow = kinds[0] + 0.1 * _smooth(np.arange(len(shapes)) / (20 * scale))
            learnt = [slow + height**2 * shared for height in _SHARED_HEIGHTS]
            # Units may feel one drive after different latencies, which shifts the curves.
            learnt += [
                slow + h**2 * _shifted(shared, round(_LATENCY * scale)) for h in _SHIFTED_HEIGHTS
            ]
            background = Background(np.concatenate([kinds, learnt]), shapes, late, scale)
        likelihood = softmax(background.log_likelihood(traces.values - found), axis=1)
        weights = even = np.full(likelihood.shape[1], 1 / likelihood.shape[1])
        for _ in range(100):
            weights = (weights * ((1 / (likelihood @ weights)) @ likelihood) + even) / (pairs + 1)
        background.weights = (1 - _RESERVE) * weights + _RESERVE * even
    return background


def standard_kinds(reach: int, scale: float) -> Array:
    """Covariances of noise plus background. The level, and the count at lag 0, are always free."""
    lags = np.arange(-reach, reach + 1) / scale
    white = np.eye(len(lags))
    kinds = [0 * white]
    for time in _TIMES:
        x = lags / time
        peaks = [np.exp(-(np.abs(x / k) ** p) / p) for k in (1, 2, 4) for p in (1, 2)]
        central = 4 / 3 * sum(np.outer(peak, peak) for peak in peaks)
        lopsided = 0.1 * _smooth(x) * np.outer(peaks[-1], peaks[-1])
        for curves in (central + lopsided + _smooth(x / 4), _smooth(x) / 2 + _smooth(x / 3)):
            kinds += [height**2 * curves for height in _HEIGHTS]
    # Spike sorting loses or doubles near-simultaneous spikes, and bursts add noise at all lags.
    first, second = np.abs(lags) <= 1, np.abs(lags) <= 2
    sorting = np.outer(first, first) + 0.1 * np.outer(second, second)
    kinds += [height**2 * sorting + _smooth(lags / 20) for height in (3, 30)]
    kinds += [height**2 * (white + _smooth(lags / 6)) for height in (1, 3)]
    return np.array(kinds) + white + _FREE * (1 + np.diag(lags == 0))


def _smooth(x: Array) -> Array:
    """The Matérn 5/2 covariance of curves that vary over distances of about 1."""
    distance = 1.5 * np.abs(x[:, None] - x)
    return (1 + distance + distance**2 / 3) * np.exp(-distance)


def _shared_curves(values: Array) -> Array:
    """The covariance across pairs, kept where it is clearly above that of pure noise."""
    pairs, lags = values.shape
    values = values.copy()
    values[:, lags // 2] = values[:, [lags // 2 - 1, lags // 2 + 1]].mean(axis=1)
    moments = values.T @ values / pairs
    variances, curves = np.linalg.eigh((moments + moments[::-1, ::-1]) / 2)
    # Noise reaches the Marchenko-Pastur edge, here for the even or the odd curves.
    clear = variances > 1.2 * (1 + np.sqrt(lags / 2 / pairs)) ** 2
    return (curves[:, clear] * (variances[clear] - 1)) @ curves[:, clear].T


def _median_curve(values: Array) -> Array:
    """The covariance of the one curve that most of a few pairs share, whichever way round."""
    both = np.vstack([values, values[:, ::-1]])
    sizes = np.sqrt(1 + both.var(axis=1, keepdims=True))
    curve = np.median(both / sizes, axis=0) * np.median(sizes)
    return np.outer(curve, curve)


def _shifted(covariance: Array, most: int) -> Array:
    """The covariance of the same curves, moved by up to `most` lags either way."""
    size, padded = len(covariance), np.pad(covariance, most, "edge")
    return np.mean([padded[k : k + size, k : k + size] for k in range(2 * most + 1)], axis=0)
