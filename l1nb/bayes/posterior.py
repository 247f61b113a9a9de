"""One spin's posterior, by Gibbs sampling on a quadratic cost.

With the other sources held fixed, a source's cost is a parabola, and under a Gaussian mixture
its posterior has a closed form. The sampler draws from that form, and averages the form itself
rather than the draws (Rao-Blackwellisation). So a bond that is never drawn still gets its small
probability, and little noise is left.
"""

import math
from typing import NamedTuple

import numpy as np

from l1nb._util.jit import kernel
from l1nb.bayes.prior import Prior
from l1nb.bayes.remainder import Remainder

_BURN_IN, _DRAWS = 10, 100
_OFTEN = 0.08  # A source less probable than this is visited less often, in proportion ...
_LONGEST_WAIT = 40  # ... down to once in so many sweeps.
_SURE = 6.0  # Standard errors.
_ALIKE, _COPIES = 0.5, 0.95  # Correlations: such sources may trade places, or are near copies.


class Quadratic(NamedTuple):
    """The cost ``Σ (precision x² / 2 - score x) + x · cross · x / 2`` of the couplings x.

    Attributes
    ----------
    score, precision : ndarray of shape (sources, shapes)
        At most one shape of a source has a non-zero x.
    cross : ndarray of shape (sources, sources)
        The curvature between different sources, with 0 on its diagonal. It is empty if there is
        none, as it must be if there are several shapes.
    start : ndarray of shape (sources, shapes)
        The point of expansion, where the sampler starts.
    remainder : Remainder, optional
        Corrects the odds of each component for what the quadratic misses.
    """

    score: np.ndarray
    precision: np.ndarray
    cross: np.ndarray
    start: np.ndarray
    remainder: Remainder | None = None


class Posterior(NamedTuple):
    """Averages over one spin's posterior.

    Attributes
    ----------
    mean : ndarray of shape (sources, shapes)
        The couplings.
    shapes : ndarray of shape (2, sources, shapes)
        The probability that a source has each shape, with a negative or a positive component.
    components : ndarray of shape (sources, components)
        The probability that its value comes from each component of the slab.
    probability : ndarray of shape (sources,)
        The probability that it acts at all.
    draws : ndarray of shape (draws, sources)
        The first few states of the chain after its burn-in.
    square : ndarray of shape (sources,)
        The squared coupling.
    """

    mean: np.ndarray
    shapes: np.ndarray
    components: np.ndarray
    probability: np.ndarray
    draws: np.ndarray
    square: np.ndarray

    @property
    def standard_errors(self) -> np.ndarray:
        """Each coupling's standard deviation, given that its source acts."""
        probability = np.maximum(self.probability, 1e-300)
        variance = self.square / probability - (self.mean.sum(axis=1) / probability) ** 2
        return np.sqrt(np.maximum(variance, 0))


class _Slab(NamedTuple):
    """What a visit needs, for each (source, shape, component), that no draw changes."""

    offset: np.ndarray
    variance: np.ndarray
    pull: np.ndarray
    positive: np.ndarray


def sample(quadratic: Quadratic, prior: Prior, sweeps: int, seed: int) -> Posterior:
    """Average over ``sweeps`` Gibbs sweeps. Sources that do not interact are computed exactly."""
    score, precision, cross, start, _ = quadratic
    sources, shapes = score.shape
    slab = _slab(quadratic, prior)
    order, pairs, stream = _schedule(quadratic)
    rng = np.random.default_rng([seed, stream])
    strength = np.abs(start) * np.sqrt(precision)
    shape = strength.argmax(axis=1)
    value = np.where(strength.max(axis=1) > 1, start[np.arange(sources), shape], 0.0)
    # A mean splits a bond among near copies of its source, and the chain would not rejoin it.
    copies = cross[*pairs.T] ** 2 > _COPIES**2 * precision[pairs, 0].prod(axis=1)
    for a, b in pairs[copies]:
        if value[a] and value[b]:
            value[a], value[b] = value[a] + np.sign(cross[a, b]) * value[b], 0.0
    residual = score.flatten()  # The score, less what the other sources explain.
    if cross.size:
        residual -= cross @ value
    room = np.empty((2, shapes, len(prior.means)))

    def run(sweeps: int, waits: np.ndarray) -> Posterior:
        sums = Posterior(
            np.zeros((sources, shapes)),
            np.zeros((2, sources, shapes)),
            np.zeros((sources, len(prior.means))),
            np.zeros(sources),
            np.zeros((min(sweeps, _DRAWS), sources)),
            np.zeros(sources),
        )
        _sweep(residual, cross, slab, order, pairs, waits, sweeps, shape, value, sums, *room, rng)
        visits = -(-sweeps // waits)
        for total in (*sums[:3], sums.probability[:, None], sums.square[:, None]):
            total /= visits[:, None]
        return sums

    always = np.ones(sources, np.int64)
    if cross.size == 0:
        return run(1, always)
    rarity = _OFTEN / np.maximum(run(_BURN_IN, always).probability, _OFTEN / _LONGEST_WAIT)
    return run(sweeps, np.maximum(np.rint(rarity), 1).astype(np.int64))


def _slab(quadratic: Quadratic, prior: Prior) -> _Slab:
    score, precision, cross, start, remainder = quadratic
    positive = (prior.means > 0).astype(np.int64)
    odds = prior.density / (1 - prior.density) * prior.weights * prior.shapes[positive].T
    pull = prior.means / prior.widths**2
    shrinkage = 1 / (1 + precision[:, :, None] * prior.widths**2)
    offset = np.log(odds) + (np.log(shrinkage) - prior.means * pull) / 2
    variance = shrinkage * prior.widths**2
    if remainder is not None:
        centres = (score - cross @ start + pull) * variance[:, 0]
        missed = remainder(np.hstack([centres - start, -start]))
        # The remainder holds the other sources fixed, so it would stop a strong bond from passing
        # to a near copy of its source. Such a bond is beyond doubt, and needs no correction.
        trust = 1 / (1 + (precision * start**2 / _SURE**2) ** 4)
        offset[:, 0] -= trust * (missed[:, :-1] - missed[:, -1:])
    return _Slab(offset, variance, pull, positive)


def _schedule(quadratic: Quadratic) -> tuple[np.ndarray, np.ndarray, int]:
    """Choose the order of visits, the pairs that may trade places, and the random stream.

    All three come from the data and not from the units' numbers, so that renumbering the units
    only renumbers the result.
    """
    score, precision, cross, *_ = quadratic
    if cross.size == 0:
        return np.arange(len(score)), np.empty((0, 2), np.int64), 0
    scale = 1 / np.sqrt(precision[:, 0] + 1e-9)
    likeness = np.abs(cross) * np.outer(scale, scale)
    promise = np.abs(score[:, 0]) * scale + likeness.mean(axis=1)
    first, second = np.divmod(np.flatnonzero(likeness > _ALIKE), len(score))
    pairs = np.column_stack([first, second])[promise[first] >= promise[second]]
    # The promise breaks the ties among pairs that are equally alike.
    ranking = likeness[*pairs.T] + 1e-7 * promise[pairs].sum(axis=1)
    pairs = pairs[np.argsort(-ranking, kind="stable")[: 2 * len(score)]]
    return np.argsort(-promise, kind="stable"), pairs, int(promise.sum() * 1e3) % 2**32


@kernel(_nrt=False)
def _sweep(
    residual: np.ndarray,
    cross: np.ndarray,
    slab: _Slab,
    order: np.ndarray,
    pairs: np.ndarray,
    waits: np.ndarray,
    sweeps: int,
    shape: np.ndarray,
    value: np.ndarray,
    sums: Posterior,
    share: np.ndarray,
    rival: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Advance ``shape`` and ``value``, and add each visit's conditional averages to ``sums``."""
    shapes, components = share.shape
    for sweep in range(sweeps):
        for j in order:
            if sweep % waits[j]:
                continue
            probability = 1 / (1 + math.exp(-_log_odds(j, residual, slab, share)))
            sums.probability[j] += probability
            for k in range(shapes):
                for m in range(components):
                    mass = probability * share[k, m]
                    centre = (residual[j * shapes + k] + slab.pull[m]) * slab.variance[j, k, m]
                    sums.mean[j, k] += mass * centre
                    sums.square[j] += mass * (centre * centre + slab.variance[j, k, m])
                    sums.shapes[slab.positive[m], j, k] += mass
                    sums.components[j, m] += mass
            _shift(residual, cross, j, -value[j])
            value[j] = 0.0
            if rng.random() < probability:
                shape[j], value[j] = _draw(j, residual, slab, share, rng)
                _shift(residual, cross, j, value[j])
        # One source at a time, a bond could hardly pass to a near copy of its source.
        for pair in range(len(pairs)):
            a, b = pairs[pair, 0], pairs[pair, 1]
            if (value[a] == 0) == (value[b] == 0):
                continue
            j = a if value[a] != 0 else b
            _shift(residual, cross, j, -value[j])
            value[j] = 0.0
            gap = _log_odds(b, residual, slab, rival) - _log_odds(a, residual, slab, share)
            j = a if rng.random() < 1 / (1 + math.exp(gap)) else b
            shape[j], value[j] = _draw(j, residual, slab, share if j == a else rival, rng)
            _shift(residual, cross, j, value[j])
        if sweep < len(sums.draws):
            for j in range(len(value)):
                sums.draws[sweep, j] = value[j]


@kernel(inline="always")
def _log_odds(j: int, residual: np.ndarray, slab: _Slab, share: np.ndarray) -> float:
    """Return the log odds that j acts, and put each (shape, component)'s part in ``share``."""
    shapes, components = share.shape
    top = -np.inf
    for k in range(shapes):
        for m in range(components):
            pull = residual[j * shapes + k] + slab.pull[m]
            share[k, m] = slab.offset[j, k, m] + pull * pull * slab.variance[j, k, m] / 2
            top = max(top, share[k, m])
    total = 0.0
    for k in range(shapes):
        for m in range(components):
            share[k, m] = math.exp(share[k, m] - top) if share[k, m] > top - 20 else 0.0
            total += share[k, m]
    for k in range(shapes):
        for m in range(components):
            share[k, m] *= 1 / total
    return top + math.log(total)


@kernel(inline="always")
def _draw(
    j: int, residual: np.ndarray, slab: _Slab, share: np.ndarray, rng: np.random.Generator
) -> tuple[int, float]:
    """Draw the shape and the value of a source that acts."""
    shapes, components = share.shape
    left, k, m = rng.random(), 0, 0
    for cell in range(share.size):
        k, m = divmod(cell, components)
        left -= share[k, m]
        if left < 0:
            break
    variance = slab.variance[j, k, m]
    centre = (residual[j * shapes + k] + slab.pull[m]) * variance
    return k, centre + math.sqrt(variance) * rng.standard_normal()


@kernel(inline="always")
def _shift(residual: np.ndarray, cross: np.ndarray, j: int, change: float) -> None:
    if change != 0:
        for other in range(len(cross)):
            residual[other] -= cross[j, other] * change
