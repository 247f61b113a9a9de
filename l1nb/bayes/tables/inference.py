"""From a table of states to a network, allowing for whatever else the data show."""

from typing import NamedTuple

import numpy as np

from l1nb._util.loop import one_blas_thread
from l1nb.bayes.inference import infer_network
from l1nb.bayes.tables import notes
from l1nb.bayes.tables.basis import candidate_blocks
from l1nb.bayes.tables.continuous import Continuous, infer_continuous
from l1nb.bayes.tables.lags import LagRegression
from l1nb.bayes.tables.model import Model
from l1nb.bayes.tables.screening import plain_residuals, suggests_blocks, suggests_same_row_effects
from l1nb.bayes.tables.shared import shared_directions
from l1nb.bayes.tables.table import Table
from l1nb.histories.snapshots import Snapshots
from l1nb.results.network import Network

_SEARCHES = 3  # Strong signals hide weak ones, so the search is repeated once they are fitted.


class TableFit(NamedTuple):
    """The network of a table, and the models behind it. With neither, it is the plain fit."""

    network: Network
    model: Model | None = None
    continuous: Continuous | None = None


def infer_table(history: Snapshots, adjust: bool, seed: int, n_jobs: int) -> Network:
    """Find the network, and note what was allowed for and what remains doubtful."""
    network, model, continuous = fit_table(history, adjust, seed, n_jobs)
    network = network._with_notes(notes.allowed_for(model, continuous))
    return network._doubting(notes.doubts(network, model if adjust else None, continuous))


@one_blas_thread()
def fit_table(history: Snapshots, adjust: bool, seed: int, n_jobs: int) -> TableFit:
    """Try the plain model if it can use all the data, and go on only if it does not suit them."""
    active = np.flatnonzero(~history.idle)
    complete = len(history._complete_transitions) == len(history._transitions)
    if len(active) < 2 or (complete and not adjust):
        return TableFit(infer_network(history, seed, n_jobs))
    table = Table.of(history)
    if not adjust:
        model = Model(table.without_covariates(), [], seed, n_jobs)
        model.fit_jointly(3)
        model.finish()
        return TableFit(_among_idle(model.network(), history), model)

    plain = None
    if complete and not table.covariates.size:
        plain = infer_network(history, seed, n_jobs)
        parallel = _without_idle(plain, history)
        rows, residuals = plain_residuals(table, parallel.couplings, parallel.fields)
        if not suggests_blocks(table, rows, residuals):
            if history.dynamics != "continuous" and not suggests_same_row_effects(residuals):
                return TableFit(plain)
            if lags := _continuous_lags(history, table, None):
                continuous = infer_continuous(lags, parallel)
                return TableFit(_among_idle(continuous.network, history), None, continuous)
            if not shared_directions(residuals, np.empty((len(active), 0)), 1).size:
                return TableFit(plain)
    model = Model(table, list(candidate_blocks(table)), seed, n_jobs)
    fit = _fit_background(history, model)
    return TableFit(plain) if plain and not (model.has_background or fit.continuous) else fit


def _fit_background(history: Snapshots, model: Model) -> TableFit:
    """Fit the blocks, then any hidden signals, and last what the units' blocks have in common."""
    model.restart()
    lags = _continuous_lags(history, model.table, model)
    # Under continuous dynamics, units change together within a row with no signal to drive them.
    for _ in range(0 if lags else _SEARCHES):
        if not model.add_signals():
            break
        model.restart()
    if model.share_blocks():
        model.restart()
    model.finish()
    if lags:
        continuous = infer_continuous(lags, model.network())
        return TableFit(_among_idle(continuous.network, history), model, continuous)
    return TableFit(_among_idle(model.network(), history), model)


def _continuous_lags(history: Snapshots, table: Table, model: Model | None) -> LagRegression | None:
    """The regression on the last row if the dynamics are continuous, as stated or as it shows."""
    if history.dynamics == "parallel":
        return None
    lags = LagRegression(table, model.typical_background() if model else None)
    return lags if history.dynamics == "continuous" or lags.looks_continuous() else None


def _without_idle(network: Network, history: Snapshots) -> Network:
    active = ~history.idle
    bonds, errors = np.ix_(active, active), network.standard_errors
    return Network(
        network.couplings[bonds],
        network.fields[active],
        network.names[active],
        network.probability[bonds],
        standard_errors=None if errors is None else errors[bonds],
    )


def _among_idle(network: Network, history: Snapshots) -> Network:
    """Put back the idle units. Each has no bond, and a field that holds it where it was seen."""
    n, active = history.n_units, np.flatnonzero(~history.idle)
    matrices = np.zeros((3, n, n))
    found = network.couplings, network.probability, network.standard_errors
    matrices[:, active[:, None], active] = found
    total = np.nansum(history.states, axis=0, dtype=float)
    fields = np.arctanh(total / (np.abs(total) + 1))
    fields[active] = network.fields
    couplings, probability, errors = matrices
    return Network(couplings, fields, history.names, probability, standard_errors=errors)
