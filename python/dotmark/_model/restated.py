"""A problem that is solved as another, whose bins are numbered in another way."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats, Integers
from dotmark._errors import InfeasibleError
from dotmark._model.balanced import Solver
from dotmark._model.barriers import Barriers
from dotmark._model.geometry import Geometry, Places
from dotmark._model.grids import Grids
from dotmark._model.lattice import Lattice
from dotmark._model.outcome import Entries
from dotmark._model.placed import Placed
from dotmark._model.points import Points
from dotmark._model.problem import Problem
from dotmark._model.side import Side
from dotmark._model.start import Start
from dotmark._model.transport import Ratio, Transport, require_in_range
from dotmark._verify.costs import Costs
from dotmark._verify.mapped import scattered


class Restated(Problem):
    """To its caller it has the bins of `places`. It is solved on `geometry`, whose bins are the
    same in number and order, or else the cells of `lattice`."""

    __slots__ = ("_inner", "_lattice")

    def __init__(
        self,
        places: Places,
        geometry: Geometry,
        lattice: Lattice | None,
        sides: tuple[Side, Side],
        *options: Any,
    ) -> None:
        """The `options` are those of a `Problem`, from `mass` on."""
        shapes = geometry.source_shape, geometry.target_shape
        cells = (None, None) if lattice is None else lattice.cells
        source, target = (
            replace(side, values=scattered(side.values, own, math.prod(shape), 0).reshape(shape))
            for side, own, shape in zip(sides, cells, shapes, strict=True)
        )
        inner = self._inner = Problem(geometry, source, target, *options)
        self._solvable, self._lattice = geometry, lattice
        self.geometry, self.sides = places, sides
        self.mass, self.cutoff, self.rtol = inner.mass, inner.cutoff, inner.rtol
        self.balanced, self.unequal = inner.balanced, inner.unequal

    def costs_on(self, v: Callable[[], Floats]) -> Costs:
        if not isinstance(self._solvable, Barriers):
            return super().costs_on(v)
        assert isinstance(self.geometry, Placed)
        return self._capped(self.geometry.guided_costs(v(), self.cutoff or math.inf))

    def solve(self, solver: Solver, start: Start | None) -> tuple[Transport, dict[str, Any]]:
        lattice = self._lattice
        if start is not None and lattice is not None:
            start = _on_cells(start, lattice)
        try:
            transport, details = self._inner.solve(solver, start)
        except InfeasibleError as error:
            raise InfeasibleError(
                "barriers cut off mass that has to move: a region that they enclose has more on "
                "one side than on the other; allow for that with mass=Unbalanced(penalty), a "
                "smaller Partial(moved) or a cutoff, or use missing='empty'"
            ) from error
        if lattice is not None and any(lattice.shift):
            transport = _Shifted(transport, self._inner, lattice)
        if lattice is not None and any(cells is not None for cells in lattice.cells):
            transport = _Renumbered(transport, lattice)
        return transport, details

    def greatest_potentials(self, side: int, wanted: NDArray[np.bool_], others: Floats) -> Floats:
        if (lattice := self._lattice) is None:
            return super().greatest_potentials(side, wanted, others)
        cells, added = lattice.cells[side], _added_by_shift(lattice)
        others = (
            scattered(others, lattice.cells[1 - side], lattice.size, math.nan) - added[1 - side]
        )
        wanted = scattered(wanted, cells, lattice.size, False)
        greatest = super().greatest_potentials(side, wanted, others) + added[side]
        return greatest if cells is None else greatest[cells]

    def without_rtol(self) -> Problem:
        return Restated(
            self.geometry, self._solvable, self._lattice, self.sides, self.mass, self.cutoff
        )


def on_lattice(problem: Problem) -> Problem:
    """As a problem between grids, if it is one between points that fill a lattice."""
    points = problem.geometry
    if isinstance(problem, Restated) or not isinstance(points, Points):
        return problem
    if (lattice := points.lattice()) is None:
        return problem
    keep_whole = problem.unequal is not None
    options = lattice.spacing, points.metric, points.p, points.wraps
    grids = Grids(lattice.shape, lattice.shape, *options, keep_whole=keep_whole)
    return Restated(
        points, grids, lattice, problem.sides, problem.mass, problem.cutoff, problem.rtol
    )


def _on_cells(start: Start, lattice: Lattice) -> Start:
    """The reverse of `_Shifted` and `_Renumbered`."""

    def spread(sides: tuple[Floats, Floats], filler: float) -> tuple[Floats, Floats]:
        pairs = zip(sides, lattice.cells, strict=True)
        source, target = (scattered(*pair, lattice.size, filler) for pair in pairs)
        return source, target

    ends = zip(start.entries[:2], lattice.cells, strict=True)
    sources, targets = (bins if cells is None else cells[bins] for bins, cells in ends)
    u, v = spread(start.potentials, math.nan)
    if any(lattice.shift):
        added = _added_by_shift(lattice)
        u, v = u - added[0], v - added[1]
    unmatched = start.unmatched and spread(start.unmatched, 0)
    entries = sources, targets, start.entries[2]
    return Start((lattice.shape, lattice.shape), entries, (u, v), unmatched)


def _added_by_shift(lattice: Lattice) -> tuple[Floats, Floats]:
    """To the potentials of the sources and of the targets."""
    shape, shift = lattice.shape, np.array(lattice.shift)
    axes = zip(np.indices(shape, sparse=True), shape, 2 * shift * lattice.spacing, strict=True)
    linear = np.ravel(sum((place - extent // 2) * slope for place, extent, slope in axes))
    return shift @ shift - linear, linear


class _Derived:
    def __init__(self, inner: Transport, lattice: Lattice) -> None:
        self._inner, self._lattice = inner, lattice
        self.iterations, self.exact_cost = inner.iterations, inner.exact_cost
        self.cost, self.transport_cost = inner.cost, inner.transport_cost


class _Renumbered(_Derived):
    """From the cells of a lattice back to the bins."""

    def _picked(self, sides: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        pairs = zip(sides, self._lattice.cells, strict=True)
        source, target = (values if cells is None else values[cells] for values, cells in pairs)
        return source, target

    def _bins(self, side: int, cells: Integers) -> Integers:
        own, count = self._lattice.cells[side], self._lattice.size
        return cells if own is None else scattered(np.arange(len(own)), own, count, -1)[cells]

    def entries(self) -> Entries:
        sources, targets, masses = self._inner.entries()
        return self._bins(0, sources), self._bins(1, targets), masses

    def potentials(self) -> tuple[Floats, Floats]:
        return self._picked(self._inner.potentials())

    def unmatched(self) -> tuple[Floats, Floats]:
        return self._picked(self._inner.unmatched())


class _Shifted(_Derived):
    """Moving all targets by `s` adds `2 s·(y - x) + |s|²` to each squared distance. That is a sum
    of terms of one bin each, so the plan stays optimal."""

    def __init__(self, inner: Transport, problem: Problem, lattice: Lattice) -> None:
        super().__init__(inner, lattice)
        sources, targets, masses = inner.entries()
        start, end = (np.unravel_index(ends, lattice.shape) for ends in (sources, targets))
        steps = np.subtract(end, start).T * lattice.spacing + lattice.shift
        self.exact_cost = self._exact_cost(problem)
        ratio = self.exact_cost
        with np.errstate(over="ignore"):
            cost = float((masses * (steps * steps).sum(axis=1)).sum())
        if steps.any():
            require_in_range(cost)
        self.cost = self.transport_cost = cost if ratio is None else ratio[0] / ratio[1]

    def _exact_cost(self, problem: Problem) -> Ratio | None:
        lattice = self._lattice
        if self.exact_cost is None or any(x % 1 for x in lattice.shift + lattice.spacing):
            return None
        assert problem.balanced is not None
        start, end = (_centre(side.values) for side in problem.sides)
        axes = zip(start, end, map(int, lattice.spacing), map(int, lattice.shift), strict=True)
        added = sum(shift * (2 * step * (y - x) + shift) for x, y, step, shift in axes)
        total = problem.balanced.units.exact_total or 0
        return (Fraction(*self.exact_cost) + total * added).as_integer_ratio()

    def entries(self) -> Entries:
        return self._inner.entries()

    def potentials(self) -> tuple[Floats, Floats]:
        (u, v), added = self._inner.potentials(), _added_by_shift(self._lattice)
        return u + added[0], v + added[1]

    def unmatched(self) -> tuple[Floats, Floats]:
        return self._inner.unmatched()


def _centre(masses: NDArray[Any]) -> list[Fraction]:
    """Of whole masses, in cells."""
    whole = np.asarray(np.frompyfunc(int, 1, 1)(masses))
    lines = (np.moveaxis(whole, k, 0).reshape(n, -1).sum(axis=1) for k, n in enumerate(whole.shape))
    return [Fraction(sum(k * mass for k, mass in enumerate(line)), sum(line)) for line in lines]
