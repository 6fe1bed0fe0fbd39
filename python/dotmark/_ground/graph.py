"""Grids with cells that no mass may cross. It moves along the graph of neighbouring cells."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from dotmark import _core
from dotmark._checks import Floats, Integers, Mask
from dotmark._errors import InputError
from dotmark._ground.base import Feature, Ground, Layout
from dotmark._ground.grid import Grids, grids_on, on_three_axes
from dotmark._ground.placed import Cells, Placed
from dotmark._runtime.control import Control
from dotmark._runtime.lazy import lazy
from dotmark._runtime.memory import require_memory
from dotmark._space.lattice import Lattice
from dotmark._verify.costs import Costs

# Per cell, for the regions and for the costs that a solve leaves behind.
_CELL_BYTES = 150
_RESAMPLE = "resample one grid onto the other"


class Graph(Ground):
    """Between bins that are cells of a `lattice`, at the length of the shortest path."""

    #: The targets' potentials, by cell. They make the paths of a plan quick to find, and can do no
    #: more than overstate a cost, which the proof then shows.
    _guide: Floats | None = None
    #: No search goes further, and longer paths count as this long.
    _limit = math.inf
    is_straight = False

    def __init__(self, grids: Grids, blocked: Mask, lattice: Lattice) -> None:
        self._grids, self._blocked, self._lattice = grids, blocked, lattice
        self.shapes, self.scale = grids.shapes, grids.scale

    @lazy
    def _paths(self) -> _core.Paths:
        grids = self._grids
        shape, spacing = on_three_axes(grids.shapes[0], 1), on_three_axes(grids.spacing, 1.0)
        wraps = on_three_axes(grids.wraps, False)
        return _core.Paths(shape, spacing, wraps, grids.metric, self._blocked)

    def guided(self, v: Callable[[], Floats], limit: float) -> Costs:
        guided = copy(self)
        guided._guide, guided._limit = self._lattice.spread(1, v(), math.nan), limit
        return guided

    def between(self, sources: Integers, targets: Integers) -> Floats:
        return self._lengths(*map(self._lattice.cells_of, (0, 1), (sources, targets)))

    def _lengths(self, *cells: Integers) -> Floats:
        first, second = (np.ascontiguousarray(ends, np.int64) for ends in cells)
        heights = None if self._guide is None else -self._guide
        return self._paths.lengths((first, second), heights, self._limit, Control(1))

    def are_free(self, sources: Integers, targets: Integers) -> Mask:
        return np.asarray(self._lattice.cells_of(0, sources) == self._lattice.cells_of(1, targets))

    def violation(self, u: Floats, v: Floats) -> float:
        spread = self._lattice.spread
        return self._paths.violation((spread(0, u, -math.inf), spread(1, v, -math.inf)), Control(1))

    def oddities(self, sources: Mask, targets: Mask) -> tuple[float, bool]:
        spread = self._lattice.spread
        cells = np.flatnonzero(spread(0, sources, False) | spread(1, targets, False))
        return 0.0, bool((self._lengths(np.repeat(cells[:1], len(cells)), cells) == math.inf).any())

    def step(self) -> float:
        return self._grids.step()

    @property
    def features(self) -> frozenset[Feature]:
        return frozenset()

    def native(self) -> _core.Ground:
        """Always the same one, since it keeps the lengths of the paths that a solve has found."""
        return self._native

    @lazy
    def _native(self) -> _core.Ground:
        return self._grids.native().around(self._blocked)

    def on_the_way(self, start: Floats, end: Floats, t: float) -> Floats:
        raise InputError(
            "mass is shown on its way in straight lines, which would cross the cells that "
            "missing='barrier' blocks"
        )

    def why_infeasible(self) -> str:
        return (
            "barriers cut off mass that has to move: a region that they enclose has more on "
            "one side than on the other; allow for that with mass=Unbalanced(penalty), a "
            "smaller Partial(moved) or a cutoff, or use missing='empty'"
        )


class Barriers(Graph):
    """The graph of two placed grids, some of whose cells are missing."""

    def __init__(self, placed: Placed, lattice: Lattice, blocked: Mask) -> None:
        self._placed, self._on_cells = placed, dict[bool, Graph]()
        super().__init__(grids_on(lattice, placed, False), blocked, lattice)
        self.shapes = placed.shapes
        grids = self._grids
        long = {step for step, n in zip(grids.spacing, lattice.shape, strict=True) if n > 1}
        if grids.metric == "chebyshev" and len(long) > 1:
            raise InputError(
                "missing='barrier' with metric='chebyshev' needs one spacing on all axes, "
                f"not {grids.spacing}; metric='cityblock' takes any"
            )

    def on_lattice(self, keep_whole: bool) -> tuple[Lattice, Ground]:
        if keep_whole not in self._on_cells:
            grids = grids_on(self._lattice, self._placed, keep_whole)
            cells = replace(self._lattice, cells=(None, None))
            self._on_cells[keep_whole] = Graph(grids, self._blocked, cells)
        return self._lattice, self._on_cells[keep_whole]

    def joined(self) -> Ground:
        if not self._placed.has_one_grid:
            raise InputError(
                f"negative='cancel' with missing='barrier' needs a single grid; {_RESAMPLE}"
            )
        return self

    @property
    def layout(self) -> Layout:
        return self._placed.layout

    def options(self) -> dict[str, Any]:
        return self._placed.options()

    def state(self) -> dict[str, Any]:
        return self._placed.state() | {"barriers": True}


def around_barriers(cells: Cells, metric: str, p: float, periodic: object) -> Ground:
    """Without a cell in the way, that is the open grid."""
    placed = Placed(cells, metric, p, periodic)
    if (lattice := placed.lattice) is None:
        raise InputError(
            "missing='barrier' needs the cells of both grids on one even lattice, "
            f"and near each other; {_RESAMPLE}"
        )
    for axes in placed.placement.axes:
        steps = zip(axes, lattice.spacing, strict=True)
        if any(axis.count > 1 and abs(axis.step) > 1.5 * step for axis, step in steps):
            raise InputError(
                "missing='barrier' needs both grids to have one spacing, and to be whole "
                f"cells apart; {_RESAMPLE}"
            )
    require_memory(_CELL_BYTES * lattice.size, f"the paths among {lattice.size:,} cells")
    # A cell that is in neither grid is no way round.
    blocked, outside = np.zeros(lattice.size, np.bool_), np.ones(lattice.size, np.bool_)
    for side, (shape, mask) in enumerate(zip(cells.shapes, cells.missing, strict=True)):
        outside &= lattice.spread(side, np.zeros(shape, np.bool_), True)
        if mask is not None:
            blocked |= lattice.spread(side, mask, False)
    blocked |= outside
    return Barriers(placed, lattice, blocked) if blocked.any() else placed
