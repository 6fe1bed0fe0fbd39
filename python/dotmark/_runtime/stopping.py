"""Keeping to the time limit in work that cannot look at the clock.

A decoder may spend seconds in one call, and a pipe may stay silent for ever. So such work has a
thread of its own, which the caller leaves behind when the time is up.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from typing import TypeVar

from dotmark._runtime.control import AT_CHECKPOINT, POLL_SECONDS, Control

Result = TypeVar("Result")


def in_time(work: Callable[[], Result], control: Control) -> Result:
    """The result of `work`, or `TimeLimitError` as soon as the time is up."""
    if control.remaining == math.inf:
        return work()
    outcome: Future[Result] = Future()
    abandoned = threading.Event()

    def end_if_abandoned() -> None:
        if abandoned.is_set():
            raise CancelledError

    def run() -> None:
        AT_CHECKPOINT.set(end_if_abandoned)
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=run, name="dotmark-read", daemon=True).start()
        while not wait([outcome], POLL_SECONDS).done:
            control.tick()
    finally:
        abandoned.set()
    return outcome.result()
