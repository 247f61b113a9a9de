"""The shapes that a synapse may leave in a correlogram, and the evidence for each."""

from typing import NamedTuple

import numpy as np

from l1nb._util import Array
from l1nb._util.jit import kernel
from l1nb.spikes.correlograms import Traces

#: An effect of this many standard errors is taken out before other effects are judged.
STRONG = 4.5


def synaptic_shapes(reach: int, longest: int, scale: float) -> tuple[Array, Array]:
    """Return shapes of peak 1 over lags -reach … reach, as columns, and the lag where each starts.

    They are a single bin; fast rises with slow decays; and rounded bumps.
    """
    time = np.arange(1, reach + 1) / scale
    forms = [(np.eye(1, reach)[0], 0.0)]
    for rise, decay in [(0.3, 1.5), (1, 4), (2, 10)]:
        forms.append((np.exp(-time / decay) * -np.expm1(-time / rise), decay))
    for width in (3, 5, 8, 13):
        forms.append((np.sin(np.pi * time / width) * (time < width), width / 2))
    shapes, onsets = [], []
    for form, spread in forms:
        for onset in range(1, longest + 1, max(1, round(spread * scale / 4.5))):
            shapes.append(np.append(np.zeros(reach + onset), form / form.max())[: 2 * reach + 1])
            onsets.append(onset)
    return np.array(shapes).T, np.array(onsets)


class Match(NamedTuple):
    """Each shape fitted alone to each pair, as arrays of shape (pairs, shapes).

    `z` is the signed root of twice the log-likelihood ratio, `height` is in units of the noise,
    and `kind` is the most probable kind of background. `fit` is |z| as if the counts were
    Gaussian, which is the fairer way to compare two strong shapes.
    """

    z: Array
    height: Array
    kind: Array
    fit: Array

    def best(self) -> tuple[Array, Array]:
        """An index to each pair's most likely shape."""
        return np.arange(len(self.z)), np.abs(self.z).argmax(axis=1)


class Templates:
    """Shapes as columns, and the best filter for each under each kind of background.

    Attributes
    ----------
    peaks, flanks
        The index of each shape's peak, and weights that average over the lags beside the shape.
    """

    def __init__(self, shapes: Array, precisions: Array, scale: float) -> None:
        self.shapes, self.peaks = shapes, shapes.argmax(axis=0)
        lags = np.arange(len(shapes))[:, None]
        beside = (shapes < 0.05) & (lags != len(lags) // 2)
        flanks = beside * np.exp(-np.abs(lags - self.peaks) / (4 * scale))
        self.flanks = flanks / flanks.sum(axis=0)
        filters = precisions @ shapes
        self._filters, self._information = np.hstack(list(filters)), (filters * shapes).sum(axis=1)
        self._skew = (shapes**3).sum(axis=0) / (shapes**2).sum(axis=0) ** 1.5

    def match(self, traces: Traces, odds: Array) -> Match:
        """Fit each shape to each pair. `odds` is the log posterior of each kind, with no effect."""
        fit, height, kind = _mix(self._scores(traces.values), self._information, odds)
        # Small counts are not Gaussian. An excess gets the Poisson deviance, and a deficit can
        # say no more than that every expected count is missing.
        u = np.maximum(fit * self._skew / traces.noise[:, self.peaks], 1e-3)
        excess = fit * np.sqrt(2 * ((1 + u) * np.log1p(u) - u)) / u
        deficit = np.minimum(fit, 1.5 * (traces.noise @ self.flanks) / self._skew)
        z = np.where(height < 0, deficit, excess)
        # These corrections must not let a worse shape overtake a strong one.
        lead = np.where(z > STRONG, fit, 0).argmax(axis=1)[:, None]
        top, top_fit = np.take_along_axis(z, lead, 1), np.take_along_axis(fit, lead, 1)
        z = np.where(top > STRONG, np.minimum(z, fit * top / top_fit), z)
        return Match(np.copysign(z, height), height, kind, fit)

    def z_under(self, values: Array, kind: Array) -> Array:
        """The z of each pair and shape, if the kind of background is given."""
        scores = np.take_along_axis(self._scores(values), kind[:, None], 1)[:, 0]
        return scores / np.sqrt(np.take_along_axis(self._information, kind, 0))

    def _scores(self, values: Array) -> Array:
        return (values @ self._filters).reshape(len(values), *self._information.shape)


@kernel
def _mix(scores: Array, information: Array, odds: Array) -> tuple[Array, Array, Array]:
    """Average the likelihood ratios over the kinds, and pick the likeliest kind."""
    pairs, kinds, shapes = scores.shape
    z, height = np.empty((pairs, shapes)), np.empty((pairs, shapes))
    kind = np.zeros((pairs, shapes), np.int64)
    half_variance, terms = 0.5 / information, np.empty((kinds, shapes))
    for p in range(pairs):
        top, total = np.full(shapes, -np.inf), np.zeros(shapes)
        for b in range(kinds):
            for k in range(shapes):
                terms[b, k] = odds[p, b] + scores[p, b, k] ** 2 * half_variance[b, k]
                top[k] = max(top[k], terms[b, k])
        for b in range(kinds):
            for k in range(shapes):
                if terms[b, k] > top[k] - 8:
                    total[k] += np.exp(terms[b, k] - top[k])
                    if terms[b, k] == top[k]:
                        kind[p, k] = b
        for k in range(shapes):
            height[p, k] = scores[p, kind[p, k], k] / information[kind[p, k], k]
            z[p, k] = np.sqrt(max(2 * (top[k] + np.log(total[k])), 1e-12))
    return z, height, kind
