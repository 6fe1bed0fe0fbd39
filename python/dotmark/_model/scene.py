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


class Moves(NamedTuple):
    """The entries of a plan. Positions have one row each, and on a grid they count pixels."""

    source: NDArray[np.integer]
    start: Floats
    end: Floats
    mass: Floats


@dataclass(frozen=True)
class Scene:
    """A solution between two grids, which have `spacing`, or two clouds, which have `points`."""

    solution: Solution
    #: The masses, in the plan's units.
    source: Floats
    target: Floats
    spacing: tuple[float, ...]
    points: tuple[Floats, Floats] | None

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
        return cls(solution, *solution._problem.masses(), layout.spacing, layout.points)

    @property
    def on_grid(self) -> bool:
        return self.points is None

    def common_shape(self) -> tuple[int, ...]:
        shape = tuple(map(max, self.source.shape, self.target.shape))
        what = f"a grid of shape {shape}, which covers both images,"
        require_memory(24 * math.prod(shape), what)
        return shape

    def moves(self) -> Moves:
        plan = self.solution.plan.tocoo()
        used = plan.data > 0
        source, target, mass = plan.row[used], plan.col[used], plan.data[used].astype(np.float64)
        if self.points is not None:
            return Moves(source, self.points[0][source], self.points[1][target], mass)
        start = np.column_stack(np.unravel_index(source, self.source.shape))
        end = np.column_stack(np.unravel_index(target, self.target.shape))
        return Moves(source, start.astype(np.float64), end.astype(np.float64), mass)


def options_of(solution: Solution) -> dict[str, Any]:
    """The arguments that fixed the costs, beside the coordinates or the matrix."""
    return solution._problem.geometry.options()
