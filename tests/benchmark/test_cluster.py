import asyncio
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


def test_a_client_that_is_closed_gives_a_message(cli, stored, monkeypatch):
    submit, closers = backend.Cluster.submit, []

    def submit_and_close(self, *arguments):
        future = submit(self, *arguments)
        closers.append(threading.Timer(0.2, self._client.close))
        closers[0].start()
        return future

    monkeypatch.setattr(backend.Cluster, "submit", submit_and_close)
    with local_cluster(0) as cluster:
        output = cli(f"{SMALL} --scheduler {cluster.scheduler_address}", status=1)
        closers[0].join()
    assert "connection to it was closed" in output
    assert stored() == []


def test_a_call_that_is_cancelled_under_way_gives_a_message(cli, address, monkeypatch):
    def cancelled(*arguments, **options):
        raise asyncio.CancelledError

    monkeypatch.setattr(distributed.Client, "nthreads", cancelled)
    assert "connection to it was closed" in cli(f"{SMALL} --scheduler {address}", status=1)


def test_the_run_waits_for_the_cluster(cli, monkeypatch):
    """A run that waits asks once a second, and one that does not wait asks thousands of times."""
    nthreads, asked = distributed.Client.nthreads, []

    def counted(self, **options):
        asked.append(1)
        return nthreads(self, **options)

    monkeypatch.setattr(distributed.Client, "nthreads", counted)
    monkeypatch.setattr(backend, "_VACANT_SECONDS", 1.5)
    with local_cluster(0) as cluster:
        assert "no worker" in cli(f"{SMALL} --scheduler {cluster.scheduler_address}", status=1)
    assert len(asked) <= 2


def test_the_wait_ends_when_a_solve_does(cli, stored, address, monkeypatch):
    woken, connect = [], backend.Cluster.__init__

    class Watched(threading.Event):
        def wait(self, timeout):
            woken.append(super().wait(30))

    def watched(self, address):
        connect(self, address)
        self._ended = Watched()

    monkeypatch.setattr(backend.Cluster, "__init__", watched)
    cli(f"{SMALL} --pairs 1 --methods simplex --scheduler {address}")
    assert woken == [True, True]


@pytest.mark.parametrize(
    ("protocol", "settings", "message"),
    [
        ("tcp", {}, "no Dask scheduler answers"),
        ("pigeon", {}, "no Dask scheduler answers"),
        ("tls", {}, "needs TLS settings"),
        ("tls", {"tls.ca-file": "absent", "tls.client.cert": "absent"}, "TLS settings for"),
        ("tls", {"tls.ca-file": "theirs.py", "tls.client.cert": "theirs.py"}, "TLS settings for"),
        ("tcp", {"require-encryption": True}, "encryption required"),
    ],
)
def test_an_address_that_cannot_be_used(cli, monkeypatch, protocol, settings, message):
    monkeypatch.setattr(backend, "_CONNECT_SECONDS", 0.2)
    settings = {f"distributed.comm.{key}": value for key, value in settings.items()}
    with socket.socket() as reserved, pytest.importorskip("dask").config.set(settings):
        reserved.bind(("127.0.0.1", 0))
        address = f"{protocol}://127.0.0.1:{reserved.getsockname()[1]}"
        assert message in cli(f"{SMALL} --scheduler {address}", status=1)
