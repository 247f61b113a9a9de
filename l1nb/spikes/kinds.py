"""The kinds of smooth curve that a common drive may add to a correlogram, as covariances.

Each covariance is over the lags. It includes noise of variance 1, and leaves the level free.
"""

import numpy as np

from l1nb._util import Array

FREE = 1e4  # The variance of what is left entirely to the data.
# The standard kinds span these time scales in milliseconds, and heights in units of the noise.
_TIMES, _HEIGHTS = (2, 5, 12, 30), (0.5, 2.5, 12)
_SHARED_HEIGHTS = (0.25, 0.5, 1, 2, 4)  # Multiples of the curves that many pairs share.
# Each pair departs a little from the shared curves, most where they are large: by this share of
# their variance, over a few milliseconds. Less lets small errors in a tall hill pass for synapses,
# and more hides weak synapses on it.
_DEPARTURE = 0.03


def standard_kinds(ms: Array) -> Array:
    """Kinds that need no learning, at these lags. The first has a flat background."""
    white = np.eye(len(ms))
    kinds = [0 * white]
    for time in _TIMES:
        x = ms / time
        peaks = [np.exp(-(np.abs(x / k) ** p) / p) for k in (1, 2, 4) for p in (1, 2)]
        central = 4 / 3 * sum(np.outer(peak, peak) for peak in peaks)
        lopsided = 0.1 * _smooth(x) * np.outer(peaks[-1], peaks[-1])
        hills, waves = central + lopsided + _smooth(x / 4), _smooth(x) / 2 + _smooth(x / 3)
        kinds += [height**2 * curves for curves in (hills, waves) for height in _HEIGHTS]
    # Bursts that the filters have not removed add noise at all lags.
    kinds += [height**2 * (white + _smooth(ms / 6)) for height in (1, 3)]
    return np.array(kinds) + white + FREE


def learnt_kinds(values: Array, ms: Array) -> Array:
    """Kinds made of the curves that these correlograms share, such as a rhythm or a burst."""
    shared = _shared_curves(values - values.mean(axis=1, keepdims=True))
    sizes = np.sqrt(np.diag(shared))
    shared += _DEPARTURE * _smooth(ms / 4) * np.outer(sizes, sizes)
    kinds = [height**2 * shared for height in _SHARED_HEIGHTS]
    return np.array(kinds) + 0.1 * _smooth(ms / 20) + np.eye(len(ms)) + FREE


def _smooth(x: Array) -> Array:
    """The Matérn 5/2 covariance of curves that vary over distances of about 1."""
    distance = 1.5 * np.abs(x[:, None] - x)
    return (1 + distance + distance**2 / 3) * np.exp(-distance)


def _shared_curves(values: Array) -> Array:
    """The covariance across pairs, kept where it is clearly above that of pure noise."""
    pairs, lags = values.shape
    moments = values.T @ values / pairs
    variances, curves = np.linalg.eigh((moments + moments[::-1, ::-1]) / 2)
    # Noise reaches the Marchenko-Pastur edge, here for the even or the odd curves.
    clear = variances > 1.2 * (1 + np.sqrt(lags / 2 / pairs)) ** 2
    return (curves[:, clear] * (variances[clear] - 1)) @ curves[:, clear].T
