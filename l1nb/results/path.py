"""Fits at a sequence of penalties, stored sparsely."""

import operator
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from l1nb._util import Array
from l1nb._util.checks import Immutable, frozen
from l1nb.results.fit import Fit


class SpinPath(NamedTuple):
    """One spin's parameters at each penalty: the non-zero entries of a (penalties, size) table."""

    size: int  # n + 1: the couplings, then the field
    steps: Array
    columns: Array
    values: Array
    violation: Array  # at each penalty, per update
    bounded: Array  # at each penalty, whether the cost has a minimum

    @classmethod
    def from_dense(cls, thetas: Array, violation: ArrayLike, bounded: ArrayLike) -> Self:
        steps, columns = np.nonzero(thetas)
        return cls(
            thetas.shape[1],
            steps.astype(np.int32),
            columns.astype(np.int32),
            thetas[steps, columns],
            np.full(len(thetas), violation, float),
            np.full(len(thetas), bounded, bool),
        )

    def dense(self) -> Array:
        thetas = np.zeros((len(self.violation), self.size))
        thetas[self.steps, self.columns] = self.values
        return thetas


class Path(Immutable):
    """Fits at a sequence of penalties. `path[k]` is the `Fit` at `penalties[k]`.

    Only non-zero couplings are stored; `path[k]` and `survival` make dense arrays on demand.

    Attributes
    ----------
    penalties : ndarray
        The penalties, in the order given.
    names : ndarray, shape (n,)
        The units' names.
    """

    penalties: Array
    names: Array
    _spins: tuple[SpinPath, ...]
    _tol: float

    @classmethod
    def from_spins(
        cls, spin_paths: Sequence[SpinPath], penalties: Array, names: Array, tol: float
    ) -> Self:
        """Assemble the rows that an estimator made. Not part of the interface."""
        path = cls()
        path._set(penalties=np.array(penalties, float), names=names)
        path._set(_spins=tuple(spin_paths), _tol=tol)
        return path

    def __len__(self) -> int:
        return len(self.penalties)

    def __iter__(self) -> Iterator[Fit]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, k: int) -> Fit:
        if not -len(self) <= operator.index(k) < len(self):
            raise IndexError(f"This path has {len(self)} penalties, so there is no fit {k}.")
        n, k = len(self.names), k % len(self)
        couplings, fields, theta = np.empty((n, n)), np.empty(n), np.empty(n + 1)
        for i, spin in enumerate(self._spins):
            here = spin.steps == k
            theta[:] = 0
            theta[spin.columns[here]] = spin.values[here]
            couplings[i], fields[i] = theta[:n], theta[n]
        violation = np.max([spin.violation[k] for spin in self._spins])
        converged = violation <= self._tol and all(spin.bounded[k] for spin in self._spins)
        return Fit(couplings, fields, self.names, self.penalties[k], violation, converged)

    @cached_property
    def survival(self) -> Array:
        """The largest of `penalties` at which each coupling is non-zero, or 0.

        The shape is (n, n). The diagonal is 0, since a self-coupling is never an edge.
        """
        n = len(self.names)
        survival = np.zeros((n, n))
        for row, spin in zip(survival, self._spins, strict=True):
            bonds = spin.columns < n
            np.maximum.at(row, spin.columns[bonds], self.penalties[spin.steps[bonds]])
        np.fill_diagonal(survival, 0)
        return frozen(survival)

    def trace(self, targets: Any, sources: Any) -> Array:
        """Follow some couplings along the path.

        Column b of the (penalties, bonds) result is `J[targets[b], sources[b]]`.
        """
        index = np.arange(len(self.names))
        targets, sources = np.broadcast_arrays(*np.atleast_1d(index[targets], index[sources]))
        values = np.zeros((len(self), len(targets)))
        for target in np.unique(targets):
            bonds = targets == target
            values[:, bonds] = self._spins[target].dense()[:, sources[bonds]]
        return values

    def __repr__(self) -> str:
        return (
            f"Path({len(self.names)} units, {len(self)} penalties "
            f"from {self.penalties[0]:.4g} to {self.penalties[-1]:.4g})"
        )
