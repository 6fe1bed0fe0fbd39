"""Running the solves of a study on a Dask cluster.

A Dask worker thread does what a local thread does: it watches a worker process of its own. So
limits hold, and a solver that crashes takes no part of the cluster with it. Images travel with
the tasks, and only the client touches files.
"""

import time
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from dotmark._errors import UnavailableError
from dotmark._optional import require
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


class Cluster:
    def __init__(self, address: str) -> None:
        self._dask = require("distributed", extra="dask", purpose="--scheduler")
        self._address = address
        self._run = uuid.uuid4().hex
        self._threads = 0
        self._manned = time.monotonic()
        try:
            self._client = self._dask.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise UnavailableError(f"no Dask scheduler answers at {address}: {error}") from error

    def capacity(self) -> int:
        # Twice the threads, so that none waits for the client.
        return max(1, 2 * self._threads)

    def submit(self, method: str, p: float, conditions: Conditions, task: Task | None) -> Any:
        with self._scheduler():
            return self._client.submit(_attempt, self._run, method, p, conditions, task, pure=False)

    def collect(self, futures: Collection[Any]) -> dict[Any, Outcome]:
        self._count_threads()
        # `wait` raises for a cancelled future, which `_outcome` reports with its cause.
        with suppress(Exception):
            self._dask.wait(list(futures), timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED")
        outcomes = {future: self._outcome(future) for future in futures if future.done()}
        return {future: outcome for future, outcome in outcomes.items() if outcome}

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._client.run(_close_pool, self._run, on_error="ignore")
        self._client.close()

    def _outcome(self, future: Any) -> Outcome | None:
        try:
            outcome: Outcome = future.result(timeout=_CONNECT_SECONDS)
        except self._dask.TimeoutError:
            return None  # Lost with its Dask worker, and being computed again.
        except self._dask.KilledWorker:
            return Outcome(status="crash", message="every Dask worker that tried it died")
        except Exception as error:
            raise UnavailableError(
                f"the cluster at {self._address} could not run a solve; its scheduler must stay "
                f"up and its workers need this release of dotmark. {type(error).__name__}: {error}"
            ) from error
        return outcome

    @contextmanager
    def _scheduler(self) -> Iterator[None]:
        """Losing the scheduler shows as one of several errors, by when it happens."""
        gone = UnavailableError(f"the Dask scheduler at {self._address} has gone")
        if self._client.status != "running":
            raise gone
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise gone from error
            raise

    def _count_threads(self) -> None:
        with self._scheduler():
            self._threads = sum(self._client.nthreads().values())
        if self._threads:
            self._manned = time.monotonic()
        elif time.monotonic() - self._manned > _VACANT_SECONDS:
            raise UnavailableError(
                f"the cluster at {self._address} has had no worker for {_VACANT_SECONDS} s"
            )
