"""A solution as the warm start of another solve."""

import math

import numpy as np

from dotmark._checks import Entries, Floats
from dotmark._errors import InputError
from dotmark._problem.problem import Problem
from dotmark._reduce.reduction import Start
from dotmark._solution.solution import Solution


def start_from(solution: object, problem: Problem | None = None) -> Start | None:
    """The `start` of a call. Given the new `problem`, it follows points that have moved."""
    if solution is None:
        return None
    if not isinstance(solution, Solution):
        raise InputError(
            "start must be the Solution of an earlier solve_grid, solve_points, solve_graph or "
            f"solve_matrix, not {type(solution).__name__}"
        )
    earlier, entries = solution._problem, solution._entries()
    shapes = earlier.ground.shapes
    u, v = (side.ravel() for side in solution.potentials)
    if problem is not None and len(shapes[1]) == 1:
        v = v + _change_with_targets(earlier, problem, entries)
    if earlier.totals is not None:
        return Start(shapes, entries, (u, v))
    source, target = (side.ravel() for side in solution.unmatched)
    return Start(shapes, entries, (u, v), (source, target))


def _change_with_targets(earlier: Problem, problem: Problem, plan: Entries) -> Floats | float:
    """A target stays as attractive as it was if its potential follows the cost of reaching it."""
    before, now = earlier.ground.layout, problem.ground.layout
    if not (before and before.points and now and now.points):
        return 0.0
    if before.points[1].shape != now.points[1].shape or (before.points[1] == now.points[1]).all():
        return 0.0
    with np.errstate(all="ignore"):
        steps = now.points[1] - before.points[1]
        periods = np.array(before.periods)
        steps -= np.where(periods < math.inf, periods * np.round(steps / periods), 0)
        received = np.bincount(plan[1], plan[2], len(steps))
        slopes = earlier.ground.slopes(plan, earlier.options.cutoff).get("y", 0 * steps)
        change = np.einsum("ij,ij->i", slopes.reshape(steps.shape), steps) / received
    return np.where(received > 0, change, 0)
