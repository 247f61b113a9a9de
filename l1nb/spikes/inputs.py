"""One unit's regression on the recent spikes of all the others.

A source acts through one of many shapes in time. Its coupling is the logarithm of the factor by
which a spike multiplies the target's rate at the shape's peak. With the target's own past, its
time-dependent field and its other strong inputs taken out, each coupling's cost is a parabola.
"""

from dataclasses import dataclass

import numpy as np

from l1nb._util import Array
from l1nb.spikes.background import Background
from l1nb.spikes.correlograms import Correlograms, Traces
from l1nb.spikes.templates import STRONG, Match, Templates

# The model is never exact, however many spikes there are. So a coupling's standard error is at
# least a fixed amount, and a share of the coupling; and what is explained away has an error too.
_LEAST_ERROR, _LARGEST_Z, _EXPLAINED_ERROR = 0.04, 8.0, 0.3
_DEEPEST_DIP = -0.9
_VISIBLE = 1.5  # A pair is fitted again if stronger sources explain this much, in units of noise.


@dataclass(frozen=True)
class LaggedRegression:
    """Estimates and their precisions, each of shape (sources, shapes).

    ``theta[j * shapes + k]`` is the coupling of source j through shape k.
    """

    spin: int
    sources: Array
    estimates: Array
    precisions: Array


def fit_inputs(
    table: Correlograms, background: Background, target: int, sources: Array
) -> tuple[Traces, Match]:
    """Fit every shape of every source, after explaining away what other sources account for.

    If k acts on the target, then whatever is correlated with k is correlated with the target. That
    covers both a chain through k and common input from k. The strongest sources go first.
    """
    values, noise = table.traces(np.full(len(sources), target), sources)
    reach = values.shape[1] // 2
    found, others, strength = background.effects(Traces(values, noise))
    explained = np.zeros(values.shape)
    for k in np.argsort(-strength)[: np.count_nonzero(strength > STRONG)]:
        if np.ptp(explained[k]) > _VISIBLE:
            rest = Traces(values[[k]] - explained[k], noise[[k]])
            found[[k]], others[[k]], _ = background.effects(rest)
        if found[k, reach:].any():
            passed = table.passed_on(sources[k], (found[k] * noise[k])[reach:])[sources] / noise
            passed[k] = 0
            explained += passed
    traces = Traces(values - explained - others, noise)
    match = background.match(traces)
    doubt = _EXPLAINED_ERROR * background.forward.z_under(explained, match.kind)
    return traces, match._replace(z=match.z / np.hypot(1, doubt))


def log_gains(counts: Array, traces: Traces, match: Match, templates: Templates) -> Array:
    """Turn heights into couplings, by comparing each with the counts beside its shape."""
    noise = traces.noise[:, templates.peaks]
    level = 0.8 * counts @ templates.flanks + 0.2 * np.median(traces.noise, axis=1)[:, None] ** 2
    return np.log1p(np.maximum(match.height * noise / level, _DEEPEST_DIP))


def parabolas(z: Array, couplings: Array) -> tuple[Array, Array]:
    """Return the estimates and precisions that carry the evidence `z`, less the model's own error.

    All shapes of a source lose the same log-likelihood, so the choice among them stays sharp.
    """
    errors = np.maximum(np.abs(couplings), 1e-12) / np.abs(z)
    best = np.abs(z).argmax(axis=1)[:, None]
    top, error = np.take_along_axis(z, best, 1), np.take_along_axis(errors, best, 1)
    widening = (1 + (top / _LARGEST_Z) ** 4 + (_LEAST_ERROR / error) ** 4) ** 0.25
    errors = np.clip(errors * widening, _LEAST_ERROR, 1e3)
    kept = np.sqrt(np.maximum(z**2 - top**2 * (1 - widening**-2), 0))
    return np.sign(z) * kept * errors, errors**-2
