"""The curvature between different sources, computed one row at a time.

The whole matrix would take N²T operations for each of N units. But the sampler needs a source's
row only while that source's coupling is not zero, and in a sparse network most never are.
"""

from collections.abc import Callable

import numpy as np

from l1nb._util import Array


class Cross:
    """A symmetric matrix with a zero diagonal, which computes each row when it is first needed.

    Parameters
    ----------
    table : ndarray of shape (known, sources)
        The rows of the first sources: all of them, or none.
    compute : callable, optional
        Returns the rows of the given sources. Needed unless `table` is the whole matrix.

    Attributes
    ----------
    known : ndarray of shape (known,)
        The source of each row of `table`.
    place : ndarray of shape (sources,)
        Each source's row in `table`, or -1.
    """

    def __init__(self, table: Array, compute: Callable[[Array], Array] | None = None) -> None:
        self.table = self._store = np.require(table, float, ["C", "W"])
        self._compute = compute
        self.known = np.arange(len(table))
        self.place = np.full(table.shape[1], -1)
        self.place[self.known] = self.known

    def rows(self, sources: Array) -> Array:
        """The rows of some distinct sources."""
        new = sources[self.place[sources] < 0]
        if len(new) and self._compute is not None:
            before, after = len(self.known), len(self.known) + len(new)
            if after > len(self._store):
                self._store = np.empty((min(2 * after, len(self.place)), len(self.place)))
                self._store[:before] = self.table
            self._store[before:after] = self._compute(new)
            self.table, self.known = self._store[:after], np.append(self.known, new)
            self.place[new] = np.arange(before, after)
        return self.table[self.place[sources]]

    def __matmul__(self, couplings: Array) -> Array:
        """The product with a vector, which needs the rows of its non-zero entries."""
        acting = np.flatnonzero(couplings)
        return couplings[acting] @ self.rows(acting)
