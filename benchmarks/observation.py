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
from l1nb._util.progress import progress
from l1nb.histories.base import StateHistory
from l1nb.paper.extensions.parallel_updates import simulate_parallel
from l1nb.paper.extensions.partial_observation import Score, flips_as_updates, score

RESULTS = Path(__file__).with_name("results")
OUTSIDE_FILE = "spikes_connectivity_N_50_T_1000_ro_01_logistic.mat"
REALISATIONS = 24
N, C, G, T = 40, 5, 1 / math.sqrt(2), 200
FLIPS, PARALLEL = "Flips, rate unknown", "Snapshots of parallel updates"


def observe(seed: int) -> dict[str, Score]:
    """Score one network of the paper's kind, seen in each way."""
    rng = np.random.default_rng(seed)
    J = l1nb.diluted_sk(N, C, G, seed=rng)
    updates = l1nb.simulate(J, T, scheme="poisson", seed=rng)
    views = {
        "Updates": updates,
        FLIPS: updates.flips(),
        "Flips taken for updates": flips_as_updates(updates.flips()),
        **{f"Snapshots every {dt}": updates.snapshots(dt) for dt in (0.25, 0.5, 1)},
        PARALLEL: l1nb.Snapshots(simulate_parallel(J, T, seed=rng)),
    }
    return {name: _score(history, J) for name, history in views.items()}


def simulated_report() -> str:
    """Return the tables of the ensemble and of its targets."""
    runs = [observe(seed) for seed in progress(range(REALISATIONS), "Realisations")]
    lines = [
        f"N = {N}, c = {C}, g = {G:.3f}, T = {T}. Mean ± standard deviation over the seeds 0 to "
        f"{REALISATIONS - 1}.\n",
        "| Seen | ε, L1 path | ε, `infer` | True edges | False share |",
        "|---|---|---|---|---|",
    ]
    epsilon, share = {}, {}
    for name in runs[0]:
        path, epsilon[name], true, false = np.array([run[name] for run in runs]).T
        share[name] = false / np.maximum(true + false, 1)
        cells = _spread(path), _spread(epsilon[name]), _spread(true, 0), _spread(share[name])
        lines.append(f"| {name} | {' | '.join(cells)} |")
    targets = _targets(
        (f"{FLIPS}: ε of `infer`", epsilon[FLIPS].mean(), 0.10),
        (f"{FLIPS}: false share", share[FLIPS].mean(), 0.13),
        (f"{PARALLEL}: false share", share[PARALLEL].mean(), 0.13),
    )
    return "\n".join([*lines, "", targets])


def outside_report(folder: Path) -> str:
    """Return the result on a simulation that others made."""
    data = loadmat(folder / OUTSIDE_FILE)
    J = data["J"] / 2
    np.fill_diagonal(J, 0)
    found = _score(l1nb.Snapshots(data["S"]), J)
    listed = found.true + found.false
    return (
        f"{len(J)} units, {len(data['S']):,} steps and {np.count_nonzero(J)} bonds. "
        f"The L1 path has ε = {found.path_epsilon:.3f}. "
        f"`infer` lists {listed} edges, {found.false} of them false.\n\n"
    ) + _targets(
        ("ε of `infer`", found.epsilon, 0.065), ("False share", found.false / max(listed, 1), 0.13)
    )


def _score(history: StateHistory, J: np.ndarray) -> Score:
    return score(l1nb.fit_path(history), l1nb.infer(history), J)


def _spread(values: np.ndarray, digits: int = 3) -> str:
    return f"{values.mean():.{digits}f} ± {values.std(ddof=1):.{digits}f}"


def _targets(*rows: tuple[str, float, float]) -> str:
    return "| Target | Measured | At most | Met |\n|---|---|---|---|\n" + "".join(
        f"| {name} | {value:.3f} | {limit:g} | {'yes' if value <= limit else '**no**'} |\n"
        for name, value, limit in rows
    )


def _publish(name: str, report: str) -> None:
    (RESULTS / name).write_text(report, encoding="utf-8")
    print(report)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help=f"the folder of {OUTSIDE_FILE}")
    folder = parser.parse_args().folder
    warnings.filterwarnings("ignore", "The history is too short")  # The table says so too.
    if folder is not None:
        if not (folder / OUTSIDE_FILE).is_file():
            parser.error(f"{folder} does not hold {OUTSIDE_FILE}")
        _publish("observation-outside.md", outside_report(folder))
    _publish("observation.md", simulated_report())


if __name__ == "__main__":
    main()
