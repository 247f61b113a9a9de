"""Finding synapses in spike trains: ``python -m benchmarks.spikes FOLDER [--only PART ...]``.

FOLDER holds the outside data, which the reference page lists. The parts "outside" and "scale" are
the ones with timings.
"""

import argparse
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
import venv
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

import l1nb
from benchmarks import problems
from l1nb.paper.extensions.neurons import STEP, common_drive, integrate_and_fire
from l1nb.paper.extensions.synapses import ranking, smoothed_correlogram, tally

HERE = Path(__file__).parent
SEEDS = range(2)
CIRCUITS: dict[str, dict[str, Any]] = {
    "The simulator's defaults": {},
    "Strong 10 ms drive": {"time_scale": 0.01, "strength": 0.5},
    "40 Hz rhythm": {"drive": "rhythm", "time_scale": 0.025, "strength": 0.5, "spread": 0.005},
    "Network bursts, bursting cells": {"drive": "bursts", "strength": 0.4, "bursting": 0.5},
    "Slow synapses, delays to 20 ms": {"synapse": 0.006, "delays": (0.002, 0.02)},
    "Strong, fast synapses": {"weight": 0.35, "synapse": 0.001, "delays": (0.001, 0.004)},
    "Weak synapses, all of one delay": {"weight": 0.04, "delays": (0.002, 0.002), "inputs": 5},
    "Rates near 1 Hz": {"rate": 1, "weight": 0.25},
    "Rates near 25 Hz, 5 minutes": {"rate": 25, "duration": 300, "weight": 0.06},
    "Three in four unrecorded": {"hidden": 90, "inputs": 12},
    "The same, strong synapses": {"hidden": 90, "inputs": 8, "weight": 0.3, "synapse": 0.001},
}
DRIVES = [
    ("noise", 0.01, 0.0),
    ("noise", 0.1, 0.0),
    ("noise", 2.0, 0.0),
    ("rhythm", 0.125, 0.0),
    ("rhythm", 0.025, 0.01),
    ("bursts", 0.02, 0.0),
    ("bursts", 0.2, 0.0),
    ("noise", 0.01, 0.01),
]
RECORDINGS: dict[str, tuple[str, dict[str, Any]]] = {
    "Retina, checkerboard": ("retina-checkerboard/data.mat", {"sampling_rate": 10_000}),
    "Retina, waves": ("retina-wong/wong1993_p0.times", {}),
    "Hippocampus": ("hippocampus/all_unit.mat", {}),
}


def outside(folder: Path) -> str:
    """Three methods on two simulations that others made."""
    rows, lists = [], []
    l1nb.infer(warm := integrate_and_fire(5, 60, seed=0).spikes)  # Compile first.
    smoothed_correlogram(warm)
    for name, (spikes, weights) in _known_circuits(folder).items():
        network, ours = _timed(l1nb.infer, spikes)
        tspe, theirs, version = _elephant(spikes)
        methods: dict[str, Any] = {
            "`infer`": (network.probability, ours),
            "Smoothed correlogram": _timed(smoothed_correlogram, spikes),
            f"TSPE, Elephant {version}": (np.abs(tspe), theirs),
        }
        for method, (scores, seconds) in methods.items():
            rows.append([name, method, *_ranking(scores, weights), *(f"{s:.1f}" for s in seconds)])
        found, edges = tally(network, weights), network._edge_indices(0.1)
        signs = [f"{np.sum(s * weights[edges] > 0)} of {np.sum(s * weights > 0)}" for s in (1, -1)]
        lists.append([name, *signs, found.false, f"{found.false_share:.2f}", found.wrong_sign])
    return (
        _table("Data | Method | AUC | Average precision | Time (s) | CPU (s)", rows)
        + f"\nMeasured on {problems.hardware()}.\n\nThe list `edges(fdr=0.1)`:\n\n"
        + _table("Data | Excitatory | Inhibitory | False | False share | Wrong sign", lists)
    )


def simulated(_: Path) -> str:
    """Our own circuits, each with one thing changed."""
    rows = []
    for name, settings in CIRCUITS.items():
        runs: list[list[Any]] = []
        for seed in SEEDS:
            circuit = integrate_and_fire(seed=100 + seed, **settings)
            network, weights = l1nb.infer(circuit.spikes), circuit.weights
            peer = ranking(smoothed_correlogram(circuit.spikes), weights)
            ours = ranking(network.probability, weights)
            runs.append([*ours, *peer, *tally(network, weights), np.count_nonzero(weights)])
        auc, precision, peer_auc, peer_precision, true, false, wrong, total = np.mean(runs, axis=0)
        ranks = f"{auc:.3f} / {precision:.2f}", f"{peer_auc:.3f} / {peer_precision:.2f}"
        listed = f"{true / total:.0%}", f"{false / max(true + false, 1):.2f}"
        rows.append([name, *ranks, *listed, f"{1 - wrong / max(true, 1):.0%}"])
    return _table(
        "Circuit | `infer` | Smoothed correlogram | Found | False share | Right sign", rows
    )


def null(_: Path) -> str:
    """Unconnected neurons under a strong common drive."""
    rows = []
    for drive, scale, spread in DRIVES:
        settings: dict[str, Any] = {"drive": drive, "time_scale": scale, "spread": spread}
        circuits = (
            integrate_and_fire(inputs=0, strength=0.6, seed=100 + seed, **settings)
            for seed in SEEDS
        )
        edges = ", ".join(str(len(l1nb.infer(circuit.spikes).edges())) for circuit in circuits)
        rows.append([drive, f"{1e3 * scale:g}", f"{1e3 * spread:g}", edges])
    return _table("Drive | Time scale (ms) | Spread of latencies (ms) | Edges in each run", rows)


def real(folder: Path) -> str:
    """Real recordings, as they are and with every unit shifted in time."""
    rows, tops = [], []
    for name, (file, options) in RECORDINGS.items():
        spikes: Any = l1nb.read(folder / file, **options)
        edges = l1nb.infer(spikes).edges()
        control = l1nb.infer(spikes.shifted(0)).edges()
        signs = (edges.coupling > 0).sum(), (edges.coupling < 0).sum()
        rows.append([name, spikes.n_units, f"{len(spikes.times):,}", *signs, len(control)])
        tops.append(edges.head(6))
    best = [
        [e.source, e.target, f"{e.coupling:.2f}", f"{e.probability:.3f}", f"{1e3 * e.delay:.1f}"]
        for e in tops[0].itertuples()
    ]
    return (
        _table("Recording | Units | Spikes | Positive edges | Negative | Edges once shifted", rows)
        + "\nThe most probable edges of the first:\n\n"
        + _table("Source | Target | Coupling | Probability | Delay (ms)", best)
    )


def scale(_: Path) -> str:
    """Time and peak memory for an hour of spikes, each size in a new process."""
    rows = []
    for n in (100, 400):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            rows.append(pool.submit(_one_hour, n).result())
    head = "Units | Spikes | Time (s) | CPU (s) | Peak memory (GB) | AUC | False share"
    return _table(head, rows) + f"\nMeasured on {problems.hardware()}.\n"


def _one_hour(n: int) -> list[Any]:
    """Poisson neurons of 5 Hz under one drive. Each also repeats a few spikes of five others."""
    rng = np.random.default_rng(0)
    clock = np.cumsum(np.exp(0.5 * common_drive("noise", 0.1, 3600, rng)))
    steps = np.searchsorted(clock, np.sort(rng.uniform(0, clock[-1], (n, 5 * 3600))))
    own, weights, trains = STEP * (steps + rng.random(steps.shape)), np.zeros((n, n)), []
    for i in range(n):
        sources = rng.choice(np.delete(np.arange(n), i), 5, replace=False)
        weights[i, sources] = 1
        late = own[sources] + rng.uniform(0.001, 0.01, (5, 1))
        late = late[rng.random(late.shape) < 0.02]
        trains.append(np.append(own[i], late + rng.exponential(0.002, len(late))))
    del clock, steps, own
    network, seconds = _timed(lambda: l1nb.infer(l1nb.Spikes(trains)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )
    quality = (
        _ranking(network.probability, weights)[0],
        f"{tally(network, weights).false_share:.2f}",
    )
    return [
        n,
        f"{sum(map(len, trains)):,}",
        *(f"{s:.0f}" for s in seconds),
        f"{peak:.2f}",
        *quality,
    ]


def _known_circuits(folder: Path) -> dict[str, tuple[Any, np.ndarray]]:
    first, second = next((folder / "spycon").glob("*.npz")), folder / "tspe" / "new_sim7_100.mat"
    spycon: Any = l1nb.read(first)
    source, target, weight = np.load(first)["marked_edges"].T
    weights = np.zeros((spycon.n_units, spycon.n_units))
    weights[target.astype(int), source.astype(int)] = np.nan_to_num(weight)
    tspe = l1nb.read(second, variable="data.TS_ms", time_unit="ms")
    matrix = loadmat(second, simplify_cells=True)["data"]["SWM"]
    return {"spycon": (spycon, weights), "tspe": (tspe, matrix.T)}


def _elephant(spikes: l1nb.Spikes) -> tuple[np.ndarray, np.ndarray, str]:
    home = HERE / ".envs" / "elephant"
    python = home / "bin" / "python"
    if not (home / "ready").exists():
        venv.create(home, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "elephant==1.2.1"], check=True)
        (home / "ready").touch()
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "spikes.npz"), Path(folder, "result.npz")
        np.savez(files[0], times=spikes.times, units=spikes.units)
        subprocess.run([python, HERE / "peers" / "tspe.py", *files], check=True)
        with np.load(files[1]) as result:
            return result["scores"], result["seconds"], str(result["version"])


def _timed(work: Callable[..., Any], *args: Any) -> tuple[Any, tuple[float, float]]:
    start, cpu = time.perf_counter(), time.process_time()
    return work(*args), (time.perf_counter() - start, time.process_time() - cpu)


def _ranking(scores: np.ndarray, weights: np.ndarray) -> list[str]:
    return [f"{value:.3f}" for value in ranking(scores, weights)]


def _table(head: str, rows: list[list[Any]]) -> str:
    return problems.markdown([dict(zip(head.split(" | "), row, strict=True)) for row in rows])


def main() -> None:
    parts = {part.__name__: part for part in (outside, simulated, null, real, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds spycon, tspe and the rest")
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    arguments = parser.parse_args()
    if {"outside", "real"} & set(arguments.only) and not (arguments.folder / "spycon").is_dir():
        parser.error(f"{arguments.folder} does not hold the outside data")
    problems.use_native_blas()
    warnings.filterwarnings("ignore", "Left out|These units have fewer")
    for name in arguments.only:
        problems.save(f"spikes-{name}.md", parts[name](arguments.folder))


if __name__ == "__main__":
    main()
