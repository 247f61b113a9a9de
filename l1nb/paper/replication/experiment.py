"""One realisation of the paper's experiment: a network, its history, and every method's path."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from l1nb._util.loop import map_spins
from l1nb.histories.regression import Regression
from l1nb.histories.updates import Updates
from l1nb.ising.approximations.approximate import VARIANTS, run_on_simulations
from l1nb.ising.approximations.fisher import OwnUpdates, States
from l1nb.ising.approximations.pruning import STEP, Pruning, Variant, inverse
from l1nb.ising.dynamics import simulate
from l1nb.ising.exact import solve
from l1nb.ising.network import diluted_sk
from l1nb.paper.replication.returning_bonds import ReturningPruning

TOLERANCE = 1e-9
"""So tight that the bonds which survive do not depend on how a processor rounds."""

LABELS = {
    "exact": "Exact",
    "approx1": "Approximation 1",
    "approx2": "Approximation 2",
    "approx3": "Approximation 3",
    "cut": "J0-cut",
    "own": "Approx. 1, own updates",
    "simulated": "Approx. 1, simulated",
    "whole": "Approx. 1, whole inverse",
    "returning": "Approx. 1, with returns",
    "diagonal": "Inverse of the diagonal",
}
"""The paper's five methods, then the variants of them."""


def inverse_of_diagonal(matrix: np.ndarray) -> np.ndarray:
    """The mobility that the paper tried and rejected."""
    return np.diag(1 / matrix.diagonal())


_VARIANTS = VARIANTS | {
    "own": VARIANTS["approx1"],
    "simulated": VARIANTS["approx1"],
    "returning": VARIANTS["approx1"],
    "whole": Variant(inverse),
    "diagonal": Variant(inverse_of_diagonal),
}


@dataclass(frozen=True)
class Setting:
    """The parameters of an experiment. The defaults are those of the paper's section 5."""

    N: int = 40
    c: float = 5
    g: float = 1 / math.sqrt(2)
    T: float = 200

    def realise(self, seed: int) -> tuple[np.ndarray, Updates]:
        """Draw a network and a history. A seed gives the same bonds at every g and T."""
        rng = np.random.default_rng(seed)
        J = diluted_sk(self.N, self.c, self.g, seed=rng)
        return J, simulate(J, self.T, seed=rng)

    def penalties(self) -> np.ndarray:
        """A grid from 0 to beyond the last bond, with steps of 1/2 at the paper's lengths.

        Noise in a gradient is about √T. The steps are even up to five times that, where the
        absent bonds go, and then geometric.
        """
        noise = math.sqrt(self.T)
        spacing = 2.0 ** round(math.log2(noise / 28))
        count = math.ceil(5 * noise / spacing)
        even = np.arange(count) * spacing
        top = max(2 * self.T, 10 * noise)
        return np.append(even, np.geomspace(count * spacing, top, 61))


def follow(
    history: Updates,
    methods: Sequence[str],
    penalties: np.ndarray,
    *,
    seed: int = 0,
    step: float = STEP,
) -> tuple[dict[str, np.ndarray], int]:
    """Run several methods on one history, sharing its unpenalised fit.

    Parameters
    ----------
    history
    methods
        Keys of `LABELS`.
    penalties
        A rising grid that starts at 0.
    seed
        For "simulated", whose random numbers are independent of `Setting.realise`'s.
    step
        The approximations' step.

    Returns
    -------
    couplings : dict
        For each method, a (penalties, n, n) array; for "cut", the (1, n, n) unpenalised fit.
    separable : int
        The number of spins that have no maximum likelihood.
    """
    arguments = States.of(history), methods, penalties, step
    spins = map_spins(_follow_spin, history, *arguments, n_jobs=1, label="Pruning")
    if "simulated" in methods:
        prunings = [spin["simulated"] for spin in spins]
        run_on_simulations(prunings, history, penalties[-1], np.random.default_rng([1, seed]))
        for spin, pruning in zip(spins, prunings, strict=True):
            spin["simulated"] = pruning.at(penalties)
    couplings = {m: np.stack([spin[m][:, :-1] for spin in spins], axis=1) for m in methods}
    return couplings, sum(spin["separable"] for spin in spins)


def _follow_spin(
    regression: Regression,
    states: States,
    methods: Sequence[str],
    penalties: np.ndarray,
    step: float,
) -> dict[str, Any]:
    path = solve(regression, penalties if "exact" in methods else penalties[:1], TOLERANCE)
    exact = path.dense()
    rows = {"exact": exact, "cut": exact[:1], "separable": not path.bounded[0]}
    for method in _VARIANTS.keys() & methods:
        kind = ReturningPruning if method == "returning" else Pruning
        prior = 0.0 if path.bounded[0] else 1.0  # See `l1nb.ising.exact.solve`.
        rows[method] = pruning = kind(
            exact[0], regression.penalised, regression.count, prior, _VARIANTS[method], step
        )
        if method != "simulated":
            source = OwnUpdates(regression) if method == "own" else states
            pruning.run(source.fisher, penalties[-1])
            rows[method] = pruning.at(penalties)
    return rows


def scores(method: str, couplings: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """What a method ranks bonds by: their survival or, for the J0-cut, their size."""
    if method == "cut":
        return np.abs(couplings[0])
    kept = couplings[::-1] != 0
    return penalties[::-1][kept.argmax(axis=0)] * kept.any(axis=0)
