"""Several solves at once, on threads of this process."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from functools import partial
from typing import TypeVar

from dotmark._runtime.control import POLL_SECONDS, Control
from dotmark._runtime.memory import when_memory_allows

T = TypeVar("T")


class Stop(threading.Event):
    """Ends the solves in this process. Sent to another, it arrives as one that is never set."""

    def __reduce__(self) -> tuple[type["Stop"], tuple[()]]:
        return Stop, ()


class StoppableControl(Control):
    def __init__(self, threads: int, time_limit: float, stop: Stop) -> None:
        super().__init__(threads, max(time_limit, POLL_SECONDS))
        self._stop = stop

    def tick(self, status: str | None = None) -> None:
        if self._stop.is_set():
            raise CancelledError
        super().tick(status)


def side_by_side(
    work: Callable[[int, Control], T], count: int, control: Control, status: str = ""
) -> list[T]:
    """The results of `work` for the numbers up to `count`. The first error ends all of it.

    The progress line shows `status`, and then how many are done.
    """
    results: dict[int, T] = {}
    workers, stop = min(control.threads, count), Stop()

    def tick() -> None:
        control.tick(f"{status}{len(results):,} of {count:,} solves")

    if workers <= 1:
        for number in range(count):
            tick()
            results[number] = work(number, control)
        return list(results.values())

    def serve(numbers: Iterator[int]) -> None:
        own = StoppableControl(control.threads // workers, control.remaining, stop)
        for number in numbers:
            results[number] = when_memory_allows(partial(work, number, own), own.tick)

    numbers = iter(range(count))
    with ThreadPoolExecutor(workers, "dotmark") as executor:
        try:
            pending = {executor.submit(serve, numbers) for _ in range(workers)}
            while pending:
                done, pending = wait(pending, POLL_SECONDS, FIRST_EXCEPTION)
                tick()  # A solve that ran out of time knows only what was left of it.
                for future in done:
                    future.result()
        finally:
            stop.set()
    return [results[number] for number in range(count)]
