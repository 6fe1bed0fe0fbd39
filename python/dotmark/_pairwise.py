"""The distances between all pairs of a collection, in batches on an executor."""

import os
import queue
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dotmark import _checks
from dotmark._checks import Floats
from dotmark._control import Control
from dotmark._errors import DotmarkError, InputError
from dotmark._files.read import FilePath, read_image
from dotmark._memory import require_memory, when_memory_allows
from dotmark._methods import Settings, choose
from dotmark._problem import Problem
from dotmark._solve import grid_problem, run

# A batch holds about this many pixels: enough work to hide the cost of sending it.
_BATCH_PIXELS = 1 << 15
# Batches are smaller where a thread would get fewer than this, so that all finish together.
_BATCHES_PER_THREAD = 64
# Submitted batches are limited in number and in pixels, since an executor may copy them.
_MOST_PENDING = 1024
_MOST_PENDING_PIXELS = 1 << 25
_POLL_SECONDS = 0.1


class Item(NamedTuple):
    """A member of a collection, under the name by which errors refer to it."""

    name: str
    data: Any
    size: int


def pairwise(
    images: Iterable[ArrayLike | FilePath],
    others: Iterable[ArrayLike | FilePath] | None = None,
    *,
    executor: Executor | None = None,
    p: float = 2,
    metric: str = "euclidean",
    spacing: ArrayLike = 1,
    mass: str = "normalize",
    method: str | Settings = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Floats:
    """The matrix of distances from each of `images` to each of `others`.

    Args:
        images: Arrays of masses or names of files, or one array whose first axis counts them.
            All are read and checked before the first solve.
        others: The same. Without it, the images are compared with each other, each pair once.
        executor: Any `concurrent.futures` executor, which is left running. By default the pairs
            are solved on threads of this process.
        threads: The number of cores to use, by default all. With an executor, the threads of
            each solve, by default one.
        time_limit: Seconds for the whole matrix.

    The other options are those of `solve_grid`.
    """
    control = Control(threads, time_limit, progress)
    if executor is not None:
        if isinstance(executor, type) or not hasattr(executor, "submit"):
            raise InputError(
                f"executor must be a concurrent.futures executor, not {executor!r:.60}"
            )
        control.threads = threads or 1
    pose = partial(grid_problem, p=p, metric=metric, spacing=spacing, mass=mass)
    with control:
        rows = _gather("images", images, control)
        columns = None if others is None else _gather("others", others, control)
        return distance_matrix(rows, columns, pose, method, control, executor)


def _gather(name: str, images: Iterable[ArrayLike | FilePath], control: Control) -> list[Item]:
    if isinstance(images, str | bytes | Mapping | Set) or not np.iterable(images):
        raise InputError(f"{name} must be a list of arrays or of file names, not {images!r:.60}")
    if hasattr(images, "columns"):
        images = np.asarray(images)  # Iterating over a data frame gives its headings.
    items = []
    for index, image in enumerate(images):
        control.tick(f"reading {name}[{index}]")
        if isinstance(image, str | os.PathLike):
            label, array = os.fspath(image), read_image(image)
        else:
            label = f"{name}[{index}]"
            array = _checks.real_array(label, image)
            # A generator may hand out one buffer again and again.
            array = array.copy() if isinstance(images, Iterator) else array
        if not 1 <= array.ndim <= 3:
            raise InputError(f"{label} must have 1, 2 or 3 axes, not the shape {array.shape}")
        _checks.check_masses(label, array)
        items.append(Item(label, array, array.size))
    if not items:
        raise InputError(f"{name} is empty")
    return items


def distance_matrix(
    rows: list[Item],
    columns: list[Item] | None,
    pose: Callable[[Any, Any], Problem],
    method: str | Settings,
    control: Control,
    executor: Executor | None = None,
) -> Floats:
    """`pose` makes the checked problem from the data of two items."""
    choose(method, pose(rows[0].data, rows[0].data).geometry)
    for item in rows[1:] + (columns or []):
        control.tick(f"checking {item.name}")
        with naming(rows[0], item):
            pose(rows[0].data, item.data)

    schedule = _Schedule(rows, columns, control.threads)
    require_memory(8 * len(rows) * len(schedule.columns), "the matrix of distances")
    matrix = np.zeros((len(rows), len(schedule.columns)))
    stop = _Stop()
    with ExitStack() as stack:
        threads = control.threads
        if executor is None:
            workers = max(1, min(threads, schedule.pairs))
            executor = stack.enter_context(ThreadPoolExecutor(workers, "dotmark"))
            threads //= workers
        stack.callback(stop.set)
        solver = _Solver(pose, method, threads, stop)
        _fill(matrix, schedule, executor, solver, control)
    return matrix


class _Schedule:
    """The pairs to solve, as runs of columns within a row."""

    def __init__(self, rows: list[Item], columns: list[Item] | None, threads: int) -> None:
        self.symmetric = columns is None
        self.rows, self.columns = rows, columns or rows
        self.pairs = len(rows) * len(columns) if columns else len(rows) * (len(rows) - 1) // 2
        largest = max(item.size for item in self.rows + self.columns)
        fair_share = self.pairs // (threads * _BATCHES_PER_THREAD)
        self._length = max(1, min(_BATCH_PIXELS // largest, fair_share))
        fitting = _MOST_PENDING_PIXELS // ((self._length + 1) * largest)
        self.most_pending = max(2 * threads, min(_MOST_PENDING, fitting))

    def __iter__(self) -> Iterator[tuple[int, slice]]:
        for row in range(len(self.rows)):
            for start in range(row + 1 if self.symmetric else 0, len(self.columns), self._length):
                yield row, slice(start, start + self._length)


def _fill(
    matrix: NDArray[np.float64],
    schedule: _Schedule,
    executor: Executor,
    solver: "_Solver",
    control: Control,
) -> None:
    waiting = iter(schedule)
    pending: dict[Future[list[float]], tuple[int, slice]] = {}
    finished: queue.SimpleQueue[Future[list[float]]] = queue.SimpleQueue()
    solved = 0
    try:
        while solved < schedule.pairs:
            for row, span in islice(waiting, schedule.most_pending - len(pending)):
                batch = schedule.rows[row], schedule.columns[span], control.remaining
                future = executor.submit(solver.distances, *batch)
                pending[future] = row, span
                future.add_done_callback(finished.put)
            control.tick(_status(solved, schedule.pairs, control.elapsed))
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            row, span = pending.pop(future)
            if future.exception() is not None:
                control.tick()  # A batch that ran out of time knows only what was left of it.
            distances = future.result()
            matrix[row, span] = distances
            if schedule.symmetric:
                matrix[span, row] = distances
            solved += len(distances)
        control.tick(_status(solved, schedule.pairs, control.elapsed))
    finally:
        for future in pending:
            future.cancel()


def _status(solved: int, pairs: int, seconds: float) -> str:
    status = f"{solved:,} of {pairs:,} pairs"
    if not 0 < solved < pairs:
        return status
    minutes, seconds = divmod(round(seconds * (pairs - solved) / solved), 60)
    return f"{status}, about {minutes}:{seconds:02} left"


class _Stop(threading.Event):
    """Ends the solves in this process. Sent to another, it arrives as one that is never set."""

    def __reduce__(self) -> tuple[type["_Stop"], tuple[()]]:
        return _Stop, ()


class _StoppableControl(Control):
    __slots__ = ("_stop",)

    def __init__(self, threads: int, time_limit: float, stop: _Stop) -> None:
        super().__init__(threads, time_limit)
        self._stop = stop

    def tick(self, status: str | None = None) -> None:
        if self._stop.is_set():
            raise CancelledError
        super().tick(status)


@dataclass(frozen=True)
class _Solver:
    """What a worker needs to solve a batch."""

    pose: Callable[[Any, Any], Problem]
    method: str | Settings
    threads: int
    stop: _Stop

    def distances(self, source: Item, targets: list[Item], seconds: float) -> list[float]:
        control = _StoppableControl(self.threads, max(seconds, _POLL_SECONDS), self.stop)
        distances = []
        for target in targets:
            control.tick()
            with naming(source, target):
                solve = partial(self._distance, source, target, control)
                distances.append(when_memory_allows(solve, control.tick))
        return distances

    def _distance(self, source: Item, target: Item, control: Control) -> float:
        return run(self.pose(source.data, target.data), self.method, control).distance


@contextmanager
def naming(source: Item, target: Item) -> Iterator[None]:
    try:
        yield
    except DotmarkError as error:
        raise type(error)(f"from {source.name} to {target.name}: {error}") from error
