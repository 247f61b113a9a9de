"""How accurate and how fast `l1nb.infer` is.

python -m benchmarks.accuracy            everything
python -m benchmarks.accuracy sweep      every setting, 40 realisations each
python -m benchmarks.accuracy timing     three sizes, up to a million rows
python -m benchmarks.accuracy large      N = 1000, T = 2000
"""

import argparse
import os
import platform
import resource
import sys
import time
import warnings
from collections.abc import Iterable
from pathlib import Path

import joblib
import numpy as np

import l1nb
from l1nb.paper.extensions.bayes_limit import bayes_limit
from l1nb.paper.extensions.penalty_criteria import judge, misclassified
from l1nb.paper.extensions.scenarios import SCENARIOS, Scenario

RESULTS = Path(__file__).parent / "results"
REALISATIONS = 40
TIMED = {
    "timing": {
        "The paper's size": Scenario(),
        "Flips, rate unknown": Scenario(kind="flips"),
        "Updates": Scenario(n=200),
        "Snapshots": Scenario(n=100, T=1_000_000, kind="snapshots"),
    },
    "large": {"Updates": Scenario(n=1000, T=2000)},
}


def realisation(setting: Scenario, seed: int) -> dict[str, float]:
    """Measure everything that the tables show, on one network."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        J, history = setting.draw(seed)
        caught.clear()
        network = l1nb.infer(history, n_jobs=1)
        result = {**judge(network, J), "warned": float(bool(caught))}
        if J.any():
            result["path"] = l1nb.roc_curve(l1nb.fit_path(history, n_jobs=1).survival, J).epsilon
    if setting == Scenario():
        limit = bayes_limit(history, setting.c, setting.g, n_jobs=1)
        grid = l1nb.fit_path(history, np.arange(15, 55, 0.5), n_jobs=1)
        other = l1nb.infer(history, seed=1, n_jobs=1)
        first, second = (set(each.to_networkx().edges) for each in (network, other))
        clear = (network.probability > 0.5) & (J != 0)
        result |= {
            "limit": l1nb.roc_curve(limit, J).epsilon,
            "limit errors": misclassified(limit > 0.5, J),
            "best": min(misclassified(grid[k].couplings, J) for k in range(len(grid))),
            "auto": misclassified(l1nb.fit(history, n_jobs=1).couplings, J),
            "agreement": len(first & second) / len(first | second),
            "size": np.mean(network.couplings[clear] / network.probability[clear] / J[clear]),
        }
    return result


def sweep() -> None:
    """Write the tables of accuracy."""
    runs = {}
    for name, setting in SCENARIOS.items():
        tasks = (joblib.delayed(realisation)(setting, seed) for seed in range(REALISATIONS))
        results = joblib.Parallel(n_jobs=-1)(tasks)
        runs[name] = {key: np.array([each[key] for each in results]) for key in results[0]}
        print(name, {key: round(float(x.mean()), 4) for key, x in runs[name].items()}, flush=True)

    home, empty = runs["The paper's setting"], runs.pop("Independent spins")
    write(
        "accuracy-sweep",
        ["Setting", "ε of `infer`", "ε of the L1 path", "False share", "Bonds found", "Warned"],
        (
            [name, *(mean(run[key], 4) for key in ("epsilon", "path"))]
            + [mean(run["false"], 3), f"{run['found'].mean():.0%}", f"{run['warned'].mean():.0%}"]
            for name, run in runs.items()
        ),
        f"Means ± standard errors over {REALISATIONS} realisations. Independent spins gave "
        f"{mean(empty['edges'], 2)} edges a run.",
    )
    write(
        "accuracy-limit",
        ["Method", "ε", "Misclassified bonds"],
        [
            ['L1, `penalty="auto"`', "", mean(home["auto"], 1)],
            ["L1, best Λ in hindsight", mean(home["path"], 4), mean(home["best"], 1)],
            ["`infer`", mean(home["epsilon"], 4), mean(home["errors"], 1)],
            ["The Bayes limit", mean(home["limit"], 4), mean(home["limit errors"], 1)],
        ],
        f"The ε of `infer` is {home['epsilon'].mean() / home['limit'].mean():.2f} times the "
        f"limit's, and the automatic penalty makes {home['auto'].mean() / home['best'].mean():.2f} "
        f"times the errors of the best. The edge lists from two seeds share "
        f"{home['agreement'].mean():.1%} of their union. For the true bonds that `infer` finds, "
        f"its coupling is {mean(home['size'], 3)} times the true one.",
    )


def timing(part: str) -> None:
    """Time `infer` with its kernels compiled, and write the table."""
    l1nb.infer(Scenario(n=8).draw(0)[1])
    rows = []
    for name, setting in TIMED[part].items():
        J, history = setting.draw(0)
        start, cpu = time.perf_counter(), time.process_time()
        network = l1nb.infer(history)
        seconds = [f"{time.perf_counter() - start:.1f}", f"{time.process_time() - cpu:.1f}"]
        scores = judge(network, J)
        size = [str(setting.n), f"{setting.T:,}"]
        rows.append([name, *size, *seconds, f"{scores['false']:.3f}", f"{scores['found']:.0%}"])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    write(
        f"accuracy-{part}",
        ["Data", "N", "T", "Seconds", "CPU seconds", "False share", "Bonds found"],
        rows,
        f"On {os.cpu_count()} cores ({platform.machine()}). The process, which also made the "
        f"data, peaked at {peak / 1e9:.2f} GB.",
    )


def mean(values: np.ndarray, digits: int) -> str:
    """Format a mean and its standard error."""
    return f"{values.mean():.{digits}f} ± {values.std(ddof=1) / len(values) ** 0.5:.{digits}f}"


def write(name: str, head: list[str], rows: Iterable[list[str]], note: str) -> None:
    """Write a Markdown table with a note below it, and show it."""
    lines = [f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *rows]]
    text = "\n".join([*lines, "", note, ""])
    (RESULTS / f"{name}.md").write_text(text, encoding="utf-8")
    print(text)


def main() -> None:
    """Run the part named on the command line, or all."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", nargs="?", choices=["sweep", *TIMED])
    chosen = parser.parse_args().part
    for part in [chosen] if chosen else [*TIMED, "sweep"]:
        if part == "sweep":
            sweep()
        else:
            timing(part)


if __name__ == "__main__":
    main()
