"""The options that every solve takes: `threads`, `time_limit` and `progress`."""

import math
import os
import sys
import time
from collections.abc import Callable
from contextvars import ContextVar, Token
from typing import TYPE_CHECKING

from dotmark import _checks
from dotmark._errors import InputError, TimeLimitError

if TYPE_CHECKING:
    from rich.progress import Progress

#: How often a thread that waits looks at the clock and at signals.
POLL_SECONDS = 0.05
#: What `checkpoint` calls. It raises if the work is to end.
AT_CHECKPOINT: ContextVar[Callable[[], None] | None] = ContextVar("at_checkpoint", default=None)


def checkpoint() -> None:
    """For long loops that have no `Control` at hand."""
    if (look := AT_CHECKPOINT.get()) is not None:
        look()


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Control:
    """The clock and the progress line of one call. Long loops, in Rust too, call `tick`."""

    _limit = math.inf
    _display: "Progress | None" = None
    _watch: Token[Callable[[], None] | None] | None = None
    _to_cost: Callable[[float], float | None] | None = None
    _bracket: tuple[float, float] | None = None

    def __init__(
        self, threads: int | None = None, time_limit: float | None = None, progress: bool = False
    ) -> None:
        if threads is not None:
            threads = _checks.positive_integer("threads", threads)
        self.threads = 1 if threads == 1 else min(usable_cores(), threads or sys.maxsize)
        if not (time_limit is None or _checks.is_unlimited(time_limit)):
            self._limit = _checks.positive_number("time_limit", time_limit)
        if callable(progress):
            raise InputError("progress must be True or False, not a function")
        self._progress = progress
        self._start = time.perf_counter()

    def __enter__(self) -> "Control":
        if self._progress:
            self._display = _start_display()
        if self._limit < math.inf:
            self._watch = AT_CHECKPOINT.set(self.tick)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._watch is not None:
            AT_CHECKPOINT.reset(self._watch)
        if self._display is not None:
            self._display.stop()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        """Seconds until the time limit; infinite without one."""
        return max(0.0, self._limit - self.elapsed)

    def begin_solve(self, to_cost: Callable[[float], float | None]) -> None:
        """`to_cost` turns the bounds that it reports into the caller's units."""
        self._to_cost, self._bracket = to_cost, None
        self.tick()

    def narrow(self, lower: float, upper: float) -> None:
        """The optimum is proven to lie between these."""
        low, high = map(self._to_cost, (lower, upper)) if self._to_cost else (None, None)
        if low is not None and high is not None:
            self._bracket = low, high

    def _bracket_note(self) -> str:
        if self._bracket is None:
            return ""
        return "; the cost is between {:.9g} and {:.9g}".format(*self._bracket)

    def tick(self, status: str | None = None) -> None:
        """Show `status`, and raise if the time is up."""
        if time.perf_counter() - self._start >= self._limit:
            raise self.time_limit_error()
        if self._display is not None and status is not None:
            self._display.update(
                self._display.task_ids[0], description=status + self._bracket_note()
            )

    def time_limit_error(self, bracket: tuple[float, float] | None = None) -> TimeLimitError:
        """With the last bounds that were reported, unless a final `bracket` is known."""
        self._bracket = bracket or self._bracket
        reason = f"time_limit of {self._limit:g} s reached before the answer"
        error = TimeLimitError(reason + self._bracket_note())
        error.lower_bound, error.upper_bound = self._bracket or (None, None)
        return error


class AtCheckpoints(Control):
    """For Rust, where the caller has no `Control` at hand."""

    def tick(self, status: str | None = None) -> None:
        checkpoint()


def _start_display() -> "Progress":
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    display = Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
    display.add_task("solving", total=None)
    display.start()
    return display
