"""The cross-correlograms of all pairs, freed of what each unit's own past predicts.

They are all that the lagged model needs of the data. Counting them takes time in proportion to
the number of nearby pairs of spikes, and nothing later depends on the length of the recording.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_toeplitz, toeplitz

from l1nb._util import Array
from l1nb._util.jit import kernel

# Imaginary counts, which steady the estimates for units and pairs that have few real ones.
_EXTRA_SPIKES, _EXTRA_PAIRS, _LEAST_LEVEL = 10, 20, 0.1
_SMOOTHING = 2.5


class Traces(NamedTuple):
    """Some pairs' correlograms: arrays of shape (pairs, lags).

    `values` are scaled so that their noise is white, with variance 1. `noise` is the number of
    counts that one such unit stands for.
    """

    values: Array
    noise: Array

    def reversed(self) -> "Traces":
        """The same pairs, with source and target exchanged."""
        return Traces(self.values[:, ::-1], self.noise[:, ::-1])

    def take(self, pairs: Any) -> "Traces":
        """Some of the pairs."""
        return Traces(self.values[pairs], self.noise[pairs])


class Correlograms:
    """Counts at lags -reach … reach, indexed [target, source, reach + lag].

    Parameters
    ----------
    bins, index
        Each spike's bin, in rising order, and its unit.
    n, reach, memory
        The number of units, the longest lag, and the number of lags of a unit's own past.
    scale
        The number of bins in a millisecond, or 1 if that is more.

    Attributes
    ----------
    filtered
        The correlograms of the trains' innovations: what is left of each train after a
        regression on its own past. Bursts and refractory periods do not echo in these.
    power
        The summed square of each unit's innovations.
    """

    def __init__(
        self, bins: Array, index: Array, n: int, reach: int, memory: int, scale: float
    ) -> None:
        wide = reach + memory
        self._inner = slice(memory, -memory)
        self._counts = count_pairs(bins, index, n, wide)
        self.counts = self._counts[:, :, self._inner]
        spikes = np.bincount(index, minlength=n)
        span = (np.ptp(bins) if len(bins) else 0) + memory + 1
        pasts = [
            own_past(self._counts[i, i, wide : wide + memory + 1], spikes[i], span)
            for i in range(n)
        ]
        self._gain = np.array([weights.sum() for weights, _ in pasts])
        self._variance = np.array([variance for _, variance in pasts])
        self.power = self._variance * np.maximum(spikes, 1)

        halfway = np.empty(self._counts.shape, np.float32)
        self.filtered = np.empty(self.counts.shape, np.float32)
        for i, (weights, _) in enumerate(pasts):
            halfway[i] = self._counts[i] @ convolution(weights, 2 * wide + 1)
        for j, (weights, _) in enumerate(pasts):
            self.filtered[:, j] = (
                halfway[:, j] @ convolution(weights, 2 * wide + 1).T[:, self._inner]
            )

        lags = np.arange(-wide, wide + 1)[:, None]
        near = np.exp(-(((lags - lags[self._inner].T) / (_SMOOTHING * scale)) ** 2) / 2)
        self._smoother = near * (lags != 0)

    def traces(self, targets: Any, sources: Any) -> Traces:
        """Scale some pairs' filtered correlograms so that the noise is the same at all lags."""
        counts = self._counts[targets, sources]
        mean = (counts.sum(axis=1) - counts[:, counts.shape[1] // 2] + 1) / (counts.shape[1] - 1)
        level = _LEAST_LEVEL + (counts @ self._smoother + _EXTRA_PAIRS) / (
            self._smoother.sum(axis=0) + _EXTRA_PAIRS / mean[:, None]
        )
        noise = np.sqrt(level * (self._variance[targets] * self._variance[sources])[:, None])
        # This is 2√count, linearised about the level, so errors in the level cancel to first order.
        gain = (self._gain[targets] * self._gain[sources])[:, None]
        values = (self.filtered[targets, sources] + gain * level) / noise
        return Traces(values - values.mean(axis=1, keepdims=True), noise)

    def passed_on(self, unit: int, effect: Array) -> Array:
        """What a target's correlograms with all units gain if `unit` acts on it.

        `effect` is the excess in its correlogram with `unit`, at lags 0 … reach.
        """
        reach = len(effect) - 1
        others = self.filtered[unit].astype(float)
        others = np.pad(others - others.mean(axis=1, keepdims=True), [(0, 0), (reach, 0)], "edge")
        return others @ convolution(effect / self.power[unit], 3 * reach + 1)[:, reach:]


@kernel
def count_pairs(bins: Array, index: Array, n: int, reach: int) -> Array:
    """Return c[i, j, reach + lag]: how often i fired `lag` bins after j, self-pairs included."""
    counts = np.zeros((n, n, 2 * reach + 1), np.int32)
    # One target at a time, so that the counts being raised stay in the cache.
    for a in np.argsort(index, kind="mergesort"):
        row = counts[index[a]]
        b = a
        while b > 0 and bins[a] - bins[b - 1] <= reach:
            b -= 1
        while b < len(bins) and bins[b] - bins[a] <= reach:
            row[index[b], reach + bins[a] - bins[b]] += 1
            b += 1
    return counts


def own_past(auto: Array, spikes: int, span: int) -> tuple[Array, float]:
    """Regress a train on its own past, given its autocorrelogram at lags 0, 1, ….

    Returns the filter that leaves the innovations, and their variance per spike.
    """
    covariance = auto - float(spikes) ** 2 / span
    covariance[0] += _EXTRA_SPIKES
    weights = solve_toeplitz(covariance[:-1], covariance[1:])
    variance = (covariance[0] - weights @ covariance[1:]) / (spikes + _EXTRA_SPIKES)
    return np.append(1.0, -weights), float(variance)


def convolution(weights: Array, length: int) -> Array:
    """The matrix M for which x @ M is x convolved with `weights`, which start at lag 0."""
    return toeplitz(weights[0] * np.eye(1, length)[0], np.pad(weights, (0, length - len(weights))))
