"""Spike trains at a choice of bin width and longest delay: the history that `infer` works on."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from l1nb._util import Array
from l1nb._util.checks import positive_number, require_memory, warn
from l1nb.histories.base import History
from l1nb.spikes.anatomy import dales_law, direct_shares
from l1nb.spikes.background import Background, learn_background
from l1nb.spikes.correlograms import Correlograms, Traces
from l1nb.spikes.inputs import (
    LaggedRegression,
    fit_inputs,
    log_gains,
    parabolas,
)
from l1nb.spikes.templates import synaptic_shapes

#: A unit with fewer spikes than this gets no edges.
FEWEST_SPIKES = 10
_BIN_WIDTH, _MAX_DELAY = 0.001, 0.025
_MOST_LAGS, _SAMPLE_PAIRS = 250, 2000
_CLEAR = 6.0  # Effects of this many standard errors show how large a typical synapse is.


def choose_lags(bin_width: float | None, max_delay: float | None) -> tuple[float, int]:
    """Return the bin width and the longest delay in bins. A default adapts to the other."""
    if max_delay is not None:
        max_delay = positive_number(max_delay, "max_delay")
    if bin_width is None:
        bin_width = max(_BIN_WIDTH, (max_delay or 0) / 100)
    width = positive_number(bin_width, "bin_width")
    delay = max_delay or max(_MAX_DELAY, 5 * width)
    if width > 0.5 or delay >= 5:
        raise ValueError(
            f"bin_width ({width:g}) and max_delay ({delay:g}) are too long for synapses. "
            "Give them in seconds: 1 ms is 0.001."
        )
    if not 1 <= delay / width + 1e-9 < _MOST_LAGS + 1 or width < _MAX_DELAY / _MOST_LAGS:
        raise ValueError(
            f"max_delay ({delay:g} s) must span 1 to {_MOST_LAGS} bins, and bin_width "
            f"({width:g} s) must be at least {_MAX_DELAY / _MOST_LAGS:g} s. Change one of them."
        )
    return width, int(delay / width + 1e-9)


class Lagged(History):
    """The correlograms of binned spikes, and the background that has been learnt from them.

    Attributes
    ----------
    delays, shape_weights
        The onset in seconds, and the weight before any data, of each shape that a synapse may have.
    fields
        The logarithm of each unit's mean rate in Hz.
    """

    delays: Array
    shape_weights: Array
    fields: Array
    _binned: tuple[Array, Array]
    _lags: tuple[float, int]
    _counts: Array
    _idle: Array
    _table: Correlograms
    _background: Background
    _typical: tuple[float, float]
    _training: "Lagged"

    def __init__(self, bins: Array, index: Array, names: Array, width: float, longest: int) -> None:
        n, scale = len(names), max(1.0, _BIN_WIDTH / width)
        memory = round(25 * scale)
        reach = memory + max(longest, memory)
        require_memory(24 * n * n * (reach + memory), "Use fewer units, or a wider bin_width.")
        shapes, onsets = synaptic_shapes(reach, longest + memory // 2, scale)
        shapes, late = shapes[:, onsets <= longest], shapes[:, onsets > longest]
        onsets = onsets[onsets <= longest]
        counts = np.bincount(index, minlength=n)
        duration = width * (np.ptp(bins) + 1 if len(bins) else 1)
        idle = counts < FEWEST_SPIKES
        if duration < 10 * reach * width and not idle.all():
            warn(f"The spikes span only {duration:g} s, too little for any edge. Are they seconds?")
            idle[:] = True
        weights = 1 / (onsets + 5 * scale)
        self._set(names=names, delays=onsets * width, shape_weights=weights / weights.sum())
        self._set(fields=np.log(np.maximum(counts, 0.5) / duration), _counts=counts, _idle=idle)
        self._set(_binned=(bins, index), _lags=(width, longest))
        self._set(_table=Correlograms(bins, index, n, reach, memory, scale))

        # The sample follows the units' activity and not their numbers, which then do not matter.
        order = np.lexsort((np.bincount(index, bins, n), counts))
        order = order[~self.idle[order]]
        pairs = order[np.array(np.tril_indices(len(order), -1))]
        pairs = pairs[:, np.random.default_rng(0).permutation(pairs.shape[1])[:_SAMPLE_PAIRS]]
        self._set(_background=learn_background(self._table.traces(*pairs), shapes, late, scale))
        self._set(_typical=self._typical_sizes(*np.hstack([pairs, pairs[::-1]])))

    @property
    def idle(self) -> Array:
        """A mask of the units with too few spikes to get any edge."""
        return self._idle

    @property
    def regression_bytes(self) -> int:
        """Roughly the memory that one unit's regression takes."""
        return 64 * self.n_units * len(self.delays)

    def regressions(self, spins: Sequence[int]) -> Iterator[LaggedRegression]:
        """Yield the regression of each of these units."""
        for spin in spins:
            sources = self._sources(spin)
            traces, match = fit_inputs(self._table, self._background, spin, sources)
            counts = self._table.counts[spin, sources]
            gains = log_gains(counts, traces, match, self._background.forward)
            yield LaggedRegression(spin, sources, *parabolas(match.z, gains))

    def revise(
        self, components: Array, couplings: Array, means: Array, weights: Array
    ) -> tuple[Array, Array]:
        """Return the probability and the mean coupling of a synapse, given those of any effect.

        `components[i, j]` is the posterior of each component of the prior (`means`, `weights`).
        """
        sides = np.array([means < 0, means > 0]) * direct_shares(means, weights, self._typical)
        before = np.einsum("ijc,sc->sij", components, sides)
        after = dales_law(before)
        centres = np.einsum("ijc,sc->sij", components, sides * means) / np.maximum(before, 1e-300)
        # A posterior mean is finer than the components' own means: keep that part of it.
        finer = (couplings - components @ means) / np.maximum(components.sum(axis=2), 1e-300)
        return np.minimum(after.sum(axis=0), 1), (after * (centres + finer)).sum(axis=0)

    def correlogram(self, source: int, target: int) -> tuple[Array, Array, Array, Array]:
        """Return a pair's lags in seconds, and its counts: observed, baseline and fitted."""
        counts, (shape, _) = self._table.counts[target, source], self._effects(target, [source])[0]
        lags = (np.arange(len(counts)) - len(counts) // 2) * self._lags[0]
        return lags, counts.copy(), *self._curves(target, source, shape)

    def halves(self) -> tuple["Lagged", "Lagged"]:
        """Split the spikes into an earlier half to fit, and a later one for `held_out`."""
        bins, index = self._binned
        parts = slice(len(bins) // 2), slice(len(bins) // 2, None)
        train, test = (Lagged(bins[part], index[part], self.names, *self._lags) for part in parts)
        test._set(_training=train)
        return train, test

    def held_out(self, network: Any) -> tuple[Array, Array, Array, Array]:
        """Predict these correlograms from the probable edges of a network fitted to the other half.

        Returns each unit's gain in log-likelihood per spike; and, for each lag of each edge, the
        counts expected with the edge, those observed, and those expected without it.
        """
        gain, cells = np.where(self.idle, np.nan, 0.0), [np.empty((3, 0))]
        for target in np.flatnonzero((network.probability > 0.5).any(axis=1) & ~self.idle).tolist():
            sources = np.flatnonzero(network.probability[target] > 0.5).tolist()
            effects = self._training._effects(target, sources)
            for source, (shape, coupling) in zip(sources, effects, strict=True):
                baseline = np.maximum(self._curves(target, source, shape)[0], 0.1)
                factor = 1 + np.expm1(coupling) * shape
                counts = self._table.counts[target, source]
                gain[target] += counts @ np.log(factor) - baseline @ (factor - 1)
                cells.append(np.array([baseline * factor, counts, baseline])[:, shape > 0.01])
        expected, observed, exposure = np.hstack(cells)
        return gain / np.maximum(self._counts, 1), expected, observed, exposure

    def _effects(self, target: int, chosen: list[int]) -> list[tuple[Array, float]]:
        """The likeliest shape of some sources, and its coupling."""
        sources, templates = self._sources(target), self._background.forward
        traces, match = fit_inputs(self._table, self._background, target, sources)
        gains = log_gains(self._table.counts[target, sources], traces, match, templates)
        shapes = templates.shapes.T
        found = {sources[j]: (shapes[k], gains[j, k]) for j, k in zip(*match.best(), strict=True)}
        return [found.get(source, (0 * shapes[0], 0.0)) for source in chosen]

    def _curves(self, target: int, source: int, shape: Array) -> tuple[Array, Array]:
        """A pair's raw counts as fitted by the background alone, and with `shape` added."""
        roots = 2 * np.sqrt(self._table.counts[target, source] + 3 / 8)
        centred = Traces(roots[None] - roots.mean(), roots[None] / 2)
        others = self._background.effects(centred)[1][0]
        noise, effect = self._background.split(centred.values[0] - others, shape)
        smooth, zero = roots - noise - effect, len(roots) // 2
        smooth[zero] = (smooth[zero - 1] + smooth[zero + 1]) / 2  # Lag 0 is not modelled.
        baseline, fitted = np.maximum([smooth, smooth + effect], np.sqrt(0.5)) ** 2 / 4 - 1 / 8
        return baseline, fitted

    def _typical_sizes(self, targets: Array, sources: Array) -> tuple[float, float]:
        """The median size of the clear inhibitory and excitatory effects; 0 if there are few."""
        traces = self._table.traces(targets, sources)
        match = self._background.match(traces)
        counts = self._table.counts[targets, sources]
        best = match.best()
        sizes = np.abs(log_gains(counts, traces, match, self._background.forward)[best])
        inhibition, excitation = (
            float(np.median([0, 0, 0, *sizes[sign * match.z[best] > _CLEAR]])) for sign in (-1, 1)
        )
        return min(inhibition, excitation), excitation
