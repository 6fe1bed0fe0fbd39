"""The distances of a batch of pairs: in Rust where that can be, and the rest one by one."""

import math
import time
from dataclasses import dataclass

import numpy as np

from dotmark._checks import Floats, Integers
from dotmark._many.collection import Builder, Item, naming
from dotmark._many.executors import Parcel, Solved
from dotmark._many.packed import Native, Packed, may_pack, pack
from dotmark._many.shared import Shared
from dotmark._methods import Settings
from dotmark._problem.options import Options
from dotmark._reduce.reduction import Start
from dotmark._runtime.lazy import lazy
from dotmark._runtime.memory import when_memory_allows
from dotmark._runtime.threads import Stop, StoppableControl
from dotmark._solve import run
from dotmark._space.lattice import FEW_POINTS

# Beside a solve between larger grids Python takes no time, and it may have threads and a start.
_MOST_CELLS = 1 << 14


@dataclass(frozen=True)
class Job:
    """How each pair is solved."""

    options: Options
    build: Builder
    shared: Shared | None = None
    method: str | Settings = "auto"
    start: Start | None = None

    @property
    def is_symmetric(self) -> bool:
        return self.shared is None or self.shared.is_symmetric

    def pack(self, items: list[Item]) -> Packed | None:
        return pack(items, self.options, self.build, self.shared)


@dataclass(frozen=True)
class Pairs:
    rows: Integers
    columns: Integers
    #: A distance above its ceiling is of no interest, and may be given as infinite.
    ceilings: Floats | None = None
    #: Where these begin, in the pairs that they were cut from.
    first: int = 0

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, part: slice | Integers) -> "Pairs":
        ceilings = None if self.ceilings is None else self.ceilings[part]
        first = self.first + (part.start or 0) if isinstance(part, slice) else 0
        return Pairs(self.rows[part], self.columns[part], ceilings, first)


class Members:
    """The items of one side."""

    def __init__(self, items: list[Item], job: Job) -> None:
        self.items, self._job = items, job
        self.sizes = np.array([item.size for item in items])
        self.are_void = np.array([item.is_void for item in items])

    @lazy
    def packed(self) -> Packed | None:
        is_grid = self._job.shared is None and not hasattr(self.items[0].data, "points")
        return None if is_grid and self.sizes.max() > _MOST_CELLS else self._job.pack(self.items)


class Solver:
    def __init__(self, job: Job, rows: Members, columns: Members) -> None:
        self._job, self._sides, self._native = job, (rows, columns), None
        if may_pack(job.method, job.start) and rows.packed and columns.packed:
            sides = rows.packed, columns.packed
            self._native = Native.between(*sides, job.options, job.build, job.shared)

    def solve(self, pairs: Pairs, threads: int, seconds: float, stop: Stop) -> Solved:
        began, job, (rows, columns) = time.time(), self._job, self._sides
        control = StoppableControl(threads, seconds, stop)
        distances = np.full(len(pairs), math.nan)
        if self._native is not None:
            # Many points may fill a lattice, which only their own solve looks for.
            sizes = np.maximum(rows.sizes[pairs.rows], columns.sizes[pairs.columns])
            chosen = np.flatnonzero((sizes < FEW_POINTS) | (self._native.sides[0].places is None))
            few = pairs[chosen]
            distances[chosen] = self._native.distances(
                (few.rows, few.columns), few.ceilings, control
            )

        def solve_the_rest() -> None:
            for number in np.flatnonzero(np.isnan(distances)):
                control.tick()
                source, target = (
                    rows.items[pairs.rows[number]],
                    columns.items[pairs.columns[number]],
                )
                with naming(source, target):
                    problem = job.build(source.data, target.data, warn=None)
                    distances[number] = run(problem, job.method, control, job.start).distance

        when_memory_allows(solve_the_rest, control.tick)
        return Solved(distances, began, time.time())


def solve_elsewhere(
    job: Parcel,
    rows: list[Parcel],
    columns: list[Parcel],
    pairs: Pairs,
    threads: int,
    seconds: float,
    stop: Stop,
) -> Solved:
    """The parcels have the items of these pairs by their numbers, and perhaps others."""
    sides, numbers = [], []
    for parcels, wanted in ((rows, pairs.rows), (columns, pairs.columns)):
        items = {number: item for parcel in parcels for number, item in parcel.content.items()}
        needed, renumbered = np.unique(wanted, return_inverse=True)
        sides.append(Members([items[number] for number in needed], job.content))
        numbers.append(renumbered)
    own = Pairs(numbers[0], numbers[1], pairs.ceilings)
    return Solver(job.content, *sides).solve(own, threads, seconds, stop)
