"""Run a job's blocks of spins on local threads, or on the joblib backend that the caller chose."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from typing import Any

import joblib

from l1nb._util.progress import stop_with

Job = Callable[[list[int]], Iterator[Any]]
Advance = Callable[[int], Any]

_LOST = (
    "The cluster lost part of the work ({}), probably because a worker died. "
    "Check the workers' logs and memory, and run the call again."
)


def on_threads(job: Job, blocks: list[list[int]], jobs: int, advance: Advance) -> list[list[Any]]:
    """Share out the blocks, while the calling thread only waits, and so hears Ctrl-C at once.

    joblib's own threads are polled every 10 ms, which is as long as a whole small path takes.
    """
    results: list[list[Any]] = [[] for _ in blocks]
    todo, stop = iter(range(len(blocks))), threading.Event()
    endings: SimpleQueue[BaseException | None] = SimpleQueue()

    def serve() -> None:
        stop_with(stop)
        try:
            for k in todo:
                for result in job(blocks[k]):
                    results[k].append(result)
                    advance(1)
            endings.put(None)
        except BaseException as error:
            endings.put(error)

    threads = [threading.Thread(target=serve, daemon=True) for _ in blocks[:jobs]]
    try:
        for thread in threads:
            thread.start()
        running = len(threads)
        while running:
            with suppress(Empty):  # an endless wait cannot be interrupted on Windows
                if error := endings.get(timeout=0.2):
                    raise error
                running -= 1
    finally:
        stop.set()
    return results


def on_backend(
    backend: Any, job: Job, blocks: list[list[int]], n_jobs: int, advance: Advance
) -> list[list[Any]]:
    """Send the blocks through joblib, to other processes or to a Dask cluster."""
    results = []
    with ExitStack() as cleanup:
        if hasattr(backend, "client"):
            [job] = backend.client.scatter([job], broadcast=True, hash=False)
            cleanup.callback(backend.client.cancel, job)
            backend.submit = _reporting_losses(backend.submit)
            cleanup.callback(delattr, backend, "submit")
        parallel = joblib.Parallel(n_jobs, batch_size=1, return_as="generator")
        outcomes = parallel(joblib.delayed(_run)(job, spins) for spins in blocks)
        for block in outcomes:
            if isinstance(block, BaseException):
                outcomes.throw(RuntimeError(_LOST.format(type(block).__name__)))
            results.append(block)
            advance(len(block))
    return results


def _run(job: Job, spins: list[int]) -> list[Any]:
    return list(job(spins))


def _reporting_losses(submit: Callable[..., Any]) -> Callable[..., Any]:
    """Make a task that Dask gave up on return its error. joblib would wait for it for ever."""

    def wrapped(batch: Any, callback: Callable[[Any], None]) -> Any:
        def deliver(outcome: Any) -> None:
            callback([outcome] if isinstance(outcome, BaseException) else outcome)

        def check(ended: Any) -> None:
            if ended.exception():
                deliver(ended.exception())

        future = submit(batch, deliver)
        future.add_done_callback(check)
        return future

    return wrapped
