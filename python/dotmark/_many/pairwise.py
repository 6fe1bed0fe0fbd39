"""The distances between all pairs of two collections, or between partners."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dotmark._checks import Floats, Mask
from dotmark._errors import InputError
from dotmark._ground.sphere import GreatCircle
from dotmark._many.collection import Images, Item
from dotmark._many.dispatch import control_for, dispatching, progress_line
from dotmark._many.intake import USUAL_P, Intake, arranged, checked, needs_own_check
from dotmark._many.solver import Job, Members, Pairs
from dotmark._methods import Settings
from dotmark._problem.options import Mass
from dotmark._runtime.control import Control
from dotmark._runtime.memory import require_memory
from dotmark._solution.solution import Solution
from dotmark._space.graph import Graph
from dotmark._space.missing import Missing

# The matrix is filled in squares with this side, so that a batch needs few items.
_TILE = 128


def pairwise(
    images: Images,
    others: Images | None = None,
    *,
    cost: Any = None,
    points: ArrayLike | None = None,
    graph: Graph | None = None,
    out: Floats | None = None,
    empty: str = "refuse",
    executor: Executor | None = None,
    p: float = USUAL_P,
    metric: str | GreatCircle = "euclidean",
    spacing: ArrayLike = 1,
    periodic: bool | Sequence[bool] = False,
    period: Any = None,
    cutoff: float | None = None,
    missing: Missing = "refuse",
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
    invert: bool = False,
    channel: str | int | None = None,
    nodata: float | None = None,
) -> Floats:
    """The matrix of distances from each of `images` to each of `others`.

    Args:
        images: Arrays of masses, `Grid` or `Cloud` objects, or names of files; or one array whose
            first axis counts them; or the name of one file, for its time steps. All are read and
            checked before the first solve.
        others: The same. Without it, the images are compared with each other.
        cost, points, graph: A ground that all items share: a cost matrix, the coordinates of its
            bins, or a `Graph`. Each collection is then a dense or SciPy sparse matrix, with a row
            of masses per item. On a graph, `p` is 1 unless it is given, as in `solve_graph`.
        out: An array or memory map of 64-bit floats to fill. Entries that are not NaN are kept.
        empty: What an item without mass gets. "refuse": an error. "nan": the distance NaN.
        executor: Any `concurrent.futures` executor or Dask client, which is left running. By
            default the pairs are solved on threads of this process.
        threads: The number of cores to use, by default all. With an executor, the threads of
            each solve, by default one.
        start: A solution that each pair may begin from.
        time_limit: Seconds for the whole matrix.
        variable, select, invert, channel, nodata: How to read each file, as in `read_image`.
        over: For one file, the axis to run over if it is not that of time.

    The other options are those of `solve_grid` and `solve_points`.

    Raises:
        UnavailableError: The executor was shut down, or broke down, before the last pair.

    Example:
        >>> dm.pairwise([[[1, 0, 0]], [[0, 1, 0]], [[0, 0, 1]]])
        array([[0., 1., 2.],
               [1., 0., 1.],
               [2., 1., 0.]])
    """
    intake = Intake(dict(locals()))
    with control_for(executor, threads, time_limit, progress) as control:
        given = {"images": images} | ({} if others is None else {"others": others})
        if intake.job.shared is not None:
            intake.job.shared.require_sides(len(given))
        sides = checked(intake.gather(given, control), intake.job, control)
        return distance_matrix(sides, intake.job, control, executor, out)


def paired(
    items: Images,
    others: Images,
    *,
    cost: Any = None,
    points: ArrayLike | None = None,
    graph: Graph | None = None,
    out: Floats | None = None,
    empty: str = "refuse",
    executor: Executor | None = None,
    p: float = USUAL_P,
    metric: str | GreatCircle = "euclidean",
    spacing: ArrayLike = 1,
    periodic: bool | Sequence[bool] = False,
    period: Any = None,
    cutoff: float | None = None,
    missing: Missing = "refuse",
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
    invert: bool = False,
    channel: str | int | None = None,
    nodata: float | None = None,
) -> Floats:
    """The distance from each of `items` to the one of `others` that has the same index.

    Items and options are those of `pairwise`.

    Example:
        >>> dm.paired([[1, 0, 0], [0, 1, 0]], [[0, 0, 1], [0, 0, 1]])
        array([2., 1.])
    """
    intake = Intake(dict(locals()))
    job = intake.job
    with control_for(executor, threads, time_limit, progress) as control:
        first, second = arranged(intake.gather({"items": items, "others": others}, control))
        if len(first) != len(second):
            raise InputError(f"items has {len(first)} members, and others has {len(second)}")
        # Each pair is a problem of its own, which need not fit with any other.
        if needs_own_check(first + second, job):
            pairs = [checked([[a], [b]], job, control) for a, b in zip(first, second, strict=True)]
            first, second = ([pair[side][0] for pair in pairs] for side in (0, 1))
        else:
            first, second = checked([first, second], job, control)
        rows, columns = Members(first, job), Members(second, job)
        distances = _output(out, (len(first),))
        numbers = np.flatnonzero(np.isnan(distances) & ~rows.are_void & ~columns.are_void)

        def store(pairs: Pairs, found: Floats) -> None:
            distances[pairs.rows] = found

        with dispatching(job, (rows, columns), len(numbers), control, executor) as dispatcher:
            status = _status(len(numbers), control)
            dispatcher.solve([Pairs(numbers, numbers)], len(numbers), store, status)
        return distances


def distance_matrix(
    sides: list[list[Item]],
    job: Job,
    control: Control,
    executor: Executor | None = None,
    out: Floats | None = None,
) -> Floats:
    """Between the checked items of two sides, or among those of one."""
    rows = Members(sides[0], job)
    columns = Members(sides[1], job) if len(sides) > 1 else rows
    is_symmetric = columns is rows and job.is_symmetric
    matrix = _output(out, (len(rows.items), len(columns.items)))

    def open_tiles() -> Iterator[tuple[int, int, Mask]]:
        for top in range(0, matrix.shape[0], _TILE):
            for left in range(top if is_symmetric else 0, matrix.shape[1], _TILE):
                control.tick()
                down, across = slice(top, top + _TILE), slice(left, left + _TILE)
                is_open = np.isnan(matrix[down, across])
                is_open &= ~rows.are_void[down, None] & ~columns.are_void[across]
                yield top, left, np.triu(is_open, 1 + top - left) if is_symmetric else is_open

    def blocks() -> Iterator[Pairs]:
        for top, left, is_open in open_tiles():
            down, across = np.nonzero(is_open)
            yield Pairs(down + top, across + left)

    def store(pairs: Pairs, distances: Floats) -> None:
        matrix[pairs.rows, pairs.columns] = distances
        if is_symmetric:
            matrix[pairs.columns, pairs.rows] = distances

    if is_symmetric:
        _mirror(matrix, rows.are_void, is_new=out is None)
    count = sum(int(np.count_nonzero(is_open)) for *_, is_open in open_tiles())
    with dispatching(job, (rows, columns), count, control, executor) as dispatcher:
        dispatcher.solve(blocks(), count, store, _status(count, control))
    return matrix


def _output(out: Floats | None, shape: tuple[int, ...]) -> Floats:
    if out is None:
        require_memory(8 * np.prod(shape, dtype=float), "the matrix of distances")
        return np.full(shape, np.nan)
    is_array = isinstance(out, np.ndarray) and not isinstance(out, np.ma.MaskedArray | np.matrix)
    if not (is_array and out.dtype == np.float64 and out.shape == shape and out.flags.writeable):
        raise InputError(
            f"out must be a writable array of 64-bit floats with the shape {shape}, and NaN where "
            "a distance is wanted"
        )
    return out


def _mirror(matrix: Floats, are_void: Mask, *, is_new: bool) -> None:
    """Fills in the diagonal, and what is known on one side of it."""
    own = np.flatnonzero(np.isnan(matrix.diagonal()) & ~are_void)
    matrix[own, own] = 0
    for top in range(0, 0 if is_new else len(matrix), _TILE):
        for left in range(0, len(matrix), _TILE):
            down, across = slice(top, top + _TILE), slice(left, left + _TILE)
            tile = matrix[down, across]
            np.copyto(tile, matrix[across, down].T, where=np.isnan(tile))


def _status(count: int, control: Control) -> Callable[[int], str]:
    began = control.elapsed
    return lambda done: progress_line(done, count, "pairs", control.elapsed - began)
