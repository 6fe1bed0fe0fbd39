import socket
import threading
from pathlib import Path

import pytest

from dotmark.benchmark._runner import cluster as backend

distributed = pytest.importorskip("distributed")

SMALL = "bench --classes WhiteNoise --sizes 4"


def local_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "allowed_failures": 1},
        silence_logs=100,
    )


@pytest.fixture(scope="module")
def address():
    with local_cluster(2) as cluster:
        yield cluster.scheduler_address


def test_a_cluster_gives_what_local_processes_give(cli, stored, address):
    line = f"{SMALL} --methods simplex,theirs:exact"
    cli(f"{line} -o local")
    cli(f"{line} -o cluster --scheduler {address}")
    local, remote = (
        sorted((r["method"], r["source"], r["status"], r["cost"]) for r in stored(path))
        for path in ("local", "cluster")
    )
    assert len(local) == 4
    assert remote == local


def test_workers_that_die(cli, stored, address):
    cli(f"{SMALL} --methods theirs:kills_its_host_once --scheduler {address}")
    assert Path("killed").exists()
    assert [result["status"] for result in stored()] == ["ok"] * 2

    cli(f"{SMALL} --pairs 1 --methods theirs:kills_its_host --scheduler {address}")
    assert stored()[2]["status"] == "crash"
    assert "Dask worker" in stored()[2]["message"]


def test_a_cluster_without_workers_is_no_hang(cli, stored, monkeypatch):
    monkeypatch.setattr(backend, "_VACANT_SECONDS", 0.1)
    with local_cluster(0) as cluster:
        assert "no worker" in cli(f"{SMALL} --scheduler {cluster.scheduler_address}", status=1)
    assert stored() == []


def test_a_scheduler_that_goes_is_no_solvers_failure(cli, stored):
    with local_cluster(0) as cluster:
        closer = threading.Timer(1.5, cluster.close)
        closer.start()
        output = cli(f"{SMALL} --scheduler {cluster.scheduler_address}", status=1)
        closer.join()
    assert "scheduler" in output.partition("Error:")[2]
    assert stored() == []


def test_an_address_where_nothing_listens(cli, monkeypatch):
    monkeypatch.setattr(backend, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert "no Dask scheduler answers" in cli(f"{SMALL} --scheduler {address}", status=1)
