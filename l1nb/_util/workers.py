"""Run a job's blocks of spins on local threads, or on the joblib backend that the caller chose."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from typing import Any

import joblib

from l1nb._util.progress import stop_with

Job = Callable[[list[int]], Iterator[Any]]  #: yields a result for each spin of a block
Advance = Callable[[int], Any]  #: is told how many more spins are done

_WAKE_EVERY = 0.2  # seconds; on Windows, Ctrl-C cannot interrupt an endless wait


def on_threads(job: Job, blocks: list[list[int]], jobs: int, advance: Advance) -> list[list[Any]]:
    """Share out the blocks, while the calling thread only waits, and so hears Ctrl-C at once.

    joblib's own threads are polled every 10 ms, which is as long as a whole small path takes.
    """

    def run(block: list[int]) -> list[Any]:
        results = []
        for result in job(block):
            results.append(result)
            advance(1)
        return results

    stop = threading.Event()
    pool = ThreadPoolExecutor(jobs, initializer=stop_with, initargs=(stop,))
    try:
        futures = [pool.submit(run, block) for block in blocks]
        pending = set(futures)
        while pending:
            done, pending = wait(pending, _WAKE_EVERY, FIRST_EXCEPTION)
            for future in done:
                future.result()  # raises a worker's error
        return [future.result() for future in futures]
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)


def on_backend(
    backend: Any, job: Job, blocks: list[list[int]], n_jobs: int, advance: Advance
) -> list[list[Any]]:
    """Send the blocks to other processes, or to a Dask cluster."""
    if hasattr(backend, "client"):
        return _on_dask(backend, job, blocks, advance)
    if backend.supports_return_generator:
        parallel = joblib.Parallel(n_jobs, batch_size=1, return_as="generator")
    else:  # The "multiprocessing" backend returns everything at once, and cannot pickle closures.
        parallel = joblib.Parallel(n_jobs, batch_size=1)
        job = joblib.wrap_non_picklable_objects(job)
    results = []
    for block in parallel(joblib.delayed(_run)(job, spins) for spins in blocks):
        results.append(block)
        advance(len(block))
    return results


def _on_dask(backend: Any, job: Job, blocks: list[list[int]], advance: Advance) -> list[list[Any]]:
    """Use Dask's own client, since joblib waits for ever for a task that Dask has given up on."""
    from distributed import KilledWorker, as_completed

    client, results = backend.client, {}
    [sent_job] = client.scatter([job], broadcast=True, hash=False)
    options = {"pure": False, **backend.submit_kwargs}
    futures = [client.submit(_run, sent_job, spins, **options) for spins in blocks]
    try:
        with backend.retrieval_context():  # frees our thread, if we are ourselves a Dask task
            for future in as_completed(futures, loop=client.loop):
                results[future.key] = future.result()
                advance(len(results[future.key]))
    except (KilledWorker, CancelledError) as error:
        raise RuntimeError(
            f"The cluster lost part of the work ({type(error).__name__}), probably because a "
            "worker died. Check the workers' logs and memory, and run the call again."
        ) from error
    finally:
        client.cancel([sent_job, *futures])
    return [results[future.key] for future in futures]


def _run(job: Job, spins: list[int]) -> list[Any]:
    return list(job(spins))
