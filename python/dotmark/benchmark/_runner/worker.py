"""Watching a worker process, so that no solver can hang, exhaust or end the run."""

import pickle
import threading
import time
from contextlib import suppress

from dotmark._runtime.child import Child, Ended
from dotmark.benchmark._records import Outcome, Status
from dotmark.benchmark._runner.serve import Stage, signed
from dotmark.benchmark._runner.task import Conditions, Task

# When a whole job is killed, the worker may go first. The run then goes within this time, before
# it has recorded a crash that would not be the solver's.
_GRACE_SECONDS = 0.25
# Memory that earlier solves left behind counts against the next, up to this share of the limit.
_LEFTOVER_SHARE = 0.1
_UNHARMED = "ok", "wrong", "refused"


class Worker(Child):
    """One process, used for solve after solve until one fails."""

    def __init__(self) -> None:
        super().__init__("dotmark.benchmark._runner.serve", pickle, keeps_output=True)
        self._resting_bytes: int | None = None

    def attempt(
        self, method: str, p: float, conditions: Conditions, task: Task | None
    ) -> Outcome | None:
        """Solve `task`, or only load the solver. None if the process had ended while idle."""
        outcome = self._watch((method, p, conditions, task), conditions)
        if outcome is None or outcome.status not in _UNHARMED or self._has_grown(conditions):
            self.stop()
        return outcome and signed(outcome, method)

    def _watch(self, request: object, conditions: Conditions) -> Outcome | None:
        stage, seconds, accepted, since = Stage.LOADING, None, False, time.monotonic()

        def failure(status: Status, cause: str) -> Outcome:
            status = "unverified" if stage is Stage.CHECKING else status
            return Outcome(status=status, message=f"{cause} while {stage.value}", seconds=seconds)

        with suppress(Ended):
            for message in self.ask(request, lambda own: isinstance(own, Outcome)):
                match message:
                    case Outcome():
                        return message
                    case Stage():
                        stage, accepted, since = message, True, time.monotonic()
                    case float() if message > conditions.seconds:
                        return failure("timeout", f"over {conditions.seconds:g} s")
                    case float():
                        stage, seconds, since = Stage.CHECKING, message, time.monotonic()
                    case None if time.monotonic() - since > stage.seconds(conditions):
                        return failure("timeout", f"over {stage.seconds(conditions):g} s")
                    case None if self.resident_bytes() > conditions.gigabytes * 1e9:
                        return failure("memory", f"over {conditions.gigabytes:g} GB")
        if not accepted and self._resting_bytes is not None:
            return None
        time.sleep(_GRACE_SECONDS)
        return failure("crash", self.cause_of_death())

    def _has_grown(self, conditions: Conditions) -> bool:
        if self._resting_bytes is None:
            self._resting_bytes = self.resident_bytes()
        leftover = self.resident_bytes() - self._resting_bytes
        return leftover > _LEFTOVER_SHARE * conditions.gigabytes * 1e9


class WorkerPool:
    """Workers for any number of threads, started as they are needed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._closed = False

    def attempt(self, method: str, p: float, conditions: Conditions, task: Task | None) -> Outcome:
        outcome = None
        while outcome is None:
            with self._lock:
                if self._closed:
                    raise RuntimeError("the run has ended")
                worker = self._idle.pop() if self._idle else Worker()
                self._busy.add(worker)
            outcome = worker.attempt(method, p, conditions, task)
            with self._lock:
                self._busy.remove(worker)
                if not worker.stopped:
                    self._idle.append(worker)
        return outcome

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in (*self._idle, *self._busy):
                worker.stop()
