"""The loop on a Dask cluster of two local processes."""

import os
from pathlib import Path

import joblib
import numpy as np
import pytest

import l1nb
from l1nb._util.loop import map_spins

distributed = pytest.importorskip("distributed", reason="Dask is an optional extra")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def on(client):
    client.wait_for_workers(2, timeout=120)
    return joblib.parallel_config(backend="dask", client=client)


def test_a_cluster_gives_the_local_results(observed, client):
    def results():
        path = l1nb.fit_path(observed["updates"])
        return path.survival, path[50].couplings, l1nb.infer(observed["updates"]).probability

    local = results()
    with on(client):
        for remote, expected in zip(results(), local, strict=True):
            np.testing.assert_array_equal(remote, expected)


def test_each_worker_receives_the_job_once(observed, client):
    def work(regression, seen):
        seen.append(regression.spin)  # `seen` travels with the history, so a new copy is empty
        return os.getpid(), len(seen)

    with on(client):
        results = map_spins(work, observed["updates"], [])
    pids = {pid for pid, _ in results}
    assert os.getpid() not in pids
    assert sum(count == 1 for _, count in results) == len(pids)


def test_after_one_death_the_call_finishes_whole_or_raises(observed, client, tmp_path):
    def work(regression, marker):
        if regression.spin == 5 and not Path(marker).exists():
            Path(marker).touch()
            os._exit(1)
        return regression.spin

    with on(client):
        try:
            assert map_spins(work, observed["updates"], tmp_path / "died") == list(range(12))
        except RuntimeError as error:
            assert "worker died" in str(error)
    assert (tmp_path / "died").exists()


def test_a_spin_that_kills_every_worker_raises(observed, client):
    with on(client), pytest.raises(RuntimeError, match="worker died"):
        map_spins(lambda regression: regression.spin == 5 and os._exit(1), observed["updates"])
