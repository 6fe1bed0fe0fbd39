"""Grids with cells that no mass may cross, as the graph of the steps between the others."""

import math
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dotmark import _core
from dotmark._checks import Floats, Integers, Mask
from dotmark._errors import InputError
from dotmark._ground.base import Ground, Layout
from dotmark._ground.graph import REMEDY, Paths
from dotmark._ground.grid import Grids, grids_on
from dotmark._ground.placed import Cells, Placed
from dotmark._ground.scale import Scale
from dotmark._ground.sphere import Globe, Sphere
from dotmark._runtime.lazy import lazy
from dotmark._runtime.memory import require_memory
from dotmark._space.graph import Edges, require_room
from dotmark._space.lattice import Lattice
from dotmark._space.steps import Step, open_steps, steps_within

_RESAMPLE = "resample one grid onto the other"
# Cells of two maps are the same if their latitudes and longitudes agree to so many decimals.
_DECIMALS = 3
# An axis goes round the sphere if its ends are no further apart than so many of its steps.
_SEAM = 1.5
# Up to so many cells, the solver for any graph is quicker than that for a lattice.
_FEW_CELLS = 30_000


class Barriers(Paths):
    """`open_ground` has the same bins, and `make` gives the edges when they are first needed."""

    def __init__(self, open_ground: Ground, nodes: Lattice, make: Callable[[], Edges]) -> None:
        self._open, self.nodes, self._make = open_ground, nodes, make
        self.shapes = open_ground.shapes

    @lazy
    def edges(self) -> Edges:  # type: ignore[override]
        return self._make()

    def on_lattice(self, keep_whole: bool) -> tuple[Lattice, Ground] | None:
        return None if self._has_one_grid else (self.nodes, self._on_nodes)

    @property
    def _has_one_grid(self) -> bool:
        return all(cells is None for cells in self.nodes.cells)

    @lazy
    def _on_nodes(self) -> Ground:
        ground = copy(self)
        ground.edges, ground.shapes = self.edges, (self.nodes.shape,) * 2
        ground.nodes = replace(self.nodes, cells=(None, None))
        return ground

    def step(self) -> float:
        return self._open.step()

    def why_infeasible(self, source: int) -> str:
        cell = list(map(int, np.unravel_index(source, self.nodes.shape)))
        return (
            f"barriers cut off mass that has to move: the region with cell {cell} has more in the "
            f"source than in the target, where a cell that either side lacks is blocked; {REMEDY}, "
            "and missing='empty' lets mass pass"
        )

    def joined(self) -> Ground:
        if not self._has_one_grid:
            raise InputError(
                f"negative='cancel' with missing='barrier' needs a single grid; {_RESAMPLE}"
            )
        return self

    @property
    def layout(self) -> Layout | None:
        return self._open.layout

    def steps(self, start: Floats, end: Floats) -> Floats:
        return self._open.steps(start, end)

    def options(self) -> dict[str, Any]:
        return self._open.options()

    def state(self) -> dict[str, Any]:
        return self._open.state()


class _AmongNeighbours(Barriers):
    """The steps are those that make up the cityblock or the Chebyshev metric."""

    @lazy
    def _grids(self) -> Grids:
        assert isinstance(self._open, Placed)
        return grids_on(self.nodes, self._open, keep_whole=True)

    @lazy
    def scale(self) -> Scale:  # type: ignore[override]
        return self._grids.scale

    def _lattice(self) -> _core.Ground | None:
        return self._grids.native() if self.nodes.size > _FEW_CELLS else None


def on_a_flat_map(cells: Cells, metric: str, periodic: object, reach: int | None) -> Ground:
    """Without a `reach`, the steps are those between neighbours that make up the `metric`."""
    placed = Placed(cells, metric, 1.0, periodic)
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
    blocked = _blocked(cells, lattice)
    if reach is None and not blocked.any():
        return placed
    long = {step for step, n in zip(lattice.spacing, lattice.shape, strict=True) if n > 1}
    if metric == "chebyshev" and len(long) > 1:
        raise InputError(
            "missing='barrier' with metric='chebyshev' needs one spacing on all axes, "
            f"not {lattice.spacing}; metric='cityblock' takes any"
        )
    make = partial(_flat_edges, blocked, lattice.spacing, placed.wraps, metric, reach or 1)
    return (Barriers if reach else _AmongNeighbours)(placed, lattice, make)


def _flat_edges(
    blocked: Mask, spacing: tuple[float, ...], wraps: tuple[bool, ...], metric: str, reach: int
) -> Edges:
    axes = zip(blocked.shape, wraps, strict=True)
    reaches = [reach if wrap and count > 1 else min(reach, count - 1) for count, wrap in axes]
    _require_room(blocked, reaches)
    # A multiple of a step is no shorter than so many of that.
    steps = [step for step in steps_within(reaches) if math.gcd(*step) == 1]
    if metric == "cityblock":
        steps = [step for step in steps if sum(map(abs, step)) == 1]

    def length(step: Step) -> float:
        sides = [abs(count) * size for count, size in zip(step, spacing, strict=True)]
        return math.hypot(*sides) if metric == "euclidean" else max(sides)

    found = open_steps(blocked, wraps, steps, may_squeeze=metric != "euclidean")
    parts = ((tails, heads, np.full(len(tails), length(step))) for step, tails, heads in found)
    return _edges(blocked.size, parts, lossless=metric != "euclidean")


def on_the_globe(cells: Cells, radius: float, reach: int) -> Ground:
    globe = Globe(cells, radius, 1.0)
    lattice = Lattice(cells.shapes[0], (1.0, 1.0), (None, _same_cells(globe, cells)), (0.0, 0.0))
    return Barriers(globe, lattice, partial(_round_edges, globe, _blocked(cells, lattice), reach))


def _same_cells(globe: Globe, cells: Cells) -> Integers | None:
    """For each cell of the target, that of the source in its place. None if they are in order."""
    if globe.x.shape == globe.y.shape:
        # A cell without data may have no place either.
        is_known = np.ones(len(globe.x), np.bool_)
        for mask in cells.missing if cells.frames[0].on_earth is not None else ():
            is_known &= mask is None or ~mask.ravel()

        def agree(x: Floats, y: Floats) -> bool:
            return bool((np.abs((x - y + 180) % 360 - 180) < 10.0**-_DECIMALS).all())

        if cells.shapes[0] == cells.shapes[1] and agree(globe.x[is_known], globe.y[is_known]):
            return None
        keys = (angles.round(_DECIMALS) % 360 for angles in (globe.x, globe.y))
        source, target = (np.lexsort(own.T) for own in keys)
        if agree(globe.x[source], globe.y[target]):
            return np.asarray(source[np.argsort(target)], np.int64)
    raise InputError(f"on a sphere, a Barrier needs both grids to have the same cells; {_RESAMPLE}")


def _round_edges(globe: Globe, blocked: Mask, reach: int) -> Edges:
    sphere = Sphere(globe.x, globe.x, globe.radius, 1.0)
    rounds = [_cells_round(sphere, blocked, axis) for axis in (0, 1)]
    once = tuple(slice(count) for count in rounds)
    axes = zip(blocked.shape, rounds, strict=True)
    reaches = [min(reach, own // 2 if own else count - 1) for count, own in axes]
    _require_room(blocked, reaches)
    found = open_steps(blocked[once], tuple(map(bool, rounds)), list(steps_within(reaches)))
    cells = np.arange(blocked.size).reshape(blocked.shape)
    kept = cells[once].ravel()
    pairs = [(kept[tails], kept[heads]) for _, tails, heads in found]
    # A map may repeat its first cells after it has gone round. Those are joined to the first.
    turns = zip(blocked.shape, rounds, strict=True)
    first = cells[np.ix_(*[np.arange(count) % (own or count) for count, own in turns])]
    is_repeat = (first != cells) & ~blocked & ~blocked.ravel()[first]
    pairs.append((first[is_repeat], cells[is_repeat]))
    return _edges(blocked.size, ((*ends, sphere.between(*ends)) for ends in pairs), lossless=False)


def _cells_round(sphere: Sphere, blocked: Mask, axis: int) -> int | None:
    """After how many cells the lines along an axis come back to where they began, if they do."""
    lines = np.moveaxis(np.arange(blocked.size).reshape(blocked.shape), axis, 0)
    is_open = ~blocked.ravel()
    if len(lines) < 3 or not (lines := lines[:, is_open[lines[[0, 1, -1]]].all(axis=0)]).size:
        return None
    steps = sphere.between(lines[0], lines[1])
    line = lines[:, steps.argmax()]
    apart = np.where(is_open[line], sphere.between(np.full_like(line, line[0]), line), np.inf)
    nearest = 2 + int(apart[2:].argmin())
    count = nearest + bool(apart[nearest] > steps.max() / 2)
    last = lines[count - 1]
    is_closed = (sphere.between(last, lines[0]) <= _SEAM * steps) | ~is_open[last]
    return (
        count if count > 2 and apart[nearest] <= _SEAM * steps.max() and is_closed.all() else None
    )


def _blocked(cells: Cells, lattice: Lattice) -> Mask:
    require_memory(16 * lattice.size, f"the barriers among {lattice.size:,} cells")
    # A cell that is in neither grid is no way round.
    blocked, outside = np.zeros(lattice.size, np.bool_), np.ones(lattice.size, np.bool_)
    for side, (shape, mask) in enumerate(zip(cells.shapes, cells.missing, strict=True)):
        outside &= lattice.spread(side, np.zeros(shape, np.bool_), True)
        if mask is not None:
            blocked |= lattice.spread(side, mask, False)
    return (blocked | outside).reshape(lattice.shape)


def _require_room(blocked: Mask, reaches: list[int]) -> None:
    require_room(blocked.size, blocked.size * (math.prod(2 * reach + 1 for reach in reaches) // 2))


def _edges(
    nodes: int, parts: Iterable[tuple[Integers, Integers, Floats]], *, lossless: bool
) -> Edges:
    none = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
    tails, heads, lengths = map(np.concatenate, zip(none, *parts, strict=True))
    return Edges.of(nodes, (tails, heads), lengths, lossless=lossless)
