"""Reconstruct a network with no setting: learn a prior from all spins, then apply it to each."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from l1nb._util.checks import DoubtfulNetworkWarning, require_memory, warn
from l1nb._util.loop import map_spins, one_blas_thread
from l1nb._util.progress import progress
from l1nb.bayes.expansion import (
    RESOLUTION,
    Expansion,
    Point,
    expand,
    first_expansion,
    settle,
)
from l1nb.bayes.posterior import sample
from l1nb.bayes.prior import Prior, flat_prior, improve
from l1nb.histories.base import StateHistory
from l1nb.results.network import Network

_SWEEPS, _LEARNING_SWEEPS = 1000, 50
_PASSES, _ROUNDS = 3, 2
# The prior is learnt from as many spins as these limits allow.
_SAMPLE_BYTES, _SAMPLE_COUPLINGS, _FEWEST_SPINS = 4e8, 1.6e6, 4
_SENT_BYTES = 3e7


class Learnt(NamedTuple):
    """A prior, and what was found on the way to it.

    Attributes
    ----------
    prior : Prior
    error : float
        A coupling's median standard error.
    points : dict
        For each spin that the prior was learnt from, the centre of its posterior.
    expansions : dict
        Those of their expansions that still hold, unless they are too large to send to workers.
    """

    prior: Prior
    error: float
    points: dict[int, Point]
    expansions: dict[int, Expansion]


class Row(NamedTuple):
    """One spin's mean couplings and field, each source's probability and error, and its κ."""

    theta: np.ndarray
    probability: np.ndarray
    standard_errors: np.ndarray
    kappa: float


def infer_network(history: StateHistory, seed: int, n_jobs: int) -> Network:
    """Learn the prior, and average each spin's couplings over their posterior."""
    n = history.n_units
    require_memory(96 * n * n, "Use fewer units.")
    rows = posterior_rows(history, learn_prior(history, seed, n_jobs), seed, n_jobs)
    thetas, probability, errors, _ = map(np.array, zip(*rows, strict=True))
    network = Network(
        thetas[:, :n], thetas[:, n], history.names, probability, standard_errors=errors
    )
    return warn_if_short(network)


@one_blas_thread()
def learn_prior(history: StateHistory, seed: int, n_jobs: int, passes: int = _PASSES) -> Learnt:
    """Learn the prior from all the spins, or in a large network from a random sample of them."""
    shapes = np.ones(1)
    size = history.n_units * len(shapes) + 1
    spins = _sample_spins(history, size, seed)
    found = map_spins(
        first_expansion, history, size, shapes, seed, spins=spins, n_jobs=n_jobs, label="Expanding"
    )
    expansions = dict(zip(spins, found, strict=True))
    del found
    error, largest = _scales(expansions.values())
    prior = flat_prior(RESOLUTION * error, largest, 4 / (np.sum(~history.idle) + 20), shapes)
    points: dict[int, Point] = {}
    for step in progress(range(passes * _ROUNDS if spins else 0), "Learning the prior"):
        if step and step % _ROUNDS == 0:
            stale = [spin for spin in spins if not expansions[spin].holds_at(points[spin])]
            for spin in stale:
                del expansions[spin]
            found = map_spins(
                _expand_again, history, points, len(shapes), spins=stale, n_jobs=n_jobs
            )
            expansions.update(zip(stale, found, strict=True))
            del found
        components, counts = [], np.zeros_like(prior.shapes)
        for spin in spins:
            posterior = sample(expansions[spin].quadratic, prior, _LEARNING_SWEEPS, seed + step)
            points[spin] = expansions[spin].centre(posterior)
            components.append(posterior.components)
            counts += posterior.shapes.sum(axis=1)
        prior = improve(prior, np.concatenate(components), counts, shapes)
    small = sum(each.nbytes for each in expansions.values()) < _SENT_BYTES
    valid = [spin for spin in spins if small and expansions[spin].holds_at(points[spin])]
    return Learnt(prior, error, points, {spin: expansions[spin] for spin in valid})


def posterior_rows(
    history: StateHistory, learnt: Learnt, seed: int, n_jobs: int, spins: list[int] | None = None
) -> list[Row]:
    """Average each spin's couplings over their posterior."""
    given = (history.n_units, learnt, seed)
    return map_spins(_row, history, *given, spins=spins, n_jobs=n_jobs, label="Inferring")


def warn_if_short(network: Network) -> Network:
    """Warn if most of the bonds that seem to exist cannot be located, and add that to the notes."""
    expected = network.probability.sum()
    found = network.probability[network._edge_indices(0.1)].sum()
    if expected <= max(len(network.names) / 2, 10) or found >= expected / 4:
        return network
    note = (
        f"The history is too short to locate most bonds: some {expected:,.0f} or more may "
        f"exist, and edges(fdr=0.1) finds about {found:,.0f} of them. A missing edge is no "
        "sign of a missing bond. Record for longer."
    )
    warn(note, DoubtfulNetworkWarning)
    return network._with_notes([note])


def refine_rate(flips: Any, n_jobs: int) -> StateHistory:
    """Move the update rate to where the posterior expects as many flips as were seen.

    The first estimate rests on fitted couplings, which follow the noise of a short history and
    make the rate too high. That would add false edges.
    """
    if flips.mean_count > 100 * flips.n_units:
        return flips
    points = learn_prior(flips, 0, n_jobs, passes=2).points
    if not points:
        return flips
    seen, expected = np.sum(map_spins(_flips, flips, points, spins=points, n_jobs=n_jobs), axis=0)
    # Stronger couplings take up a little of any rise in the rate, so step a little further.
    return flips._at_rate(flips.rate * (seen / expected) ** 1.15)


def _flips(regression: Any, points: dict[int, Point]) -> tuple[float, float]:
    theta, kappa = points[regression.spin]
    return regression.count, regression.predict(kappa * theta)[0].sum()


def _sample_spins(history: StateHistory, size: int, seed: int) -> list[int]:
    spins = np.flatnonzero(~history.idle)
    if len(spins) < 2:
        return []
    curvature_bytes = 8 * size * size
    require_memory(2 * _FEWEST_SPINS * curvature_bytes, "Use fewer units, or fit with a penalty.")
    most = max(_FEWEST_SPINS, int(min(_SAMPLE_BYTES / curvature_bytes, _SAMPLE_COUPLINGS / size)))
    return sorted(np.random.default_rng(seed).permutation(spins)[:most].tolist())


def _scales(expansions: Iterable[Expansion]) -> tuple[float, float]:
    """Return a coupling's median standard error, and the largest size that the data suggest."""
    quadratics = [expansion.quadratic for expansion in expansions if len(expansion.penalised)]
    if not quadratics:
        return 1.0, 1.0
    precision = np.median(np.concatenate([quadratic.precision for quadratic in quadratics]))
    largest = max(
        np.abs(start if cross.size else score / (precision + 4)).max()
        for score, precision, cross, start, _ in quadratics
    )
    return float(max(precision, 1.0) ** -0.5), largest


def _expand_again(regression: Any, points: dict[int, Point], shapes: int) -> Expansion:
    return expand(regression, points[regression.spin], shapes)


def _row(
    regression: Any,
    n: int,
    learnt: Learnt,
    seed: int,
) -> Row:
    prior, shapes = learnt.prior, learnt.prior.shapes.shape[1]
    if regression.spin in learnt.expansions:
        expansion = learnt.expansions[regression.spin]
    elif regression.spin in learnt.points:
        expansion = _expand_again(regression, learnt.points, shapes)
    else:
        expansion = first_expansion(regression, n * shapes + 1, prior.shapes[0], seed)
    expansion = settle(regression, expansion, prior, seed)
    posterior = sample(expansion.quadratic, prior, _SWEEPS, seed)
    theta, kappa = expansion.centre(posterior)
    theta = np.append(theta[:-1].reshape(n, shapes).sum(axis=1), theta[-1])
    row = Row(theta, np.zeros(n), np.zeros(n), kappa)
    sources = regression.penalised[::shapes] // shapes
    row.probability[sources] = posterior.probability
    row.standard_errors[sources] = posterior.standard_errors
    return row
