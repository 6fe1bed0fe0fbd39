"""What pictures and saved files may know of the problem behind a solution."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats, Integers
from dotmark._errors import InputError
from dotmark._ground.base import Ground, Layout
from dotmark._runtime.lazy import lazy
from dotmark._solution.solution import Solution
from dotmark._space.canvas import Canvas

# A move that exceeds the cutoff by this share is at the cutoff, as 3 × 0.1 is at 0.3.
_ROUNDING = 2.0**-48


class Moves(NamedTuple):
    """The entries of a plan. Positions have one row each; on a grid they are places on the canvas.

    A move that wraps takes the short way, so it ends outside the grid or the period.
    """

    source: Integers
    target: Integers
    start: Floats
    end: Floats
    mass: Floats

    def where(self, chosen: NDArray[np.bool_]) -> "Moves":
        source, target, start, end, mass = self
        return Moves(source[chosen], target[chosen], start[chosen], end[chosen], mass[chosen])


@dataclass(frozen=True)
class Scene:
    """A solution between two grids, which have a `canvas`, or two clouds, which have `points`."""

    solution: Solution
    #: The masses, in the plan's units.
    source: Floats
    target: Floats
    layout: Layout
    canvas: Canvas | None
    points: tuple[Floats, Floats] | None

    @classmethod
    def of(cls, solution: Solution, purpose: str) -> "Scene":
        """`purpose` is the subject of the message if the solution has no positions."""
        if not isinstance(solution, Solution):
            raise InputError(
                f"{purpose} needs a Solution, such as solve_grid returns, "
                f"not {type(solution).__name__}"
            )
        layout = solution._problem.ground.layout
        if layout is None:
            raise InputError(
                f"{purpose} needs positions, and a cost matrix has none, nor a graph but a mesh"
            )
        given = solution._problem.given[0].layout
        if given and given.placement and not layout.placement:
            raise InputError(
                f"with negative='cancel', {purpose} needs both sides on the same cells; pad or "
                "resample them"
            )
        canvas = Canvas.of(layout.placement, layout.periods) if layout.placement else None
        return cls(solution, *solution._problem.masses(), layout, canvas, layout.points)

    @property
    def periods(self) -> tuple[float, ...]:
        """For each axis, in the units of the positions; infinite unless it wraps."""
        return self.layout.periods if self.canvas is None else self.canvas.periods

    @property
    def ground(self) -> Ground:
        return self.solution._problem.ground

    def positions(self, side: int, bins: Integers) -> Floats:
        if self.canvas is not None:
            return self.canvas.places(side, bins)
        assert self.points is not None
        return self.points[side][bins]

    def coordinates(self, positions: Floats) -> Floats:
        """In the caller's units."""
        if self.canvas is None:
            return positions
        return np.column_stack(
            [self.canvas.coordinates_at(*axis) for axis in enumerate(positions.T)]
        )

    def moves(self) -> Moves:
        """Without those beyond the cutoff: they all cost the same, so any pairing would do."""
        return self._entries.where(~self._is_beyond_cutoff)

    def beyond_cutoff(self) -> tuple[Floats, Floats]:
        """The mass of each source and of each target that the plan takes beyond the cutoff."""
        source, target = np.zeros(self.source.shape), np.zeros(self.target.shape)
        far = self._entries.where(self._is_beyond_cutoff)
        np.add.at(source.reshape(-1), far.source, far.mass)
        np.add.at(target.reshape(-1), far.target, far.mass)
        return source, target

    @lazy
    def _entries(self) -> Moves:
        plan = self.solution.plan.tocoo()
        used = plan.data > 0
        source, target = plan.row[used].astype(np.int64), plan.col[used].astype(np.int64)
        ends = self.positions(0, source), self.positions(1, target)
        return Moves(
            source, target, *self._the_short_way(*ends), plan.data[used].astype(np.float64)
        )

    def along_edges(self, flow: Any) -> Moves:
        """The entries of a flow, whose sources and targets are nodes."""
        assert self.ground.network is not None
        (edges, nodes), entries = self.ground.network, flow.tocoo()
        places = np.zeros((edges.nodes, len(self.periods)))
        for side, masses in enumerate((self.source, self.target)):
            bins = np.arange(masses.size)
            places[nodes.cells_of(side, bins)] = self.positions(side, bins)
        ends = self._the_short_way(places[entries.row], places[entries.col])
        return Moves(entries.row, entries.col, *ends, entries.data)

    def _the_short_way(self, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        for axis, period in enumerate(self.periods):
            if period < math.inf:
                end[:, axis] -= period * np.round((end[:, axis] - start[:, axis]) / period)
        return start, end

    @lazy
    def _is_beyond_cutoff(self) -> NDArray[np.bool_]:
        problem, pairs = self.solution._problem, self._entries[:2]
        if problem.options.cutoff is None:
            return np.zeros(len(pairs[0]), np.bool_)
        cutoff = problem.options.cutoff * (1 + _ROUNDING)
        costs = self.ground.guided(lambda: self.solution.potentials[1], cutoff * (1 + _ROUNDING))
        with np.errstate(over="ignore"):
            return np.asarray(costs.between(*pairs) > np.float64(cutoff) ** costs.p)


def options_of(solution: Solution) -> dict[str, Any]:
    """The arguments that fixed the problem, beside the masses, the coordinates or the matrix."""
    return solution._problem.stored_options()
