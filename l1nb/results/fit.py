"""The result of L1 learning at one penalty."""

import numpy as np

from l1nb._util import Array
from l1nb._util.checks import Immutable


class Fit(Immutable):
    """The couplings and fields that minimise the cost at one penalty.

    Attributes
    ----------
    couplings : ndarray, shape (n, n)
        `couplings[i, j]` is the influence of j on i. A pruned coupling is exactly 0.
    fields : ndarray, shape (n,)
        The external fields, which are never penalised.
    names : ndarray, shape (n,)
        The units' names.
    penalty : float
        Λ, which multiplies Σ|J| beside the summed log-likelihood.
    violation : float
        The largest breach of the optimality conditions, over that spin's number of updates (or
        flips). For a spin whose cost has no minimum, they are those under its Gaussian prior.
    converged : bool
        Whether every spin's cost has a minimum and `violation` is within the tolerance.
    """

    couplings: Array
    fields: Array
    names: Array
    penalty: float
    violation: float
    converged: bool

    def __init__(
        self,
        couplings: Array,
        fields: Array,
        names: Array,
        penalty: float,
        violation: float,
        converged: bool,
    ) -> None:
        self._set(couplings=couplings, fields=fields, names=names, penalty=float(penalty))
        self._set(violation=float(violation), converged=bool(converged))

    def __repr__(self) -> str:
        n = len(self.names)
        kept = np.count_nonzero(self.couplings) - np.count_nonzero(self.couplings.diagonal())
        return (
            f"Fit({n} units, penalty {self.penalty:.4g}, {kept:,} of {n * (n - 1):,} couplings "
            f"kept, {'converged' if self.converged else 'not converged'})"
        )
