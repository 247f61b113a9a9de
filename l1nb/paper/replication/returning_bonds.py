"""Approximation 1 with pruned bonds free to return, as the paper's section 5 allows.

If the paper's equation is followed in small steps and nothing is removed, a coupling at zero hops
to and fro, so that its sign averages to anything from −1 to 1. It stays at zero if that average
can equal the pull of the surviving bonds S, which is C[j, S] inverse(C[S, S]) sgn J[S] for the
Fisher matrix C. Where the pull exceeds 1 in size, the bond returns.

Approximation 2 needs no such variant. Its matrix is diagonal, so nothing pulls on a pruned bond.
"""

import math

import numpy as np

from l1nb.ising.approximations.pruning import Fisher, Pruning

_SEED = 1e-12  # A returning coupling starts at this size, which serves only to give it a sign.


class ReturningPruning(Pruning):
    """Before each step, take back the pruned bonds that the penalty cannot hold at zero."""

    def run(self, fisher: Fisher, until: float) -> None:
        columns = self._columns
        while not self.finished and self.penalty < until:
            if self._take_back(fisher(self.theta, columns), columns):
                self._columns = columns
                self.evaluate(fisher, self.theta)
            super().run(fisher, math.nextafter(self.penalty, math.inf))  # One step.

    def _take_back(self, matrix: np.ndarray, columns: np.ndarray) -> bool:
        signs = np.sign(self.theta[columns])
        free = signs != 0
        signs[-1], free[-1] = 0, True  # The external field moves, but has no penalty.
        block = matrix[free][:, free] + self.prior / self._count * np.eye(free.sum())
        pull = matrix[:, free] @ np.linalg.solve(block, signs[free])
        back = ~free & (np.abs(pull) > 1)
        if back.any():
            corner = np.append(self.theta, self.penalty)
            corner[columns[back]] = _SEED * np.sign(pull[back])
            self._corners.append(corner[None])
            self.theta = corner[:-1]
        return bool(back.any())
