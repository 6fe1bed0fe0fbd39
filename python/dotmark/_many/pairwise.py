"""The distances between all pairs of a collection, in batches on an executor."""

import os
import queue
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._files.contents import ReadOptions
from dotmark._ground.sphere import GreatCircle
from dotmark._many.collection import (
    Builder,
    Gatherer,
    Images,
    Item,
    checked_pairs,
    in_one_unit,
    model_of,
    naming,
    require_alike,
    unplaced_on_sphere,
)
from dotmark._many.executors import Solved, Workers, can_copy, workers_of
from dotmark._methods import Settings, choose
from dotmark._problem.build import build
from dotmark._problem.doubts import Warn, warn_caller
from dotmark._problem.options import Mass, Options
from dotmark._reduce.reduction import Start
from dotmark._runtime.control import POLL_SECONDS, Control
from dotmark._runtime.memory import require_memory, when_memory_allows
from dotmark._runtime.threads import Stop, StoppableControl
from dotmark._solution.solution import Solution
from dotmark._solution.start import start_from
from dotmark._solve import run
from dotmark._space.grid import Grid

# A batch holds about this many pixels: enough work to hide the cost of sending it.
_BATCH_PIXELS = 1 << 15
# Batches are smaller where a worker would get fewer than this, so that all finish together.
_BATCHES_PER_WORKER = 64


def pairwise(
    images: Images,
    others: Images | None = None,
    *,
    executor: Executor | None = None,
    p: float = 2,
    metric: str | GreatCircle = "euclidean",
    spacing: ArrayLike = 1,
    periodic: bool | Sequence[bool] = False,
    cutoff: float | None = None,
    missing: str = "refuse",
    density: bool = False,
    negative: str = "refuse",
    mass: Mass = "normalize",
    rtol: float = 0,
    start: Solution | None = None,
    method: str | Settings = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool = False,
    variable: str | None = None,
    select: Mapping[str, int | str] | None = None,
    over: str | None = None,
) -> Floats:
    """The matrix of distances from each of `images` to each of `others`.

    Args:
        images: Arrays of masses, grids or names of files; or one array whose first axis counts
            them; or the name of one file, for its time steps. All are read and checked before
            the first solve.
        others: The same. Without it, the images are compared with each other, each pair once.
        executor: Any `concurrent.futures` executor, which is left running. By default the pairs
            are solved on threads of this process.
        threads: The number of cores to use, by default all. With an executor, the threads of
            each solve, by default one.
        start: A solution that each pair may begin from.
        time_limit: Seconds for the whole matrix.
        variable, select: What to take of each file, as in `read_grid`.
        over: For one file, the axis to run over if it is not that of time.

    The other options are those of `solve_grid`.

    Raises:
        UnavailableError: The executor was shut down, or broke down, before the last pair.

    Example:
        >>> dm.pairwise([[[1, 0, 0]], [[0, 1, 0]], [[0, 0, 1]]])
        array([[0., 1., 2.],
               [1., 0., 1.],
               [2., 1., 0.]])
    """
    options = Options.among(locals())
    control = Control(threads, time_limit, progress)
    if executor is not None:
        if isinstance(executor, type) or not hasattr(executor, "submit"):
            raise InputError(
                f"executor must be a concurrent.futures executor, not {executor!r:.60}"
            )
        control.threads = threads or 1
    reading = ReadOptions(placed=True if options.radius else None).choosing(variable, select)
    gatherer = Gatherer(reading, over or "", options, control)
    if over is not None and not any(isinstance(x, str | os.PathLike) for x in (images, others)):
        raise InputError("over has no meaning unless images or others is the name of one file")
    with control:
        rows = gatherer.gather("images", images)
        columns = None if others is None else gatherer.gather("others", others)
        if (variable is not None or select) and not gatherer.from_files:
            raise InputError("variable and select have no meaning without files")
        require_alike(gatherer.from_files)
        for item in gatherer.from_files if options.radius else ():
            if not isinstance(item.data, Grid):
                raise unplaced_on_sphere(item)
        builder = partial(build, options=options)
        return distance_matrix(rows, columns, builder, method, control, executor, start_from(start))


def distance_matrix(
    rows: list[Item],
    columns: list[Item] | None,
    build: Builder,
    method: str | Settings,
    control: Control,
    executor: Executor | None = None,
    start: Start | None = None,
    warn: Warn = warn_caller,
) -> Floats:
    first = model_of(rows + (columns or []))
    rows, columns = in_one_unit(rows, first), columns and in_one_unit(columns, first)
    for problem in checked_pairs(rows + (columns or []), build, warn, control):
        choose(method, problem)

    schedule = _Schedule(rows, columns)
    require_memory(8 * len(rows) * len(schedule.columns), "the matrix of distances")
    matrix = np.zeros((len(rows), len(schedule.columns)))
    stop = Stop()
    with ExitStack() as stack:
        threads = control.threads
        if executor is None:
            workers = max(1, min(threads, schedule.pairs))
            executor = stack.enter_context(ThreadPoolExecutor(workers, "dotmark"))
            threads //= workers
        stack.callback(stop.set)
        solver = _Solver(build, method, start, threads, stop)
        _fill(matrix, schedule, workers_of(executor), solver, control)
    return matrix


class _Schedule:
    """The pairs to solve, handed out as runs of columns within a row."""

    def __init__(self, rows: list[Item], columns: list[Item] | None) -> None:
        self.symmetric = columns is None
        self.rows, self.columns = (
            [item._replace(labelled=None) for item in side] for side in (rows, columns or rows)
        )
        self.pairs = len(rows) * len(columns) if columns else len(rows) * (len(rows) - 1) // 2
        self._largest = max(item.size for item in self.rows + self.columns)
        self._row = 0
        self._column = 1 if self.symmetric else 0
        self.left = self.pairs

    def batch_length(self, workers: int) -> int:
        fair_share = self.pairs // (workers * _BATCHES_PER_WORKER)
        return max(1, min(_BATCH_PIXELS // self._largest, fair_share))

    def batch_pixels(self, length: int) -> int:
        return (length + 1) * self._largest

    def take(self, length: int) -> tuple[int, slice]:
        if self._column == len(self.columns):
            self._row += 1
            self._column = self._row + 1 if self.symmetric else 0
        span = slice(self._column, min(self._column + length, len(self.columns)))
        self._column = span.stop
        self.left -= span.stop - span.start
        return self._row, span


def _fill(
    matrix: NDArray[np.float64],
    schedule: _Schedule,
    workers: Workers,
    solver: "_Solver",
    control: Control,
) -> None:
    pending: dict[Future[Solved], tuple[int, slice]] = {}
    finished: queue.SimpleQueue[Future[Solved]] = queue.SimpleQueue()
    solved = 0
    try:
        while solved < schedule.pairs:
            workers.recount(pending)
            length = schedule.batch_length(workers.to_share_among())
            pixels = schedule.batch_pixels(length)
            most_pending = workers.most_pending(pixels)
            while schedule.left and len(pending) < most_pending:
                if pending and not can_copy(pixels):
                    break
                control.tick()
                row, span = schedule.take(length)
                batch = schedule.rows[row], schedule.columns[span], control.remaining
                future = workers.submit(solver.solve, *batch)
                pending[future] = row, span
                future.add_done_callback(finished.put)
            control.tick(_status(solved, schedule.pairs, control.elapsed))
            try:
                future = finished.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            row, span = pending.pop(future)
            control.tick()  # A batch that ran out of time knows only what was left of it.
            distances = workers.result(future).distances
            matrix[row, span] = distances
            if schedule.symmetric:
                matrix[span, row] = distances
            solved += len(distances)
        control.tick(_status(solved, schedule.pairs, control.elapsed))
    finally:
        workers.cancel(pending)


def _status(solved: int, pairs: int, seconds: float) -> str:
    status = f"{solved:,} of {pairs:,} pairs"
    if not 0 < solved < pairs:
        return status
    minutes, seconds = divmod(round(seconds * (pairs - solved) / solved), 60)
    return f"{status}, about {minutes}:{seconds:02} left"


@dataclass(frozen=True)
class _Solver:
    """What a worker needs to solve a batch."""

    build: Builder
    method: str | Settings
    start: Start | None
    threads: int
    stop: Stop

    def solve(self, source: Item, targets: list[Item], seconds: float) -> Solved:
        began = time.time()
        control = StoppableControl(self.threads, seconds, self.stop)
        distances: list[float] = []

        def solve_the_rest() -> None:
            for target in targets[len(distances) :]:
                control.tick()
                with naming(source, target):
                    problem = self.build(source.data, target.data, warn=None)
                    distances.append(run(problem, self.method, control, self.start).distance)

        when_memory_allows(solve_the_rest, control.tick)
        return Solved(distances, began, time.time())
