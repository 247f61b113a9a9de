"""One spin's posterior, by Gibbs sampling on a quadratic cost.

With the other sources held fixed, a source's cost is a parabola, and under a Gaussian mixture
its posterior has a closed form. The sampler draws from that form, and averages the form itself
rather than the draws (Rao-Blackwellisation). So a bond that is never drawn still gets its small
probability, and little noise is left.
"""

from typing import NamedTuple

import numpy as np

from l1nb._util import Array
from l1nb.bayes.cross import Cross
from l1nb.bayes.gibbs import Chain, Conditionals, run_sweeps
from l1nb.bayes.prior import Prior
from l1nb.bayes.remainder import Remainder

# The burn-in has two stages, each of which measures how often each source deserves a visit. The
# first visits every source, and so is a single sweep.
_BURN_IN = (1, 16)
_KEPT_DRAWS = 100  # Enough to measure the posterior's spread to about a tenth.
# A source less probable than _OFTEN is visited less often, in proportion: its probability is
# small, and so is the noise in it. The wait is no longer than it takes to bring the visits to such
# sources down to _RARE_VISITS a sweep, and never above _LONGEST_WAIT sweeps.
_OFTEN, _RARE_VISITS, _LONGEST_WAIT = 0.08, 4, 256
_BEYOND_DOUBT = 6.0  # A coupling of this many standard errors is a bond under any prior.
_CERTAIN = 1 - 1e-9  # Counts as 1, or else round-off would decide the order of the certain bonds.
_ALIKE = 0.5  # Two sources with a higher correlation are offered the chance to trade places.
# A mean splits a bond among near copies of its source, and visits would never join the parts. So
# the first sweep gives it whole to one of them. Between twins that no data can tell apart every
# sweep does, or else the prior could learn the half size, and both would seem certain.
_NEAR_COPIES, _TWINS = 0.95, 1 - 1e-6  # Correlations.
_PAIRS_PER_SOURCE = 2  # Keeps the trades from costing much more than the visits.


class Quadratic(NamedTuple):
    """The cost ``Σ (precision x² / 2 - score x) + x · cross · x / 2`` of the couplings x.

    Attributes
    ----------
    score, precision : ndarray of shape (sources,)
    cross : ndarray of shape (sources, sources), or Cross
        The curvature between different sources, with 0 on its diagonal. It is empty if there is
        none.
    start : ndarray of shape (sources,)
        The point of expansion, where the sampler starts.
    remainder : Remainder, optional
        Corrects the odds of each component for what the quadratic misses.
    """

    score: Array
    precision: Array
    cross: Array | Cross
    start: Array
    remainder: Remainder | None = None


class Posterior(NamedTuple):
    """Averages over one spin's posterior.

    Attributes
    ----------
    mean : ndarray of shape (sources,)
        The couplings.
    components : ndarray of shape (sources, components)
        The probability that its value comes from each component of the slab.
    probability : ndarray of shape (sources,)
        The probability that it acts at all.
    draws : ndarray of shape (draws, sources)
        The first few states of the chain after its burn-in.
    standard_errors : ndarray of shape (sources,)
        Each coupling's standard deviation, given that its source acts. It is never less than the
        data alone would give: the prior is itself an estimate, and would make it too small.
    """

    mean: Array
    components: Array
    probability: Array
    draws: Array
    standard_errors: Array


def sample(quadratic: Quadratic, prior: Prior, sweeps: int, seed: int) -> Posterior:
    """Average over ``sweeps`` Gibbs sweeps. Sources that do not interact are computed exactly."""
    return Sampler(quadratic, prior, seed).average(sweeps)


class Sampler:
    """A Gibbs chain that has been through its burn-in."""

    def __init__(self, quadratic: Quadratic, prior: Prior, seed: int) -> None:
        score, precision, given, start, _ = quadratic
        self._cross = cross = given if isinstance(given, Cross) else Cross(given)
        self._conditionals = _conditionals(quadratic, cross, prior)
        self._precision, self._exclusive = precision, 0
        self._waits = np.ones(len(score), np.int64)  # Sweeps between visits: powers of two.
        if not len(cross.place):
            self._chain = Chain(np.zeros(len(score)), score.copy())
            self._order, self._pairs = np.arange(len(score)), np.empty((0, 2), np.int64)
            self._rng = np.random.default_rng(seed)
            return

        # The chain starts with the couplings that exceed their standard error.
        value = np.where(precision * start**2 > 1, start, 0.0)
        cross.rows(np.flatnonzero(value))
        # The order of visits and the random numbers follow from the data, and not from the units'
        # numbers, so that renumbering the units only renumbers the result.
        priority = _priority(score, precision, cross)
        self._order = np.argsort(-priority, kind="stable")
        self._rng = np.random.default_rng([seed, int(priority.sum() * 1e3) % 2**32])

        self._pairs, correlation = _alike_pairs(precision, cross, priority)
        self._exclusive = int(np.sum(correlation > _NEAR_COPIES))
        self._chain = Chain(value, score - cross @ value)
        longest = np.clip(len(score) / _RARE_VISITS, 1, _LONGEST_WAIT)
        for sweeps in _BURN_IN:
            known = len(cross.known)
            probability = np.clip(self.average(sweeps).probability, _OFTEN / longest, _OFTEN)
            self._waits = 2 ** np.rint(np.log2(_OFTEN / probability)).astype(np.int64)
            if len(cross.known) > known:
                self._pairs, correlation = _alike_pairs(precision, cross, priority)
            self._exclusive = int(np.sum(correlation > _TWINS))

    def average(self, sweeps: int) -> Posterior:
        """Advance the chain, and average over those sweeps."""
        chain, cross, waits = self._chain, self._cross, self._waits
        sweeps = sweeps if len(cross.place) else 1
        # With the frequent sources first, each sweep makes the moves up to some point in one list.
        order = self._order[np.argsort(waits[self._order], kind="stable")]
        moves = np.concatenate([self._pairs, np.column_stack([order, order])])
        longest_due = np.gcd(np.arange(sweeps), _LONGEST_WAIT)
        ends = len(self._pairs) + np.searchsorted(waits[order], longest_due, side="right")

        sources, components = self._conditionals.variance.shape
        (mean, square), by_component = np.zeros((2, sources)), np.zeros((sources, components))
        totals = (mean, square, by_component)
        draws = np.zeros((min(sweeps, _KEPT_DRAWS), sources))
        clock, scratch = np.zeros(2, np.int64), np.empty((2, components))
        plan = (self._conditionals, moves, ends, self._exclusive)
        work = (clock, totals, draws, scratch, self._rng)
        while (source := run_sweeps(chain, cross.table, cross.place, *plan, *work)) >= 0:
            chain.residual[:] -= chain.value[source] * cross.rows(np.array([source]))[0]

        visits = np.ceil(sweeps / waits)
        mean, square, by_component = mean / visits, square / visits, by_component / visits[:, None]
        probability = by_component.sum(axis=1)
        probability[probability > _CERTAIN] = 1
        acts = np.maximum(probability, 1e-300)
        variance = square / acts - (mean / acts) ** 2
        # A unit Gaussian prior keeps this finite where the data say nothing.
        errors = np.sqrt(np.maximum(variance, 1 / (self._precision + 1)))
        return Posterior(mean, by_component, probability, draws, errors)


def _conditionals(quadratic: Quadratic, cross: Cross, prior: Prior) -> Conditionals:
    """Multiply each source's parabola by each Gaussian of the prior."""
    precision, start = quadratic.precision[:, None], quadratic.start[:, None]
    odds = prior.density / (1 - prior.density) * prior.weights
    prior_score = prior.means / prior.widths**2
    shrinkage = 1 / (1 + precision * prior.widths**2)
    log_weight = np.log(odds) + (np.log(shrinkage) - prior.means * prior_score) / 2
    variance = shrinkage * prior.widths**2
    if quadratic.remainder is not None:
        residual = (quadratic.score - cross @ quadratic.start)[:, None]
        centres = (residual + prior_score) * variance
        missed = quadratic.remainder(np.hstack([centres - start, -start]))
        # The remainder holds the other sources fixed, so it would stop a strong bond from passing
        # to a near copy of its source. Such a bond needs no correction, so it is faded out.
        # Its strength is judged by the true cost of removing it, which for a spin that is seldom
        # up can be far below the quadratic's.
        removal = residual * start - precision * start**2 / 2 + missed[:, -1:]
        fade = 1 / (1 + (2 * np.maximum(removal, 0) / _BEYOND_DOUBT**2) ** 4)
        log_weight -= fade * (missed[:, :-1] - missed[:, -1:])
    return Conditionals(np.ascontiguousarray(log_weight), variance, prior_score)


def _abs_correlations(precision: Array, cross: Cross) -> Array:
    """|Correlation| of each source whose row is known with every source."""
    error = 1 / np.sqrt(precision + 1e-9)
    return np.abs(cross.table) * error * error[cross.known, None]


def _priority(score: Array, precision: Array, cross: Cross) -> Array:
    """Each source's |z| if it acted alone. Its mean correlation with the others breaks ties."""
    alike = _abs_correlations(precision, cross).sum(axis=0) / len(score)
    return np.abs(score) / np.sqrt(precision + 1e-9) + alike


def _alike_pairs(precision: Array, cross: Cross, priority: Array) -> tuple[Array, Array]:
    """The most correlated pairs of sources, each with its higher priority first, and how much."""
    correlations = _abs_correlations(precision, cross)
    row, b = np.divmod(np.flatnonzero(correlations > _ALIKE), len(priority))
    a, correlation = cross.known[row], correlations[row, b]
    leads = priority[a] >= priority[b]
    pairs = np.where(leads, [a, b], [b, a]).T
    once = np.flatnonzero(leads | (cross.place[b] < 0))  # Two known rows give their pair twice.
    # Priority breaks the ties among pairs that are equally alike.
    rank = correlation[once] + 1e-9 * priority[pairs[once]].sum(axis=1)
    kept = once[np.argsort(-rank, kind="stable")[: _PAIRS_PER_SOURCE * len(priority)]]
    return np.ascontiguousarray(pairs[kept]), correlation[kept]
