"""The worker process. It reads requests on standard input and reports on standard output.

    request (method, p, conditions, None)  ->  Stage.LOADING, Outcome
    request (method, p, conditions, task)  ->  Stage.LOADING, Stage.SOLVING, seconds, Outcome

An Outcome ends the exchange, and comes early if something fails.
"""

import enum
import faulthandler
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any, NoReturn

from dotmark._errors import DotmarkError, InputError, UnavailableError
from dotmark._methods import METHODS
from dotmark._runtime.child import take_pipes
from dotmark.benchmark._records import Outcome, Status
from dotmark.benchmark._runner import machine
from dotmark.benchmark._runner.judge import judge
from dotmark.benchmark._runner.solvers import is_users, load_solver
from dotmark.benchmark._runner.task import Conditions, Task

# A worker on a cluster outlives a run that was killed, but only by this long.
_IDLE_SECONDS = 120
# What loading a solver, or checking its answer, may take however short the time limit is.
_LEAST_PATIENCE = 120


class Stage(enum.Enum):
    LOADING = "loading the solver"
    SOLVING = "solving"
    CHECKING = "checking the answer"

    def seconds(self, conditions: Conditions) -> float:
        if self is Stage.SOLVING:
            return conditions.seconds
        return max(conditions.seconds, _LEAST_PATIENCE)


def serve() -> NoReturn:
    _claim = machine.take_core()
    inbound, outbound = take_pipes()
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbound, requests), daemon=True).start()

    def report(message: Stage | float | Outcome) -> None:
        pickle.dump(message, outbound)
        outbound.flush()

    with suppress(queue.Empty, BrokenPipeError):
        while True:
            method, p, conditions, task = requests.get(timeout=_IDLE_SECONDS)
            # Ends an orphan even when its solver holds the GIL, which stops `_listen`.
            longest = sum(stage.seconds(conditions) for stage in Stage)
            faulthandler.dump_traceback_later(min(longest + 10, threading.TIMEOUT_MAX), exit=True)
            outcome = _attempt(method, p, conditions, task, report)
            faulthandler.cancel_dump_traceback_later()
            report(outcome)
    _leave()


def signed(outcome: Outcome, method: str) -> Outcome:
    """`outcome` with this machine and its versions."""
    if is_users(method):
        package: str | None = method.partition(":")[0].partition(".")[0]
    else:
        package = METHODS[method].package if method in METHODS else None
    return replace(outcome, machine=machine.machine(), versions=machine.versions(package))


def _listen(inbound: IO[bytes], requests: "queue.SimpleQueue[Any]") -> None:
    try:
        while True:
            requests.put(pickle.load(inbound))
    finally:
        _leave()  # The run has ended, or was killed.


def _leave() -> NoReturn:
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)  # With whatever the solver has started.
    os._exit(0)


def _attempt(
    method: str,
    p: float,
    conditions: Conditions,
    task: Task | None,
    report: Callable[[Stage | float], None],
) -> Outcome:
    report(Stage.LOADING)
    try:
        solver = load_solver(method, p, conditions.folder)
        if task is None:
            return Outcome(status="ok")
        source, target = task.source.copy(), task.target.copy()
        report(Stage.SOLVING)
        start = time.perf_counter()
        answer = solver(source, target)
        seconds = time.perf_counter() - start
    except (Exception, SystemExit) as error:
        return Outcome(status=_status(error), message=_describe(error))

    report(seconds)
    try:
        return replace(judge(answer, task), seconds=seconds)
    except Exception as error:
        return Outcome(status="unverified", message=_describe(error), seconds=seconds)


def _status(error: BaseException) -> Status:
    if isinstance(error, MemoryError):
        return "memory"
    return "refused" if isinstance(error, InputError | UnavailableError) else "error"


def _describe(error: BaseException) -> str:
    if isinstance(error, DotmarkError):
        return str(error)
    text = f"{type(error).__name__}: {error}"[:500]
    frame = traceback.extract_tb(error.__traceback__)[-1]
    if frame.filename.startswith(("<", os.path.dirname(__file__))):
        return text
    return f"{text} ({os.path.basename(frame.filename)}, line {frame.lineno})"
