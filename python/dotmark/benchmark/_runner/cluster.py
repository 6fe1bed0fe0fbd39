"""Running the solves of a study on a Dask cluster.

A Dask worker thread does what a local thread does: it watches a worker process of its own. So
limits hold, and a solver that crashes takes no part of the cluster with it. Images travel with
the tasks, and only the client touches files.
"""

import threading
import time
import uuid
from asyncio import CancelledError
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from ssl import SSLError
from typing import Any

from dotmark._errors import UnavailableError
from dotmark._runtime.optional import require
from dotmark.benchmark._records import Outcome
from dotmark.benchmark._runner.task import Conditions, Task
from dotmark.benchmark._runner.worker import WorkerPool

_CONNECT_SECONDS = 10
# How long a cluster may have no worker, as it does while starting or replacing them.
_VACANT_SECONDS = 120
_POLL_SECONDS = 1

# On a Dask worker: the processes of each run.
_pools: dict[str, WorkerPool] = {}


def _attempt(run: str, method: str, p: float, conditions: Conditions, task: Task | None) -> Outcome:
    return _pools.setdefault(run, WorkerPool()).attempt(method, p, conditions, task)


def _close_pool(run: str) -> None:
    _pools.setdefault(run, WorkerPool()).close()


def _why_not_connected(address: str, error: Exception) -> str:
    if isinstance(error, TypeError) and "ssl_context" in str(error):
        return (
            f"{address} needs TLS settings, and Dask's configuration has none; set ca-file, "
            "client.cert and client.key under distributed.comm.tls"
        )
    if isinstance(error, FileNotFoundError | SSLError) and address.startswith(("tls:", "wss:")):
        return (
            f"the TLS settings for {address} do not work ({error}); check ca-file, client.cert "
            "and client.key under distributed.comm.tls in Dask's configuration"
        )
    return f"no Dask scheduler answers at {address}: {error}"


class Cluster:
    def __init__(self, address: str) -> None:
        self._dask = require("distributed", extra="dask", purpose="--scheduler")
        self._address = address
        self._run = uuid.uuid4().hex
        self._threads = 0
        self._manned = time.monotonic()
        self._ended = threading.Event()
        try:
            self._client = self._dask.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except Exception as error:  # Each protocol and each setting has errors of its own.
            raise UnavailableError(_why_not_connected(address, error)) from error

    def capacity(self) -> int:
        # Twice the threads, so that none waits for the client.
        return max(1, 2 * self._threads)

    def submit(self, method: str, p: float, conditions: Conditions, task: Task | None) -> Any:
        with self._scheduler():
            future = self._client.submit(
                _attempt, self._run, method, p, conditions, task, pure=False
            )
            future.add_done_callback(lambda _: self._ended.set())
        return future

    def collect(self, futures: Collection[Any]) -> dict[Any, Outcome]:
        # Dask's own `wait` works only with a default client, which this one must not become.
        self._ended.wait(_POLL_SECONDS)
        self._ended.clear()
        self._count_threads()
        outcomes = {future: self._outcome(future) for future in futures if future.done()}
        return {future: outcome for future, outcome in outcomes.items() if outcome}

    def close(self) -> None:
        if self._client.status == "running":
            # Idle worker processes end by themselves, so a failure here must hide no other.
            with suppress(Exception, CancelledError):
                self._client.run(
                    _close_pool, self._run, on_error="ignore", callback_timeout=_CONNECT_SECONDS
                )
        self._client.close()

    def _outcome(self, future: Any) -> Outcome | None:
        try:
            outcome: Outcome = future.result(timeout=_CONNECT_SECONDS)
        except self._dask.TimeoutError:
            return None  # Lost with its Dask worker, and being computed again.
        except self._dask.KilledWorker:
            return Outcome(status="crash", message="every Dask worker that tried it died")
        except (Exception, CancelledError) as error:
            self._require_client()
            raise UnavailableError(
                f"the cluster at {self._address} could not run a solve; its scheduler must stay "
                f"up and its workers need this release of dotmark. {type(error).__name__}: {error}"
            ) from error
        return outcome

    def _require_client(self) -> None:
        if self._client.status != "running":
            raise self._gone()

    def _gone(self) -> UnavailableError:
        return UnavailableError(
            f"the Dask scheduler at {self._address} has gone, or the connection to it was closed; "
            "the results so far are stored, and the same command continues from them"
        )

    @contextmanager
    def _scheduler(self) -> Iterator[None]:
        """Losing the scheduler shows as one of several errors, by when it happens."""
        self._require_client()
        try:
            yield
        except (OSError, CancelledError) as error:
            raise self._gone() from error
        except Exception:
            self._require_client()
            raise

    def _count_threads(self) -> None:
        # Without a time-out, a call never returns if the client's loop stops under it.
        with self._scheduler():
            try:
                threads = self._client.nthreads(callback_timeout=_CONNECT_SECONDS)
            except self._dask.TimeoutError:
                threads = {}
        self._threads = sum(threads.values())
        if self._threads:
            self._manned = time.monotonic()
        elif time.monotonic() - self._manned > _VACANT_SECONDS:
            raise UnavailableError(
                f"the cluster at {self._address} has had no worker for {_VACANT_SECONDS} s"
            )
