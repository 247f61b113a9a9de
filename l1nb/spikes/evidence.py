"""The evidence for every synapse onto a target, for each source and shape."""

from typing import NamedTuple

import numpy as np

from l1nb._util import Array
from l1nb.spikes.background import CLEAR, Match, learn_background
from l1nb.spikes.correlograms import PREDICTION_ERROR, Correlograms, root
from l1nb.spikes.lags import Lags
from l1nb.spikes.trains import Spikes

_SAMPLE_PAIRS = 1500  # Enough to learn the background from; more only take longer.
_VISIBLE = 1.0  # A pair is fitted again if stronger sources explain this much, in units of noise.
_FLANK = 4.0  # Milliseconds on each side of a shape, from which the counts without it are judged.
_USUAL_DELAY = 5.0  # Milliseconds. Before any data, such a delay is half as probable as none.
_FEWEST_WINDOWS = 5  # A recording must be so many times as long as a correlogram.


class Estimates(NamedTuple):
    """Arrays of shape (pairs, shapes), for each shape fitted alone.

    Attributes
    ----------
    evidence
        The log-likelihood ratio against no synapse.
    gains, errors
        The share by which the root of the counts rises at the peak, and its standard error.
    """

    evidence: Array
    gains: Array
    errors: Array


class Evidence:
    """A recording's correlograms, and the background that has been learnt from them.

    Attributes
    ----------
    active : ndarray
        The units that may have edges.
    sample : ndarray of shape (2, pairs)
        The pairs that the background was learnt from.
    onsets, usual_shapes : ndarray of shape (shapes,)
        The lag at which each synaptic shape starts, and its probability before any data.
    """

    def __init__(self, spikes: Spikes, lags: Lags) -> None:
        span = min(np.ptp(spikes._sorted_times), spikes.duration)
        self.lags, self.too_short = lags, span < _FEWEST_WINDOWS * len(lags.ms) * lags.width
        self.active = np.flatnonzero(~spikes.idle & ~self.too_short)
        self.table = Correlograms(spikes, lags)
        # The sample follows the units' activity and not their numbers, which then do not matter.
        bins, index = spikes.binned(lags.width)
        order = np.lexsort((np.bincount(index, bins, spikes.n_units), spikes.counts))
        order = order[np.isin(order, self.active)]
        pairs = order[np.array(np.tril_indices(len(order), -1))]
        self.sample = pairs[:, np.random.default_rng(0).permutation(pairs.shape[1])[:_SAMPLE_PAIRS]]
        self.background = learn_background(self.table.values[*self.sample].astype(float), lags)
        self.onsets = self.background.shapes.onsets
        self.usual_shapes = 1 / (self.onsets / lags.per_ms + _USUAL_DELAY)
        self.usual_shapes /= self.usual_shapes.sum()
        self._curves = self.background.shapes.curves[:, : len(self.onsets)]
        sharp = self.table.sharp @ self._curves
        self._detectors = sharp / np.linalg.norm(sharp, axis=0)
        beside = (self._curves < 0.05) & (lags.ms != 0)[:, None]
        distance = np.abs(lags.ms[:, None] - lags.ms[self._curves.argmax(axis=0)])
        self._flanks = beside * np.exp(-distance / _FLANK)
        self._flanks /= self._flanks.sum(axis=0)

    def sources(self, target: int) -> Array:
        """The units that may act on `target`."""
        return self.active[self.active != target]

    def match(self, target: int) -> Match:
        """Fit every source, after explaining away what stronger sources account for."""
        sources = self.sources(target)
        values = self.table.values[target, sources].astype(float)
        match, explained = self.background.match(values), np.zeros(values.shape)

        def fit_again(rows: Array) -> None:
            if len(rows := rows[np.ptp(explained[rows], axis=1) > _VISIBLE]):
                factor = self.table.best_factor(values[rows], explained[rows])
                again = self.background.match(values[rows] - factor * explained[rows])
                # What was taken out has an error too, which adds to that of any shape like it.
                again = again.doubted(PREDICTION_ERROR * explained[rows] @ self._detectors)
                for whole, part in zip(match, again, strict=True):
                    whole[rows] = part

        def clear_effect(k: int) -> Array:
            shape = match.evidence[k].argmax()
            height = match.heights[k, shape] * (match.evidence[k, shape] > CLEAR)
            return height * self._curves[:, shape] + match.late[k]

        strength = np.abs([clear_effect(k) for k in range(len(sources))]).max(axis=1)
        for k in np.argsort(-strength)[: np.count_nonzero(strength)]:
            fit_again(np.array([k]))
            if (effect := clear_effect(k)).any():
                explained += self.table.passed_on(target, sources[k], effect)[sources]
        fit_again(np.arange(len(sources)))
        return match

    def estimates(self, target: int) -> Estimates:
        """Measure each shape of each source against the counts beside it."""
        evidence, heights, errors, _ = self.match(target)
        beside = root(self.table.counts[target, self.sources(target)] @ self._flanks)
        return Estimates(*np.array([evidence, heights / beside, errors / beside], np.float32))

    def curves(self, target: int, sources: Array) -> Array:
        """Raw counts as fitted without a synapse, and with its most probable shape.

        Returns an array of shape (sources, 2, lags).
        """
        counts = self.table.counts[target, sources]
        values = root(counts) - self.table.stimulus[target, sources]
        match = self.background.match(values)
        best = np.argmax(match.evidence + np.log(self.usual_shapes), axis=1)
        shapes = self._curves.T[best]
        # Rivals are sought again once the synapse is out, so that they take no part of it.
        rest = values - match.heights[range(len(best)), best, None] * shapes
        values -= (
            self.background.search(rest, rivals_only=True).found @ self.background.shapes.curves.T
        )
        noise, effect = np.stack(list(map(self.background.split, values, shapes)), axis=1)
        smooth = root(counts) - noise
        curves = np.maximum(np.stack([smooth - effect, smooth], axis=1), root(np.zeros(1))) ** 2
        scale = np.maximum(counts.sum(axis=1), 1) / curves[:, 1].sum(axis=1)
        return curves * scale[:, None, None]
