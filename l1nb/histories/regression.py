"""The regression of one spin on the state of the network, for updates and for flips."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from l1nb._util import Array
from l1nb.histories.bits import unpack

_NONE = np.empty(0)
_CELLS_AT_ONCE = 1 << 21


@dataclass(frozen=True, eq=False)
class Regression:
    """One spin's data: in each row the state of the network, and the value that the spin took.

    The parameters `theta` have length n + 1: the spin's row of J, then its field. In a row with
    local field H the outcome y has probability σ = (1 + y tanh H) / 2.

    Where only flips are seen, a row is a stretch of time in which no spin changed, y is the value
    that a flip would give, and the flip rate is γσ. Both losses are then one formula, summed over
    rows: ``exposure * σ - events * log σ``. An update has one event and no exposure.

    Attributes
    ----------
    spin, n_units
        Which spin this is, and of how many.
    bits
        The states, packed as `l1nb.histories.bits` describes.
    outcomes
        y for each row, ±1.
    penalised, free
        The entries of `theta` that are fitted with and without penalty. The rest are zero.
        The field is the first of `free`.
    exposure, events
        For flips, γ times each row's duration and whether it ended in a flip. Otherwise empty.
    """

    spin: int
    n_units: int
    bits: Array
    outcomes: Array
    penalised: Array
    free: Array
    exposure: Array = field(default_factory=lambda: _NONE)
    events: Array = field(default_factory=lambda: _NONE)

    @property
    def rows(self) -> int:
        return len(self.outcomes)

    @property
    def count(self) -> int:
        """The number of updates or flips."""
        return int(self.events.sum()) if len(self.exposure) else self.rows

    def take(self, rows: Any) -> Self:
        """The same regression on some of its rows: a slice, a mask or indices."""
        timed = len(self.exposure) > 0
        return replace(
            self,
            bits=np.ascontiguousarray(self.bits[:, rows]),
            outcomes=np.ascontiguousarray(self.outcomes[rows]),
            exposure=np.ascontiguousarray(self.exposure[rows]) if timed else _NONE,
            events=np.ascontiguousarray(self.events[rows]) if timed else _NONE,
        )

    def seen_outcomes(self) -> Self:
        """The rows in which the spin was seen to take a value, read as updates."""
        if not len(self.exposure):
            return self
        return replace(self.take(self.events > 0), exposure=_NONE, events=_NONE)

    def inputs(self, columns: Any) -> Array:
        """The states as a dense (rows, columns) int8 table of ±1."""
        return unpack(self.bits, np.asarray(columns, np.int64))

    def margins(self, theta: Array) -> Array:
        """y H in each row."""
        columns = np.flatnonzero(theta)
        margins = np.empty(self.rows)
        for rows, x in self._chunks(columns):
            margins[rows] = x @ theta[columns]
        return margins * self.outcomes

    def cost(self, theta: Array) -> float:
        """Minus the log-likelihood, summed; for flips, less a term that depends on γ alone."""
        surprise = np.logaddexp(0, -2 * self.margins(theta))
        if len(self.exposure):
            return float(self.exposure @ np.exp(-surprise) + self.events @ surprise)
        return float(surprise.sum())

    def derivatives(self, theta: Array) -> tuple[Array, Array]:
        """Each row's residual (minus the loss's slope in H) and its expected curvature in H."""
        tanh = np.tanh(self.margins(theta))
        pull, weight = 1 - tanh, 1 - tanh**2
        if len(self.exposure):
            weight *= self.exposure * pull / 2
            pull *= self.events - self.exposure * (1 + tanh) / 2
        return pull * self.outcomes, weight

    def expand(self, theta: Array, columns: Any) -> tuple[Array, Array]:
        """The cost's gradient and its Fisher matrix at `theta`, on the given entries."""
        pull, weight = self.derivatives(theta)
        gradient, curvature = np.zeros(len(columns)), np.zeros((len(columns), len(columns)))
        for rows, x in self._chunks(np.asarray(columns, np.int64)):
            gradient -= pull[rows] @ x
            x *= np.sqrt(weight[rows])[:, None]
            curvature += x.T @ x
        return gradient, curvature

    def shifted_gradients(self, theta: Array, shifts: Array, columns: Any) -> Array:
        """The cost's gradient on the given entries, with the field moved by each shift."""
        margins, gradients = self.margins(theta), np.zeros((len(shifts), len(columns)))
        for rows, x in self._chunks(np.asarray(columns, np.int64)):
            tanh = np.tanh(margins[rows] + shifts[:, None] * self.outcomes[rows])
            pull = (1 - tanh) * self.outcomes[rows]
            if len(self.exposure):
                pull *= self.events[rows] - self.exposure[rows] * (1 + tanh) / 2
            gradients -= pull @ x
        return gradients

    def predict(self, theta: Array) -> tuple[Array, Array]:
        """Each row's expected and observed outcome: being up, or for flips their number."""
        tanh = np.tanh(self.margins(theta))
        if len(self.exposure):
            return self.exposure * (1 + tanh) / 2, self.events
        return (1 + self.outcomes * tanh) / 2, (self.outcomes > 0).astype(float)

    def _chunks(self, columns: Array) -> Iterator[tuple[slice, Array]]:
        """The inputs as floats, a bounded number of rows at a time."""
        step = max(1024, _CELLS_AT_ONCE // (self.n_units + 1))
        for start in range(0, self.rows, step):
            rows = slice(start, start + step)
            yield rows, unpack(self.bits[:, rows], columns).astype(float)
