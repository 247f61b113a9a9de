"""The compiled loop of the Gibbs sampler. `l1nb.bayes.posterior` prepares its arrays."""

import math
from typing import NamedTuple

import numpy as np

from l1nb._util import Array
from l1nb._util.jit import kernel, loop_kernel

_NEGLIGIBLE = 20.0  # A component this far below the best in log weight is not worth an exponential.

_helper = loop_kernel(no_cpython_wrapper=True)


class Chain(NamedTuple):
    """The sampler's state: each coupling, and each score less what the other sources explain."""

    value: Array
    residual: Array


class Conditionals(NamedTuple):
    """What no draw changes in a source's posterior, given the other sources.

    With ``s = residual + prior_score``, a component's coupling is Gaussian with mean
    ``s * variance``. Its log odds against no bond are ``log_weight + s² variance / 2``.

    Attributes
    ----------
    log_weight, variance : ndarray of shape (sources, components)
    prior_score : ndarray of shape (components,)
        Each component's mean over its variance.
    """

    log_weight: Array
    variance: Array
    prior_score: Array


@kernel(_nrt=False)
def run_sweeps(
    chain: Chain,
    cross: Array,
    place: Array,
    conditionals: Conditionals,
    moves: Array,
    ends: Array,
    exclusive: int,
    clock: Array,
    totals: tuple[Array, Array, Array],
    draws: Array,
    scratch: Array,
    rng: np.random.Generator,
) -> int:
    """Make the first ``ends[k]`` of the `moves` in sweep k, and return -1 when all are done.

    The move (j, j) is a visit: it redraws source j, and adds its conditional averages to `totals`.
    The move (a, b) is a trade: if just one of the two acts, it redraws which. By visits alone, a
    bond could hardly pass to a near copy of its source. The first `exclusive` trades are also made
    when both act, and leave one.

    Source j's row of the curvature is ``cross[place[j]]``. If j comes to act while that row is
    unknown, j is returned. The caller then computes the row, updates the residual and calls again;
    `clock` holds the sweep and the move at which to go on.
    """
    value, residual = chain
    shares, rival_shares = scratch[0], scratch[1]
    for sweep in range(clock[0], len(ends)):
        for move in range(clock[1], ends[sweep]):
            j, rival = moves[move, 0], moves[move, 1]
            if j == rival:
                probability = 1 / (1 + math.exp(-_log_odds(j, residual, conditionals, shares)))
                _accumulate(j, residual, conditionals, shares, probability, totals)
                acts, chosen = rng.random() < probability, shares
            elif (value[j] == 0) != (value[rival] == 0) or (value[j] != 0 and move < exclusive):
                for source in (j, rival):
                    if value[source] != 0:
                        _subtract(residual, cross[place[source]], -value[source])
                        value[source] = 0.0
                gap = _log_odds(rival, residual, conditionals, rival_shares)
                gap -= _log_odds(j, residual, conditionals, shares)
                acts, chosen = True, shares
                if rng.random() > 1 / (1 + math.exp(gap)):
                    j, chosen = rival, rival_shares
            else:
                continue
            if not len(place):  # The sources do not interact, so no draw is needed.
                continue
            before, value[j] = value[j], 0.0
            if acts:
                left, m = rng.random() - chosen[0], 0
                while left > 0 and m + 1 < len(chosen):
                    m += 1
                    left -= chosen[m]
                variance = conditionals.variance[j, m]
                centre = (residual[j] + conditionals.prior_score[m]) * variance
                value[j] = centre + math.sqrt(variance) * rng.standard_normal()
            if value[j] != before:
                if place[j] < 0:
                    clock[0], clock[1] = sweep, move + 1
                    return j
                _subtract(residual, cross[place[j]], value[j] - before)
        clock[1] = 0
        if sweep < len(draws):
            for j in range(len(value)):
                draws[sweep, j] = value[j]
    return -1


@_helper
def _log_odds(j: int, residual: Array, conditionals: Conditionals, shares: Array) -> float:
    """Return the log odds that j acts, and put each component's share of them in `shares`."""
    log_weight, variance, prior_score = conditionals
    top = -np.inf
    for m in range(len(shares)):
        score = residual[j] + prior_score[m]
        shares[m] = log_odds = log_weight[j, m] + score * score * variance[j, m] / 2
        top = log_odds if log_odds > top else top
    total = 0.0
    for m in range(len(shares)):
        shares[m] = math.exp(shares[m] - top) if shares[m] > top - _NEGLIGIBLE else 0.0
        total += shares[m]
    for m in range(len(shares)):
        shares[m] *= 1 / total
    return top + math.log(total)


@_helper
def _accumulate(
    j: int,
    residual: Array,
    conditionals: Conditionals,
    shares: Array,
    probability: float,
    totals: tuple[Array, Array, Array],
) -> None:
    """Add the conditional mean, mean square and probabilities of source j to `totals`."""
    _, variance, prior_score = conditionals
    mean, square, by_component = totals
    first = second = 0.0
    for m in range(len(shares)):
        mass = probability * shares[m]
        centre = (residual[j] + prior_score[m]) * variance[j, m]
        first += mass * centre
        second += mass * (centre * centre + variance[j, m])
        by_component[j, m] += mass
    mean[j] += first
    square[j] += second


@_helper
def _subtract(residual: Array, row: Array, change: float) -> None:
    for other in range(len(row)):
        residual[other] -= row[other] * change
