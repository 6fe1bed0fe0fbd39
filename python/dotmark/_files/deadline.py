"""Keeping to the time limit while a file is read.

A decoder may spend seconds in one call, and a pipe may stay silent for ever. So the reading has a
thread of its own, which the caller leaves behind when the time is up.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from contextvars import ContextVar
from typing import TypeVar

from dotmark._control import Control

Result = TypeVar("Result")

_POLL_SECONDS = 0.05

_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


def read_in_time(read: Callable[[], Result], control: Control) -> Result:
    """The result of `read`, or `TimeLimitError` as soon as the time is up."""
    if control.remaining == math.inf:
        return read()
    outcome: Future[Result] = Future()
    abandoned = threading.Event()

    def work() -> None:
        _abandoned.set(abandoned)
        try:
            outcome.set_result(read())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=work, name="dotmark-read", daemon=True).start()
        while not wait([outcome], _POLL_SECONDS).done:
            control.tick()
    finally:
        abandoned.set()
    return outcome.result()


def checkpoint() -> None:
    """Long loops call this, so that a reading ends once nobody waits for it."""
    abandoned = _abandoned.get()
    if abandoned is not None and abandoned.is_set():
        raise CancelledError
