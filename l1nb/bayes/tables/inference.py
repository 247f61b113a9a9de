"""From a table of states to a network, allowing for whatever else the data show."""

from typing import NamedTuple

import numpy as np

from l1nb._util import Array
from l1nb._util.loop import one_blas_thread
from l1nb.bayes.inference import infer_network
from l1nb.bayes.tables import notes
from l1nb.bayes.tables.basis import candidate_blocks
from l1nb.bayes.tables.continuous import Continuous, LagRegression, infer_continuous
from l1nb.bayes.tables.model import Model
from l1nb.bayes.tables.ridge import Ridge
from l1nb.bayes.tables.screening import plain_residuals, suggests_blocks
from l1nb.bayes.tables.shared import shared_directions
from l1nb.bayes.tables.table import Table
from l1nb.histories.snapshots import Snapshots
from l1nb.results.network import Network

# Each signal needs a few units to reveal it, and the time grows as the cube of their number.
_MOST_SIGNALS, _UNITS_PER_SIGNAL = 8, 2.5
_SEARCHES = 3  # Strong signals hide weak ones, so the search is repeated once they are fitted.


class TableFit(NamedTuple):
    """The network of a table, and the models behind it. With neither, it is the plain fit."""

    network: Network
    model: Model | None = None
    continuous: Continuous | None = None


@one_blas_thread()
def fit_table(history: Snapshots, adjust: bool, seed: int, n_jobs: int) -> TableFit:
    """Try the plain model if it can use all the data, and go on only if it does not suit them."""
    active = np.flatnonzero(~history.idle)
    complete = len(history._complete_transitions) == len(history._transitions)
    if len(active) < 2 or (complete and not adjust):
        return TableFit(infer_network(history, seed, n_jobs))
    table, dynamics = Table.of(history), history.dynamics if adjust else "parallel"
    most = min(_MOST_SIGNALS, int(len(active) / _UNITS_PER_SIGNAL))
    if not adjust:
        table = table.without_covariates()

    has_blocks = adjust
    if complete and not table.covariates.size:
        plain = infer_network(history, seed, n_jobs)
        bonds = np.ix_(active, active)
        rows, residuals = plain_residuals(table, plain.couplings[bonds], plain.fields[active])
        has_blocks = suggests_blocks(table, rows, residuals)
        if not has_blocks:
            if continuous := _try_continuous(table, None, dynamics):
                return TableFit(_network(history, None, continuous), None, continuous)
            if not shared_directions(residuals, np.empty((len(active), 0)), 1).size:
                return TableFit(plain)

    model = Model(table, list(candidate_blocks(table)) if adjust else [], seed, n_jobs)
    if has_blocks:
        model.fit_background(2)
        model.fit_jointly(4)
        if continuous := _try_continuous(table, model, dynamics):
            return TableFit(_network(history, model, continuous), model, continuous)
    else:
        model.fit_jointly(3)
    for _ in range(_SEARCHES if adjust else 0):
        room = most - model.loadings.shape[1]
        if not room or not (patterns := model.unexplained_patterns(room)).size:
            break
        model.add_signals(patterns)
        model.fit_background(2)
        model.fit_jointly(4)
    if model.share_blocks(max(most, 1)):
        model.fit_background(1)
        model.fit_jointly(2)
    model.fit_jointly(3, final=True)
    return TableFit(_network(history, model, None), model)


def _try_continuous(table: Table, model: Model | None, dynamics: str) -> Continuous | None:
    """Infer the direct bonds if the dynamics are continuous, as stated or as the data show."""
    if dynamics == "parallel":
        return None
    background = None
    if model is not None:
        weights = table.outcomes.any(axis=1) * np.mean(1 - model.predicted() ** 2)
        known, variances = table.covariates, model.variances.mean(axis=0)
        background = Ridge(model.basis, variances, known, np.ones(known.shape[1]), weights)
    regression = LagRegression(table, background)
    if dynamics == "continuous" or regression.looks_continuous():
        return infer_continuous(regression)
    return None


def _network(history: Snapshots, model: Model | None, continuous: Continuous | None) -> Network:
    """Put the units that are not idle back among the others."""
    n, active = history.n_units, np.flatnonzero(~history.idle)
    matrices, fields = np.zeros((3, n, n)), np.zeros(n)
    rows: list[tuple[Array, ...]]
    if continuous:
        found = [continuous.couplings, continuous.probability, continuous.standard_errors]
        fields[active] = continuous.fields
    elif model:
        rows = [(f.couplings, f.probability, f.standard_errors) for f in model.fits]
        found = list(np.array(rows).swapaxes(0, 1))
        fields[active] = [fit.field for fit in model.fits]
    matrices[:, active[:, None], active] = found
    couplings, probability, errors = matrices
    return Network(couplings, fields, history.names, probability, standard_errors=errors)
