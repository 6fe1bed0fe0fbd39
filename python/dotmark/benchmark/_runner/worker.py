"""Watching a worker process, so that no solver can hang, exhaust or end the run."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import IO, cast

import psutil

from dotmark.benchmark._records import Outcome, Status
from dotmark.benchmark._runner.serve import Stage, signed
from dotmark.benchmark._runner.task import Conditions, Task

_BOOT = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from dotmark.benchmark._runner.serve import serve; serve()"
)
_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1"
    for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON")
} | {"VECLIB_MAXIMUM_THREADS": "1"}

_POLL_SECONDS = 0.02
# Finding a solver's own child processes reads the whole process table, so it is done less often.
_CENSUS_SECONDS = 0.5
# When a whole job is killed, the worker may go first. The run then goes within this time, before
# it has recorded a crash that would not be the solver's.
_GRACE_SECONDS = 0.25
# Memory that earlier solves left behind counts against the next, up to this share of the limit.
_LEFTOVER_SHARE = 0.1
_KEPT_OUTPUT_BYTES = 4096
_UNHARMED = "ok", "wrong", "refused"


class Worker:
    """One process, used for solve after solve until one fails."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-u", "-c", _BOOT, *map(os.path.abspath, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,
        )
        self._family = [psutil.Process(self._process.pid)]
        self._requests: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._messages: queue.SimpleQueue[Stage | float | Outcome | None] = queue.SimpleQueue()
        self._output = b""
        self._resting_bytes: int | None = None
        self._stopping = threading.Lock()
        self.stopped = False
        for pump in self._send, self._receive, self._keep_output:
            threading.Thread(target=pump, daemon=True).start()

    def attempt(
        self, method: str, p: float, conditions: Conditions, task: Task | None
    ) -> Outcome | None:
        """Solve `task`, or only load the solver. None if the process had ended while idle."""
        self._output = b""
        self._requests.put((method, p, conditions, task))
        outcome = self._watch(conditions)
        if outcome is None or outcome.status not in _UNHARMED or self._has_grown(conditions):
            self.stop()
        return outcome and signed(outcome, method)

    def stop(self) -> None:
        with self._stopping:
            if self.stopped:
                return
            self.stopped = True
            self._count_family()
            for process in self._family:
                with suppress(psutil.Error):
                    process.kill()
            if sys.platform != "win32":
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
            self._requests.put(None)

    def _watch(self, conditions: Conditions) -> Outcome | None:
        stage, seconds, accepted = Stage.LOADING, None, False
        since = census = time.monotonic()

        def failure(status: Status, cause: str) -> Outcome:
            status = "unverified" if stage is Stage.CHECKING else status
            return Outcome(status=status, message=f"{cause} while {stage.value}", seconds=seconds)

        while True:
            try:
                message = self._messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                now = time.monotonic()
                if now - since > stage.seconds(conditions):
                    return failure("timeout", f"over {stage.seconds(conditions):g} s")
                if now - census > _CENSUS_SECONDS:
                    self._count_family()
                    census = now
                if self._resident_bytes() > conditions.gigabytes * 1e9:
                    return failure("memory", f"over {conditions.gigabytes:g} GB")
                if self._process.poll() is None:
                    continue
                message = None  # Dead, though a child of the solver holds the pipe open.

            match message:
                case Outcome():
                    return message
                case Stage():
                    stage, accepted = message, True
                case float() if message > conditions.seconds:
                    return failure("timeout", f"over {conditions.seconds:g} s")
                case float():
                    stage, seconds = Stage.CHECKING, message
                case None if not accepted and self._resting_bytes is not None:
                    return None
                case None:
                    return failure("crash", self._cause_of_death())
            since = time.monotonic()

    def _has_grown(self, conditions: Conditions) -> bool:
        if self._resting_bytes is None:
            self._resting_bytes = self._resident_bytes()
        leftover = self._resident_bytes() - self._resting_bytes
        return leftover > _LEFTOVER_SHARE * conditions.gigabytes * 1e9

    def _count_family(self) -> None:
        with suppress(psutil.Error):
            self._family[1:] = self._family[0].children(recursive=True)

    def _resident_bytes(self) -> int:
        total = 0
        for process in self._family:
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def _cause_of_death(self) -> str:
        time.sleep(_GRACE_SECONDS)
        self.stop()
        code = self._process.returncode
        cause = f"exit status {code}"
        if code < 0:
            cause = f"signal {-code} ({signal.strsignal(-code)})"
        last_words = self._output.decode(errors="replace").strip().rpartition("\n")[2][-200:]
        return f"ended with {cause}" + (f", having printed {last_words!r}," if last_words else "")

    def _send(self) -> None:
        with suppress(OSError), cast(IO[bytes], self._process.stdin) as pipe:
            while (request := self._requests.get()) is not None:
                pickle.dump(request, pipe)
                pipe.flush()

    def _receive(self) -> None:
        with (
            suppress(EOFError, OSError, pickle.UnpicklingError),
            cast(IO[bytes], self._process.stdout) as pipe,
        ):
            while True:
                self._messages.put(pickle.load(pipe))
        self._messages.put(None)

    def _keep_output(self) -> None:
        with cast(IO[bytes], self._process.stderr) as pipe:
            while chunk := os.read(pipe.fileno(), 1 << 16):
                self._output = (self._output + chunk)[-_KEPT_OUTPUT_BYTES:]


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
