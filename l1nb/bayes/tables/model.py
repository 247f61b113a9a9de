"""The fit of a whole table: every unit's fit, and the priors that they share."""

from collections.abc import Iterator, Sequence

import numpy as np

from l1nb._util import Array
from l1nb._util.checks import require_memory
from l1nb._util.loop import map_spins
from l1nb.bayes.expansion import kappa_for
from l1nb.bayes.prior import Prior, first_prior, improve
from l1nb.bayes.tables.basis import Basis, Block
from l1nb.bayes.tables.ridge import Ridge
from l1nb.bayes.tables.scales import Candidates, learn_variances
from l1nb.bayes.tables.shared import near_copies, normalised, shared_directions
from l1nb.bayes.tables.signals import Dynamics, Signals
from l1nb.bayes.tables.table import Table
from l1nb.bayes.tables.unit import Step, UnitFit, UnitRegression, step
from l1nb.results.network import Network

_LEARNING_SWEEPS, _FINAL_SWEEPS = 50, 1000
# Arrays of one float for each cell of the table that are held at once, temporary ones included.
_ARRAYS = 14
# Each signal needs a few units to reveal it, and the time grows as the cube of their number.
_MOST_SIGNALS, _UNITS_PER_SIGNAL = 8, 2.5
# Missing inputs spread the local field, and so weaken it: by half at most, at this variance. With
# no limit, larger couplings would weaken it further, and could grow without end.
_LARGEST_SPREAD = 2.0


class Model:
    """A table's fit, which is improved round by round.

    Attributes
    ----------
    fits : list of UnitFit
    variances : ndarray of shape (units, blocks)
        The prior variance of each block, which is 0 for all units if the block is not needed.
    signals : Signals or None
    shared : dict
        For a block whose heights are correlated between units: their values and their patterns.
    many_move_as_one : bool
        Whether more than a few units are near copies of each other.
    """

    def __init__(self, table: Table, blocks: Sequence[Block], seed: int, n_jobs: int) -> None:
        rows, n = table.states.shape
        require_memory(8 * _ARRAYS * rows * n, "Use fewer rows or units, or adjust=False.")
        self.table, self.blocks, self.n_units = table, blocks, n
        self.regression_bytes = 8 * rows
        self._seed, self._n_jobs, self._rounds = seed, n_jobs, 0
        self._candidates, self._place = Candidates(blocks, rows), table.place_in_trial
        self._most_signals = min(_MOST_SIGNALS, int(n / _UNITS_PER_SIGNAL))
        # Of some near copies only the original bears witness to what the units share.
        self._original, self.many_move_as_one = near_copies(table.states)
        self._witness = self._original == np.arange(n)
        self.variances = np.zeros((n, len(blocks)))
        self.basis = Basis(blocks, self.in_use, rows)
        self.signals: Signals | None = None
        self.shared: dict[int, tuple[Array, Array]] = {}
        zeros = np.zeros(n)
        self.fits = [
            UnitFit(np.full(rows, h), 1.0, zeros, zeros, zeros, h, np.empty(0))
            for h in np.arctanh(table.means)
        ]
        self._inputs = table.inputs(table.means)
        self._precision = np.count_nonzero(table.outcomes, axis=0) * (1 - table.means**2) ** 2

    @property
    def in_use(self) -> Array:
        """A mask of the blocks that the data need."""
        return self.variances.sum(axis=0) > 0

    @property
    def has_background(self) -> bool:
        """Whether anything was found beyond the couplings and the covariates."""
        return bool(self.in_use.any() or self.signals or self.shared)

    @property
    def loadings(self) -> Array:
        """The weight with which each hidden signal reaches each unit."""
        return np.array([fit.loadings for fit in self.fits])

    def predicted(self) -> Array:
        """The expected state in each cell of the table."""
        return np.array([fit.predicted for fit in self.fits]).T

    def residuals(self) -> Array:
        """Each outcome less its prediction; or 0 where there is none, and for a near copy."""
        outcomes = self.table.outcomes * self._witness
        return np.where(outcomes, outcomes - self.predicted(), 0)

    def network(self) -> Network:
        """The fit as it stands, with the units numbered from 0."""
        rows = [(fit.couplings, fit.probability, fit.standard_errors) for fit in self.fits]
        couplings, probability, errors = np.array(rows).swapaxes(0, 1)
        fields, names = np.array([fit.field for fit in self.fits]), np.arange(self.n_units)
        return Network(couplings, fields, names, probability, standard_errors=errors)

    def typical_background(self) -> Ridge:
        """A regression on the blocks and covariates, with the priors and weight of a mean unit."""
        weights = self.table.outcomes.any(axis=1) * np.mean(1 - self.predicted() ** 2)
        known, variances = self.table.covariates, self.variances.mean(axis=0)
        return Ridge(self.basis, variances, known, np.ones(known.shape[1]), weights)

    def restart(self) -> None:
        """Give the background the first claim on the data, and then let the couplings in.

        False couplings can imitate much of a background. Once they have, it is never found.
        """
        self.fit_without_couplings(2)
        self.fit_jointly(4)

    def finish(self) -> None:
        """Settle the fit, under a prior on the couplings' final scale, and sample it at length."""
        self._round(self.fit_jointly(3), _FINAL_SWEEPS, learn=False)

    def fit_without_couplings(self, rounds: int) -> None:
        """Fit the background and each unit's own past alone."""
        for _ in range(rounds):
            self._round(None, 0)

    def fit_jointly(self, rounds: int) -> Prior:
        """Fit couplings and background together, and learn the couplings' prior anew."""
        largest = max(np.abs(np.delete(f.couplings, i)).max() for i, f in enumerate(self.fits))
        prior = first_prior(self._precision, max(largest, 1.0), self.n_units)
        for _ in range(rounds):
            steps = self._round(prior, _LEARNING_SWEEPS)
            components = np.concatenate([s.posterior.components for s in steps if s.posterior])
            prior = improve(prior, components)
            self._precision = np.concatenate([each.precision for each in steps])
        return prior

    def unexplained_patterns(self, most: int) -> Array:
        """Patterns along which the residuals still vary together, as (units, found)."""
        residuals = self.residuals()
        spread = residuals.std(axis=0)[:, None]
        directions = shared_directions(residuals, spread * self.loadings, most)
        return directions / np.maximum(spread, 1e-3)

    def add_signals(self) -> bool:
        """Look for more hidden signals. If there are any, start them all from the states."""
        room = self._most_signals - self.loadings.shape[1]
        if not room or not (patterns := self.unexplained_patterns(room)).size:
            return False
        # Loadings of size 1/2 are a fair start: the first round fits them.
        loadings = normalised(np.hstack([self.loadings, patterns])) * np.sqrt(self.n_units) / 2
        seen, means = (self.table.outcomes != 0) & self._witness, self.table.means
        weights, pulls = seen * (1 - means**2), seen * (self.table.outcomes - means)
        start = Dynamics.vague(loadings.shape[1], len(seen))
        self.signals = Signals(loadings, weights, pulls, self._place, start)
        return True

    def share_blocks(self) -> bool:
        """Look for blocks whose heights are correlated between units. Return True if there are any.

        People who are often sad may also be often tired. Then one unit's states tell of another's
        baseline, unless that baseline is also predicted from those of the other units.
        """
        residuals = self.residuals()
        for k in np.flatnonzero(self.in_use).tolist():
            heights = normalised(self.blocks[k].matrix.T @ residuals)
            known = residuals.std(axis=0)[:, None] * self.loadings
            if (patterns := shared_directions(heights, known, max(self._most_signals, 1))).size:
                self.shared[k] = heights * np.sqrt(len(heights)), patterns
        return bool(self.shared)

    def regressions(self, spins: Sequence[int]) -> Iterator[UnitRegression]:
        """Yield the regression of each of these units, as the fit now stands."""
        rows, missing = len(self._inputs), not self.table.states.all()
        doubt = 1 - self._inputs**2 if missing else None
        for unit in spins:
            last, known, own = self.fits[unit], [self.table.covariates], self._original[unit]
            for k, (heights, patterns) in self.shared.items():
                of_others = heights @ patterns - np.outer(heights[:, own], patterns[own])
                known.append(self.blocks[k].matrix @ of_others)
            signals = self.signals.seen_by_others(own) if self.signals else np.empty((rows, 0))
            spread = np.zeros(rows) if doubt is None else doubt @ last.couplings**2
            yield UnitRegression(
                unit,
                self.table.outcomes[:, unit],
                self._inputs,
                kappa_for(np.minimum(spread, _LARGEST_SPREAD)),
                self.basis,
                self._candidates,
                self.variances[unit],
                np.hstack(known),
                signals,
                last,
            )

    def _round(self, prior: Prior | None, sweeps: int, learn: bool = True) -> list[Step]:
        """Take a step on every unit, and then on all that the units share."""
        self._rounds += 1
        seed = self._seed + self._rounds
        steps = map_spins(step, self, prior, sweeps, seed, n_jobs=self._n_jobs, label="Background")
        self.fits = [each.fit for each in steps]
        if not learn:
            return steps
        before, predicted = self.in_use, self.predicted()
        self.variances = learn_variances(self.variances, [each.evidence for each in steps])
        if (self.in_use != before).any():
            self.basis = Basis(self.blocks, self.in_use, len(predicted))
        self._inputs = self.table.inputs(predicted)
        if self.signals:
            weights = np.array([each.signal_weights for each in steps]).T * self._witness
            pulls = np.array([each.signal_pulls for each in steps]).T * self._witness
            dynamics = self.signals.dynamics
            self.signals = Signals(self.loadings, weights, pulls, self._place, dynamics)
        return steps
