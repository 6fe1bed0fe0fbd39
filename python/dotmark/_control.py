"""The options that every solve takes: `threads`, `time_limit` and `progress`."""

import math
import os
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from dotmark import _checks
from dotmark._errors import InputError, TimeLimitError

if TYPE_CHECKING:
    from rich.progress import Progress


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Control:
    """The clock and the progress line of one call. Long loops, in Rust too, call `tick`."""

    __slots__ = ("_bracket", "_display", "_limit", "_progress", "_start", "_to_cost", "threads")

    def __init__(
        self, threads: int | None = None, time_limit: float | None = None, progress: bool = False
    ) -> None:
        self.threads = usable_cores()
        if threads is not None:
            self.threads = min(self.threads, _checks.positive_integer("threads", threads))
        self._limit = math.inf
        if time_limit is not None and not (
            isinstance(time_limit, float) and time_limit == math.inf
        ):
            self._limit = _checks.positive_number("time_limit", time_limit)
        if callable(progress):
            raise InputError("progress must be True or False, not a function")
        self._progress = progress
        self._display: Progress | None = None
        self.expect_brackets(None)
        self._start = time.perf_counter()

    def __enter__(self) -> "Control":
        if self._progress:
            self._display = _start_display()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._display is not None:
            self._display.stop()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        """Seconds until the time limit; infinite without one."""
        return max(0.0, self._limit - self.elapsed)

    def expect_brackets(self, to_cost: Callable[[float], float] | None) -> None:
        """A solve begins. `to_cost` turns the bounds that it reports into the caller's units."""
        self._to_cost = to_cost
        self._bracket: tuple[float, float] | None = None

    def narrow(self, lower: float, upper: float) -> None:
        """The optimum is proven to lie between these."""
        if self._to_cost is not None:
            self._bracket = self._to_cost(lower), self._to_cost(upper)

    def _bracket_note(self) -> str:
        if self._bracket is None:
            return ""
        return "; the cost is between {:.9g} and {:.9g}".format(*self._bracket)

    def tick(self, status: str | None = None) -> None:
        """Show `status`, and raise if the time is up."""
        if self.elapsed >= self._limit:
            raise self.time_limit_error()
        if self._display is not None and status is not None:
            self._display.update(
                self._display.task_ids[0], description=status + self._bracket_note()
            )

    def time_limit_error(self) -> TimeLimitError:
        reason = f"time_limit of {self._limit:g} s reached before the answer"
        error = TimeLimitError(reason + self._bracket_note())
        error.lower_bound, error.upper_bound = self._bracket or (None, None)
        return error


def _start_display() -> "Progress":
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    display = Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
    display.add_task("solving", total=None)
    display.start()
    return display
