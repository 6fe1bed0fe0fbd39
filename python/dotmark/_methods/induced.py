"""The semi-discrete methods between two images: the plan that their cells induce."""

import numpy as np

from dotmark._checks import Floats
from dotmark._control import Control
from dotmark._geometry import Grid
from dotmark._outcome import Result, StoredOutcome
from dotmark._problem import Problem
from dotmark._semidiscrete import Aha, induced_transport


def induced(problem: Problem, settings: Aha | None, control: Control) -> Result:
    """Runs AHA if given its settings, and else Newton's method. Costs are from pixel centres."""
    grid = problem.geometry
    assert isinstance(grid, Grid)
    source, target = problem.source / problem.total, problem.target / problem.total
    spacing = grid.spacing[0] / grid.length, grid.spacing[1] / grid.length
    found = induced_transport(source, target, spacing, settings or "newton", control)
    u = _transform(np.where(target > 0, found.weights, -np.inf), source.shape, spacing, control)
    v = _transform(u, target.shape, spacing, control)
    mean_cost = float(found.mass @ grid.costs(found.rows, found.columns))
    entries = found.rows, found.columns, found.mass * problem.masses.total
    outcome = StoredOutcome(found.iterations, mean_cost, None, entries, (u.ravel(), v.ravel()))
    return outcome, {"precision_error": found.precision_error}


def _transform(
    potential: Floats, shape: tuple[int, ...], spacing: tuple[float, float], control: Control
) -> Floats:
    """The greatest potential on a grid of `shape` that is feasible beside the given one."""
    values = -potential
    for count, step in zip(shape, spacing, strict=True):
        places = np.arange(len(values))[:, None]
        lines = []
        for place in range(count):
            lines.append((values + ((places - place) * step) ** 2).min(axis=0))
            control.tick()
        values = np.column_stack(lines)
    return values
