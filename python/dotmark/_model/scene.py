"""What pictures and saved files may know of the problem behind a solution."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._memory import require_memory
from dotmark._model.solution import Solution

_NORM_ORDERS = {"euclidean": 2, "cityblock": 1, "chebyshev": math.inf}
# A move that exceeds the cutoff by this share is at the cutoff, as 3 × 0.1 is at 0.3.
_ROUNDING = 2.0**-48


class Moves(NamedTuple):
    """The entries of a plan. Positions have one row each, and on a grid they count pixels.

    A move that wraps takes the short way, so it ends outside the grid or the period.
    """

    source: NDArray[np.integer]
    target: NDArray[np.integer]
    start: Floats
    end: Floats
    mass: Floats

    def where(self, chosen: NDArray[np.bool_]) -> "Moves":
        source, target, start, end, mass = self
        return Moves(source[chosen], target[chosen], start[chosen], end[chosen], mass[chosen])


@dataclass(frozen=True)
class Scene:
    """A solution between two grids, which have `spacing`, or two clouds, which have `points`."""

    solution: Solution
    #: The masses, in the plan's units.
    source: Floats
    target: Floats
    spacing: tuple[float, ...]
    points: tuple[Floats, Floats] | None
    #: For each axis, in cells on a grid; infinite unless it wraps.
    periods: tuple[float, ...]
    cutoff: float | None

    @classmethod
    def of(cls, solution: Solution, purpose: str) -> "Scene":
        """`purpose` is the subject of the message if the solution has no positions."""
        if not isinstance(solution, Solution):
            raise InputError(
                f"{purpose} needs the result of solve_grid or solve_points, "
                f"not {type(solution).__name__}"
            )
        layout = solution._problem.geometry.layout
        if layout is None:
            raise InputError(f"{purpose} needs positions, and a cost matrix has none")
        (source, target), cutoff = solution._problem.masses(), solution._problem.cutoff
        return cls(solution, source, target, layout.spacing, layout.points, layout.periods, cutoff)

    @property
    def on_grid(self) -> bool:
        return self.points is None

    def common_shape(self) -> tuple[int, ...]:
        shape = tuple(map(max, self.source.shape, self.target.shape))
        what = f"a grid of shape {shape}, which covers both images,"
        require_memory(24 * math.prod(shape), what)
        return shape

    def moves(self) -> Moves:
        """Without those beyond the cutoff: they all cost the same, so any pairing would do."""
        entries = self._entries()
        return entries if self.cutoff is None else entries.where(~self._is_beyond_cutoff(entries))

    def beyond_cutoff(self) -> tuple[Floats, Floats]:
        """The mass of each source and of each target that the plan takes beyond the cutoff."""
        source, target = np.zeros(self.source.shape), np.zeros(self.target.shape)
        if self.cutoff is not None:
            entries = self._entries()
            far = entries.where(self._is_beyond_cutoff(entries))
            np.add.at(source.reshape(-1), far.source, far.mass)
            np.add.at(target.reshape(-1), far.target, far.mass)
        return source, target

    def _entries(self) -> Moves:
        plan = self.solution.plan.tocoo()
        used = plan.data > 0
        source, target, mass = plan.row[used], plan.col[used], plan.data[used].astype(np.float64)
        if self.points is not None:
            start, end = self.points[0][source], self.points[1][target]
        else:
            start = np.column_stack(np.unravel_index(source, self.source.shape)).astype(np.float64)
            end = np.column_stack(np.unravel_index(target, self.target.shape)).astype(np.float64)
        for axis, period in enumerate(self.periods):
            if period < math.inf:
                end[:, axis] -= period * np.round((end[:, axis] - start[:, axis]) / period)
        return Moves(source, target, start, end, mass)

    def _is_beyond_cutoff(self, moves: Moves) -> NDArray[np.bool_]:
        assert self.cutoff is not None
        order = _NORM_ORDERS[options_of(self.solution)["metric"]]
        with np.errstate(over="ignore"):
            steps = (moves.end - moves.start) * (self.spacing or 1) / self.cutoff
            return np.asarray(np.linalg.norm(steps, order, axis=1) > 1 + _ROUNDING)


def options_of(solution: Solution) -> dict[str, Any]:
    """The arguments that fixed the problem, beside the masses, the coordinates or the matrix."""
    return solution._problem.options()
