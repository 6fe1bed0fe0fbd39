"""Where a plan takes the mass: its moves, their mean at each source, and the way between."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._geometry import Grid, Points
from dotmark._memory import require_memory
from dotmark._solution import Solution


class Moves(NamedTuple):
    """The entries of a plan. Positions have one row each, and on a grid they count pixels."""

    source: NDArray[np.integer]
    start: Floats
    end: Floats
    mass: Floats


def displacement(solution: Solution) -> Floats:
    """The mean step that the mass of each source takes, weighted by the plan.

    The result has the shape of the source masses, plus a last axis for the components, in the
    order of the grid's axes or the points' coordinates and in the units of the distance. It is
    zero where the plan has no mass, as also where the solver rounds a tiny mass away.
    """
    geometry = geometry_of(solution, "displacement")
    source, start, end, mass = moves(solution, geometry)
    shape = solution._problem.source.shape
    share = mass / np.bincount(source, mass)[source]
    steps = [np.bincount(source, share * step, math.prod(shape)) for step in (end - start).T]
    field = np.stack(steps, axis=-1, dtype=np.float64).reshape(*shape, -1)
    return field * geometry.spacing if isinstance(geometry, Grid) else field


def interpolate(solution: Solution, t: float) -> Floats:
    """The image at time `t` when all mass moves in straight lines, from 0 (source) to 1 (target).

    Mass that is between pixel centres is shared among the neighbours, which keeps its total and
    its centre. The result is in the plan's units, on a grid that covers both images.
    """
    geometry = geometry_of(solution, "interpolate")
    if not isinstance(geometry, Grid):
        raise InputError("interpolate needs a solution between images, not between points")
    t = _checks.number("t", t)
    if not 0 <= t <= 1:
        raise InputError(f"t must be from 0 to 1, not {t}")
    shape = common_shape(geometry)
    _, start, end, mass = moves(solution, geometry)
    position = start + t * (end - start)
    below = position.astype(np.intp)
    beyond = position - below
    image = np.zeros(math.prod(shape))
    for corner in product((0, 1), repeat=len(shape)):
        share = np.where(corner, beyond, 1 - beyond).prod(axis=1)
        # Only a corner with no share can lie outside.
        pixel = np.ravel_multi_index(tuple((below + corner).T), shape, mode="clip")
        image += np.bincount(pixel, mass * share, image.size)
    return image.reshape(shape)


def geometry_of(solution: Solution, purpose: str) -> Grid | Points:
    if not isinstance(solution, Solution):
        raise InputError(
            f"{purpose} needs the result of solve_grid or solve_points, "
            f"not {type(solution).__name__}"
        )
    geometry = solution._problem.geometry
    if not isinstance(geometry, Grid | Points):
        raise InputError(f"{purpose} needs positions, and a cost matrix has none")
    return geometry


def common_shape(grid: Grid) -> tuple[int, ...]:
    shape = tuple(map(max, grid.source_shape, grid.target_shape))
    require_memory(24 * math.prod(shape), f"a grid of shape {shape}, which covers both images,")
    return shape


def moves(solution: Solution, geometry: Grid | Points) -> Moves:
    plan = solution.plan.tocoo()
    used = plan.data > 0
    source, target, mass = plan.row[used], plan.col[used], plan.data[used].astype(np.float64)
    if isinstance(geometry, Points):
        return Moves(source, geometry.x[source], geometry.y[target], mass)
    start = np.column_stack(np.unravel_index(source, geometry.source_shape))
    end = np.column_stack(np.unravel_index(target, geometry.target_shape))
    return Moves(source, start.astype(np.float64), end.astype(np.float64), mass)
