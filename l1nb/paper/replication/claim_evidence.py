"""Evidence for what the paper says about its dynamics and its learning rules (sections 2, 3).

Each function returns named arrays with one entry for each of the seeds 0, 1, 2, ...
"""

import math
from collections.abc import Callable

import numpy as np

from l1nb._util.progress import progress
from l1nb.ising.dynamics import simulate
from l1nb.ising.learning import exact_path
from l1nb.ising.network import diluted_sk
from l1nb.paper.replication import master_equation
from l1nb.paper.replication.cache import Cache
from l1nb.paper.replication.learning_rules import log_cosh_rule, sign_rule
from l1nb.results.scores import roc_curve

Evidence = dict[str, np.ndarray]
_G = 1 / math.sqrt(2)
_TOLERANCE = 1e-6  # The default of `l1nb.fit` and `l1nb.fit_path`.
_CACHE = Cache(__name__)


def scheme_evidence(
    n: int = 40, c: float = 5, g: float = _G, T: float = 200, *, realisations: int = 24
) -> Evidence:
    """Simulate each network by both schemes, on independent random streams, and reconstruct it.

    Returns
    -------
    dict
        ``"epsilon"`` of exact learning and the share of updates that were ``"flips"``, each of
        shape (realisations, 2): one random site a step, then Poisson clocks.
    """

    def measure(rng: np.random.Generator) -> dict[str, object]:
        J = diluted_sk(n, c, g, seed=rng)
        histories = [
            simulate(J, T, scheme=scheme, seed=stream)
            for scheme, stream in zip(("random-site", "poisson"), rng.spawn(2), strict=True)
        ]
        paths = [exact_path(h, None, _TOLERANCE, n_jobs=-1) for h in histories]
        return {
            "epsilon": [roc_curve(path.survival, J).epsilon for path in paths],
            "flips": [len(h.flips().spins) / len(h.spins) for h in histories],
        }

    return _collect(measure, realisations, "Comparing schemes", n, c, g, T)


def stationary_evidence(
    n: int = 8, c: float = 3, g: float = _G, *, realisations: int = 24
) -> Evidence:
    """Solve the master equations of small networks, and of their symmetrised twins.

    Returns
    -------
    dict
        The spectral ``"gap"``, the ``"entropy_production"`` per spin, and the part of ``log p``
        that lies ``"beyond_pairs"``, each of shape (realisations, 2): asymmetric, then symmetric.
    """

    def measure(rng: np.random.Generator) -> dict[str, object]:
        J = diluted_sk(n, c, g, seed=rng)
        both = [
            master_equation.rate_matrix(J),
            master_equation.rate_matrix(master_equation.symmetrised(J)),
        ]
        return {
            "gap": [master_equation.spectral_gap(rates) for rates in both],
            "entropy_production": [master_equation.entropy_production(rates) / n for rates in both],
            "beyond_pairs": [
                master_equation.beyond_pairs(master_equation.stationary(rates)) for rates in both
            ],
        }

    return _collect(measure, realisations, "Solving master equations", n, c, g)


def rule_evidence(
    n: int = 40,
    c: float = 5,
    g: float = _G,
    T: float = 200,
    penalty: float = 30,
    *,
    resolution: float = 0.003,
    realisations: int = 24,
) -> Evidence:
    """Fit each history by the sign rule, by the log cosh rule and by the package's solver.

    ``resolution`` is both the sign rule's last hop and the log cosh penalty's μ.

    Returns
    -------
    dict
        The largest difference in any coupling: ``"sign_vs_log_cosh"``, ``"sign_vs_solver"`` and
        ``"log_cosh_vs_solver"``. For scale, the solver's ``"largest_coupling"``. Also the number
        of ``"bonds"`` that it keeps, and of bonds ``"disputed"`` by the sign rule.
    """

    def measure(rng: np.random.Generator) -> dict[str, object]:
        history = simulate(diluted_sk(n, c, g, seed=rng), T, seed=rng)
        solver = exact_path(history, np.array([penalty], float), _TOLERANCE, n_jobs=-1)[0].couplings
        sign = sign_rule(history, penalty, resolution=resolution).couplings
        smooth = log_cosh_rule(history, penalty, resolution).couplings
        return {
            "sign_vs_log_cosh": np.abs(sign - smooth).max(),
            "sign_vs_solver": np.abs(sign - solver).max(),
            "log_cosh_vs_solver": np.abs(smooth - solver).max(),
            "largest_coupling": np.abs(solver).max(),
            "bonds": np.count_nonzero(solver),
            "disputed": np.count_nonzero((sign != 0) != (solver != 0)),
        }

    return _collect(measure, realisations, "Comparing rules", n, c, g, T, penalty, resolution)


def _collect(
    measure: Callable[[np.random.Generator], dict[str, object]],
    realisations: int,
    label: str,
    *parameters: float,
) -> Evidence:
    """Measure each seed that has not yet been measured under this label and these parameters."""
    with _CACHE.entry(repr([label, *map(float, parameters)])) as known:
        rows = known.setdefault("rows", [])
        for seed in progress(range(len(rows), realisations), label=label):
            found = measure(np.random.default_rng(seed))
            rows.append({name: np.asarray(value).tolist() for name, value in found.items()})
    return {name: np.array([row[name] for row in rows[:realisations]]) for name in rows[0]}
