"""Execute the notebooks side by side, for a build: ``python tools/execute.py SOURCE OUTPUT``.

Jupyter Book would execute them one after another. This fills a cache that it can read instead, and
writes ``OUTPUT/_config.yml``: the book's own configuration, told to use that cache.
"""

import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import joblib
import nbformat
import yaml
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from nbclient import NotebookClient

MOST_AT_ONCE = 4  # Notebooks use several cores of their own, and each needs memory.


def execute(path: Path, timeout: int) -> CacheBundleIn:
    """Run one notebook as a downloaded one runs: outside the checkout."""
    notebook, started = nbformat.read(path, as_version=4), time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, timeout=timeout, record_timing=False).execute(cwd=folder)
    print(f"Executed {path.name} in {time.perf_counter() - started:.0f} s", flush=True)
    return CacheBundleIn(notebook, str(path))


def main(source: Path, output: Path) -> None:
    config = yaml.safe_load((source / "_config.yml").read_text(encoding="utf-8"))
    config["execute"] |= {"execute_notebooks": "cache", "cache": str(output / "executed")}
    extensions = config["sphinx"]["local_extensions"]  # Their paths start at the configuration.
    extensions |= {name: str(source / folder) for name, folder in extensions.items()}
    cache = get_cache(config["execute"]["cache"])
    cache.clear_cache()
    with ThreadPoolExecutor(min(joblib.cpu_count(), MOST_AT_ONCE)) as pool:
        paths = sorted(source.glob("book/*.ipynb"))
        jobs = {pool.submit(execute, path, config["execute"]["timeout"]): path for path in paths}
        try:
            for job in as_completed(jobs):
                if error := job.exception():
                    print(f"{jobs[job].name} failed:\n{error}", file=sys.stderr, flush=True)
                    sys.exit(1)
                cache.cache_notebook_bundle(job.result(), check_validity=False, overwrite=True)
        finally:
            pool.shutdown(cancel_futures=True)
    (output / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"  # The kernels inherit it: no progress bars in the book.
    main(*(Path(name).resolve() for name in sys.argv[1:]))
