"""From the evidence of all pairs to the probability of each synapse, under a learnt prior."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from l1nb._util import Array
from l1nb.bayes.prior import ROUNDS, Prior, first_prior, improve, mixture_weights
from l1nb.spikes.background import CLEAR, OCCAM
from l1nb.spikes.evidence import Estimates

# The model is never exact, however many spikes there are. Taking no coupling's standard error as
# less than this keeps changes of rate under about 15% from counting as synapses.
_LEAST_ERROR = 0.1
_MOST_EVIDENCE = 100.0  # More would change no probability, and could overflow.
_SUREST = 1 - 1e-12  # No edge is certain, however the sums are rounded.
_DEEPEST_DIP = -0.7  # In the root of the counts: a tenth of the rate cannot be told from none.
_IMAGINARY_SYNAPSES = 4  # Of each sign and of the usual shapes, to steady what few real ones teach.
_EXCEPTIONS = 0.03  # How much of its chance a source keeps for the sign that is not its own.
# An effect under this share of the typical size may be a path through unrecorded neurons. A larger
# share loses weak synapses, and a smaller one lists such paths.
_SMALL = 0.55
_EM_STEPS = 30
_BLOCK = 100  # Pairs at a time, which keeps the largest array in the cache.


class Posteriors(NamedTuple):
    """For each pair: the chance of a synapse, and what it is like if it exists.

    Attributes
    ----------
    probability, coupling, error : ndarray of shape (pairs,)
        The coupling is rough, since bins blunt it: see `sizes`.
    indirect : ndarray of shape (pairs,)
        The probability of a real effect that passes through unrecorded neurons.
    shapes : ndarray of shape (pairs, shapes)
        The probability of each shape.
    """

    probability: Array
    coupling: Array
    error: Array
    indirect: Array
    shapes: Array


def posteriors(estimates: Estimates, usual: Array, n: int) -> Posteriors:
    """Learn how common synapses are, with their shapes and sizes, and judge each pair by that.

    The pairs are those of `n` units, in order of target and then source. `usual` is each shape's
    weight before any data.
    """
    evidence, gains, errors = estimates
    best = np.arange(len(evidence)), evidence.argmax(axis=1)
    clear = 2 * np.log1p(np.maximum(gains[best], _DEEPEST_DIP))[evidence[best] > CLEAR]
    precision = max(2 * float(np.median(errors)), _LEAST_ERROR) ** -2
    prior = first_prior(np.array([precision]), np.abs(clear).max(initial=1), n)
    weights = _shape_weights(estimates, usual).astype(np.float32)
    parts = (np.array_split(x, len(x) // _BLOCK + 1) for x in (*estimates, weights))
    ratios = np.vstack([_likelihood_ratios(prior, *block) for block in zip(*parts, strict=True)])
    for _ in range(ROUNDS):
        prior = improve(prior, _components(ratios, prior))

    effects = _components(ratios, prior)
    components = effects * direct_shares(prior, clear)
    indirect = (effects - components).sum(axis=1)
    signs = (prior.means > 0).astype(int)
    before, pairs = np.zeros((2, n, n)), ~np.eye(n, dtype=bool)
    before[:, pairs] = np.eye(2)[:, signs] @ components.T
    components *= (dales_law(before)[:, pairs] / before[:, pairs])[signs].T
    probability = components.sum(axis=1)
    components /= probability[:, None]
    mean = components @ prior.means
    error = np.sqrt(components @ (prior.means**2 + prior.widths**2) - mean**2)
    shapes = softmax(evidence + np.log(np.where(gains > 0, weights[:, 1], weights[:, 0])), axis=1)
    return Posteriors(np.minimum(probability, _SUREST), mean, error, indirect, shapes)


def _shape_weights(estimates: Estimates, usual: Array) -> Array:
    """Each pair's prior probability of each shape, for inhibition and for excitation.

    Half stays as `usual`, and half is learnt from the *other* pairs: a chance dip, in a network
    with no inhibition, would otherwise vouch for its own shape.
    """
    telling = estimates.evidence.max(axis=1) > -2 * np.log(OCCAM)  # The rest would only take time.
    evidence, excites = estimates.evidence[telling].astype(float), estimates.gains[telling] > 0
    top = evidence.max(axis=1, keepdims=True)
    ratios = OCCAM * np.exp(evidence - top)
    likelihood = np.hstack([np.exp(-top), ratios * ~excites, ratios * excites])
    imaginary = np.append(np.sum(~telling) + 1, np.tile(_IMAGINARY_SYNAPSES * usual, 2))
    learnt = mixture_weights(likelihood, imaginary, imaginary, _EM_STEPS)
    own = np.zeros((len(telling), len(learnt)), np.float32)
    own[telling] = likelihood * learnt / (likelihood @ learnt)[:, None]
    others = (imaginary + own.sum(axis=0) - own)[:, 1:].reshape(len(own), 2, -1)
    return (others / others.sum(axis=2, keepdims=True) + usual) / 2


def _likelihood_ratios(
    prior: Prior, evidence: Array, gains: Array, errors: Array, weights: Array
) -> Array:
    """Each pair's likelihood under each size of the prior, over that with no synapse.

    A shape's log-likelihood is a parabola in its gain, which peaks at its evidence. A coupling J
    multiplies the counts by exp(J), and so their root by 1 + gain = exp(J/2).
    """
    factors = np.exp(prior.means / 2).astype(np.float32)[:, None]
    variance = errors[:, None] ** 2 + (factors * prior.widths[:, None].astype(np.float32) / 2) ** 2
    top = np.maximum(evidence.max(axis=1, keepdims=True), 0)
    misses = 1 + np.maximum(gains[:, None], _DEEPEST_DIP) - factors
    logs = (evidence - top)[:, None] - misses**2 / (2 * variance)
    # The floor keeps every size possible, and the arithmetic clear of slow, denormal numbers.
    terms = np.exp(np.maximum(logs, -60)) * errors[:, None] / np.sqrt(variance)
    ratios = np.einsum("pcs,pcs->pc", terms, weights[:, (prior.means > 0).astype(int)])
    return ratios * np.exp(np.minimum(top, _MOST_EVIDENCE), dtype=float)


def _components(ratios: Array, prior: Prior) -> Array:
    """The probability that each pair has a synapse of each size."""
    joint = ratios * prior.density * prior.weights
    return joint / (1 - prior.density + joint.sum(axis=1, keepdims=True))


def direct_shares(prior: Prior, clear: Array) -> Array:
    """Return the share of synapses among the effects of each size, given the `clear` couplings.

    A path through an unrecorded neuron leaves a real effect, but a far smaller one than a synapse
    does, and there are many such paths. So where effects under about half the typical size for
    their sign number more than a quarter of the larger ones, the excess is put down to those paths.
    """
    share = np.ones(len(prior.means))
    inhibition, excitation = (_typical(np.abs(clear[s * clear > 0])) for s in (-1, 1))
    for sign, typical in (-1, min(inhibition, excitation)), (1, excitation):
        side = sign * prior.means > 0
        large = 1 / (1 + (_SMALL * typical / prior.means[side]) ** 8)  # A step, slightly rounded.
        ratio = (prior.weights[side] @ large) / (prior.weights[side] @ (1 - large) + 1e-300)
        share[side] = large + (1 - large) * np.clip(ratio / 4, 0.01, 1)
    return share


def _typical(sizes: Array) -> float:
    """The mean size, weighted by size so that a crowd of small effects does not drag it down."""
    # Three imaginary zeros make it small, so that little is discounted unless several are clear.
    return float(sizes @ sizes / (sizes.sum() + 3 * sizes.mean())) if len(sizes) else 0.0


def dales_law(chances: Array) -> Array:
    """Revise the probabilities [sign, target, source] of negative and positive edges.

    A neuron's synapses mostly share a sign. Each source is inhibitory, excitatory or mixed, with
    frequencies learnt from the data, so the law has little effect where the data do not obey it.
    """
    totals = chances.sum(axis=(1, 2)) + 1
    negative, positive = totals / totals.sum()
    # Each type moves prior mass between the signs, and leaves the chance of an edge as it was.
    factors = np.array(
        [
            [(1 - _EXCEPTIONS * positive) / negative, _EXCEPTIONS],
            [_EXCEPTIONS, (1 - _EXCEPTIONS * negative) / positive],
            [1.0, 1.0],
        ]
    )
    present = factors[:, :, None, None] * chances
    evidence = np.maximum(1 - chances.sum(axis=0), 0) + present.sum(axis=1)
    by_source, frequencies = np.log(evidence).sum(axis=1), np.ones((3, 1))
    for _ in range(_EM_STEPS):
        types = softmax(by_source + np.log(frequencies), axis=0)
        frequencies = types.sum(axis=1, keepdims=True) + 1
    return np.einsum("tj,tsij->sij", types, present / evidence[:, None])
