"""Running a solver in a thread, so that Ctrl-C and the time limit can stop it.

That thread makes, solves, reads and frees the solver's model. The caller's thread only asks it to
stop, so no exception there can free a model that is in use.
"""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from types import FrameType
from typing import TypeVar

from dotmark._errors import TooLargeError
from dotmark._runtime.control import Control

_T = TypeVar("_T")

THREAD_NAME = "dotmark-lp"
_POLL_SECONDS = 0.05
# A solver that takes longer than this to heed a request to stop is left to end by itself.
_GRACE_SECONDS = 1.0


class Stop:
    """A request to stop, from the caller's thread to the solver's."""

    def __init__(self) -> None:
        self.requested = False
        self._abort: Callable[[], object] | None = None
        self._lock = threading.Lock()

    def request(self) -> None:
        with self._lock:
            self.requested = True
            if self._abort is not None:
                self._abort()

    def check(self) -> None:
        """End the solver's thread if it was asked to stop."""
        if self.requested:
            raise CancelledError

    @contextmanager
    def calling(self, abort: Callable[[], object]) -> Iterator[None]:
        """Pass requests on to `abort` inside the block, and never after it."""
        with self._lock:
            self.check()
            self._abort = abort
        try:
            yield
        finally:
            with self._lock:
                self._abort = None


@contextmanager
def ctrl_c_held() -> Iterator[list[BaseException]]:
    """Collect what the handler of Ctrl-C raises, and raise it when the block ends.

    Raised at a chance moment, it can leave a lock of `threading` taken or a package half imported,
    or be lost in a finaliser.
    """
    raised: list[BaseException] = []
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield raised
        return

    def hold(number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            raised.append(error)

    try:
        signal.signal(signal.SIGINT, hold)
        yield raised
    finally:
        # The handler may have installed a successor.
        if signal.getsignal(signal.SIGINT) is hold:
            signal.signal(signal.SIGINT, handler)
        if raised:
            raise raised[0] from None


def supervise(work: Callable[[Stop], _T], control: Control) -> _T:
    """The result of `work`, which runs in a new thread and should end soon after a `Stop`."""
    outcome: Future[_T] = Future()
    with ctrl_c_held() as interruptions:
        _run_thread(work, outcome, control, interruptions)
    control.tick()
    return outcome.result()


def _run_thread(
    work: Callable[[Stop], _T],
    outcome: Future[_T],
    control: Control,
    interruptions: list[BaseException],
) -> None:
    stop = Stop()

    def run() -> None:
        try:
            outcome.set_result(work(stop))
        except BaseException as error:
            outcome.set_exception(error)

    # Not a daemon: Python kills those at exit, which aborts the process if one is inside C++.
    thread = threading.Thread(target=run, name=THREAD_NAME, daemon=False)
    try:
        _start(thread)
        while thread.is_alive() and not interruptions:
            control.tick("solving the linear program")
            thread.join(_POLL_SECONDS)
    finally:
        _wind_down(thread, stop)


def _start(thread: threading.Thread) -> None:
    try:
        thread.start()
    except RuntimeError as error:
        raise TooLargeError(f"there is no room for the solver's thread: {error}") from error


def _wind_down(thread: threading.Thread, stop: Stop) -> None:
    deadline = time.monotonic() + _GRACE_SECONDS
    stop.request()
    while thread.is_alive() and time.monotonic() < deadline:
        thread.join(_POLL_SECONDS)
        # A solver may forget a request that came just before it began.
        stop.request()
