"""From spike trains to a network: one parabola for each bond, and a prior learnt from them all."""

import numpy as np

from l1nb._util.loop import map_spins
from l1nb.bayes.goodness import Goodness, merge_bins, tally_bins
from l1nb.bayes.parabolas import parabolas, posterior_of_parabolas, prior_of_parabolas
from l1nb.bayes.posterior import Quadratic
from l1nb.results.network import Network
from l1nb.spikes.inputs import LaggedRegression
from l1nb.spikes.lagged import Lagged
from l1nb.spikes.trains import Spikes


def infer_synapses(
    spikes: Spikes, bin_width: float | None, max_delay: float | None, n_jobs: int
) -> Network:
    """Find the probability, the size and the delay of every synapse."""
    lagged = spikes.lagged(bin_width, max_delay)
    spikes.warn_doubtful()
    return _network(lagged, (bin_width, max_delay), n_jobs)


def predict_held_out_spikes(
    spikes: Spikes, bin_width: float | None, max_delay: float | None, n_jobs: int
) -> Goodness:
    """Infer a network from the first half of the spikes, and score it on the second."""
    early, late = spikes.lagged(bin_width, max_delay).halves()
    spikes.warn_doubtful()
    network = _network(early, (bin_width, max_delay), n_jobs)
    gain, expected, observed, baseline = late.held_out(network)
    factor = expected / np.maximum(baseline, 1e-300)
    tally = tally_bins(factor, baseline, expected, observed, expected)
    return Goodness(gain / np.log(2), *merge_bins(tally), "spike")


def _network(lagged: Lagged, lags: tuple[float | None, float | None], n_jobs: int) -> Network:
    n = lagged.n_units
    quadratics = map_spins(_quadratic, lagged, n_jobs=n_jobs, label="Inferring")
    prior = prior_of_parabolas(quadratics, int(np.sum(~lagged.idle)), lagged.shape_weights)
    means, delays, errors = np.zeros((3, n, n))
    components = np.zeros((n, n, len(prior.means)))
    for target, quadratic in enumerate(quadratics):
        posterior, bonds = (
            posterior_of_parabolas(quadratic, prior),
            (target, lagged._sources(target)),
        )
        chances = posterior.shapes.sum(axis=0)
        delays[bonds] = chances @ lagged.delays / np.maximum(chances.sum(axis=1), 1e-300)
        means[bonds], components[bonds] = posterior.mean.sum(axis=1), posterior.components
        errors[bonds] = posterior.standard_errors
    probability, couplings = lagged.revise(components, means, prior.means, prior.weights)
    return Network(
        couplings, lagged.fields, lagged.names, probability, delays, lags, standard_errors=errors
    )


def _quadratic(regression: LaggedRegression) -> Quadratic:
    return parabolas(regression.estimates, regression.precisions)
