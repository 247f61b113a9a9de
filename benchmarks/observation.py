"""What each way of observing a network costs: ``python -m benchmarks.observation [FOLDER]``.

FOLDER holds the simulation from noashin/kinetic_ising_model_neurons (MIT), which is scored too.
"""

import argparse
import math
import warnings
from pathlib import Path

import numpy as np
from scipy.io import loadmat

import l1nb
from benchmarks.problems import markdown, save
from l1nb._util.checks import DoubtfulNetworkWarning
from l1nb._util.progress import progress
from l1nb.histories.base import StateHistory
from l1nb.paper.extensions.parallel_updates import simulate_parallel
from l1nb.paper.extensions.partial_observation import Score, flips_as_updates, score

OUTSIDE_FILE = "spikes_connectivity_N_50_T_1000_ro_01_logistic.mat"
REALISATIONS = 24
N, C, G, T = 40, 5, 1 / math.sqrt(2), 200


def observe(seed: int) -> dict[str, Score]:
    """Score one network of the paper's kind, seen in each way."""
    rng = np.random.default_rng(seed)
    J = l1nb.diluted_sk(N, C, G, seed=rng)
    updates = l1nb.simulate(J, T, scheme="poisson", seed=rng)
    views = {
        "Updates": updates,
        "Flips, rate unknown": updates.flips(),
        "Flips taken for updates": flips_as_updates(updates.flips()),
        **{f"Snapshots every {dt}": updates.snapshots(dt) for dt in (0.25, 0.5, 1)},
        "Snapshots of parallel updates": l1nb.Snapshots(simulate_parallel(J, T, seed=rng)),
    }
    return {name: _score(history, J) for name, history in views.items()}


def simulated_report() -> str:
    """Return the table of the ensemble."""
    runs = [observe(seed) for seed in progress(range(REALISATIONS), "Realisations")]
    rows = []
    for name in runs[0]:
        path, epsilon, true, false = np.array([run[name] for run in runs]).T
        rows.append(
            {
                "Seen": name,
                "ε, L1 path": _spread(path),
                "ε, `infer`": _spread(epsilon),
                "True edges": _spread(true, 0),
                "False share": _spread(false / np.maximum(true + false, 1), 2),
            }
        )
    return (
        f"N = {N}, c = {C}, g = {G:.3f}, T = {T}. Mean ± standard deviation over the seeds 0 to "
        f"{REALISATIONS - 1}.\n\n{markdown(rows)}"
    )


def outside_report(folder: Path) -> str:
    """Return the result on a simulation that others made."""
    data = loadmat(folder / OUTSIDE_FILE)
    J = data["J"] / 2
    np.fill_diagonal(J, 0)
    found = _score(l1nb.Snapshots(data["S"]), J)
    listed = found.true + found.false
    return (
        f"{len(J)} units, {len(data['S']):,} steps and {np.count_nonzero(J)} bonds. "
        f"The L1 path has ε = {found.path_epsilon:.3f}, and `infer` has {found.epsilon:.3f}. "
        f"`infer` lists {listed} edges, {found.false} of them false.\n"
    )


def _score(history: StateHistory, J: np.ndarray) -> Score:
    return score(l1nb.fit_path(history), l1nb.infer(history), J)


def _spread(values: np.ndarray, digits: int = 3) -> str:
    return f"{values.mean():.{digits}f} ± {values.std(ddof=1):.{digits}f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help=f"the folder of {OUTSIDE_FILE}")
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", DoubtfulNetworkWarning)  # The table shows what they say.
    if folder is not None:
        if not (folder / OUTSIDE_FILE).is_file():
            parser.error(f"{folder} does not hold {OUTSIDE_FILE}")
        save("observation-outside.md", outside_report(folder))
    save("observation.md", simulated_report())


if __name__ == "__main__":
    main()
