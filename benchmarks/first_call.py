"""How long a first use waits for numba to compile: `python -m benchmarks.first_call`."""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks import problems
from benchmarks.problems import duration, markdown

README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
RANDOM = "import l1nb, numpy; rng = numpy.random.default_rng(0)"
PROGRAMS = {
    "The README's example: `simulate`, `fit_path` and `infer`": re.findall(
        r"```python\n(.*?)```", README, re.DOTALL
    )[0],
    "`infer` on a table of 20 units and 1,000 rows": (
        f"{RANDOM}; l1nb.infer(l1nb.Snapshots(rng.random((1000, 20)) < 0.5))"
    ),
    "`infer` on 10 spike trains of 3,000 spikes": (
        f"{RANDOM}; l1nb.infer(l1nb.Spikes(list(rng.uniform(0, 600, (10, 3000)))))"
    ),
}
LATER_RUNS = 3


def seconds(code: str, cache: str) -> float:
    """The wall time of a new Python process, which keeps its kernels in the folder `cache`."""
    started = time.perf_counter()
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "TQDM_DISABLE": "1"}
    subprocess.check_output([sys.executable, "-c", code], env=environment)
    return time.perf_counter() - started


def main() -> None:
    rows = []
    for name, code in PROGRAMS.items():
        with tempfile.TemporaryDirectory() as cache:
            first = seconds(code, cache)
            later = median(seconds(code, cache) for _ in range(LATER_RUNS))
        rows.append({"Program": name, "First run": duration(first), "Later": duration(later)})
    problems.save("first_call.md", f"{markdown(rows)}\nMeasured on {problems.hardware()}.\n")


if __name__ == "__main__":
    main()
