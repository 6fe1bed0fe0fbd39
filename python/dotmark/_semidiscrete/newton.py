"""The damped Newton method of Kitagawa, Mérigot and Thibert.

The derivative of the cell masses by the heights is a graph Laplacian, which is invertible if every
cell has mass and the density is connected. The start comes from a coarser level. Cells that it, or
a step, starves are revived one by one; only if there are too many is the step halved. Holes are
bridged in the derivative alone, by a uniform density that fades with the error.
"""

import numpy as np

from dotmark import _core
from dotmark._checks import Floats
from dotmark._runtime.control import Control
from dotmark._semidiscrete.levels import COARSE_TOLERANCE, coarse_start
from dotmark._semidiscrete.problem import Problem

# The mass of the uniform density: a multiple of the root mean square error of a cell over the mean
# demand, up to a cap. With less, steps overshoot at the edges of holes; with more, they fall short.
_BRIDGE_PER_ERROR = 1.5
_MOST_BRIDGE = 0.3
# The relative residual of each linear solve. A smaller one saves no steps.
_LINEAR_TOLERANCE = 0.02
# A cell with less than this share of its demand takes no part in a step.
_EMPTY = 1e-3
# Rounding has taken over when steps get this short, or this many in a row bring no new least error.
_SHORTEST_STEP = 2.0**-30
_PATIENCE = 100


def newton(
    problem: Problem, tol: float, control: Control, start: Floats | None = None
) -> tuple[_core.PowerDiagram, int]:
    """Cells with a mass error of at most `tol`, or the best found, and the number of steps."""
    steps = 0

    def improve(
        level: Problem, heights: Floats, tol: float = COARSE_TOLERANCE
    ) -> _core.PowerDiagram:
        nonlocal steps
        search, idle = _Search(level, heights, control), 0
        best, least = search.cells.diagram, search.error
        while least > tol and idle < _PATIENCE and search.step(least):
            steps, idle = steps + 1, idle + 1
            if search.error < least:
                best, least, idle = search.cells.diagram, search.error, 0
        return best

    heights = coarse_start(problem, improve, control) if start is None else start
    return improve(problem, heights, tol), steps


class _Search:
    """The iterate on one level."""

    def __init__(self, problem: Problem, heights: Floats, control: Control) -> None:
        self._problem, self._positions, self._control = problem, problem.positions, control
        self._length = 1.0
        self.cells = self._survey(heights, budget=5 * len(heights) + 1000)
        self.error = problem.mass_error(self.cells.masses)

    def step(self, least_error: float) -> bool:
        """Move as far, by halves, as feeds every cell and makes progress."""
        cells, demands = self.cells, self._problem.demands
        heights, direction = cells.diagram.heights, self._direction()
        self._length = min(1.0, 2 * self._length)
        while self._length >= _SHORTEST_STEP:
            self._control.tick(f"newton: {len(demands):,} sites, mass error {self.error:.1e}")
            trial = self._survey(heights + self._length * direction, len(demands) + 100)
            error = self._problem.mass_error(trial.masses)
            # While a border crosses a hole the error stands still, but the dual objective rises.
            # That is concave, so it has risen if it is still rising at the end of the step.
            is_rising = ((trial.masses - demands) * (trial.diagram.heights - heights)).sum() > 0
            is_better = error <= (1 - self._length / 10) * least_error
            if (is_better or is_rising) and (trial.is_fed or not cells.is_fed):
                self.cells, self.error = trial, error
                return True
            self._length /= 2
        return False

    def _direction(self) -> Floats:
        cells, demands = self.cells, self._problem.demands
        spread = np.sqrt(len(demands) * ((cells.masses - demands) ** 2).sum())
        bridge = min(_MOST_BRIDGE, _BRIDGE_PER_ERROR * spread) / self._problem.pixel_count
        rates = cells.mass_rates + bridge * cells.area_rates
        # If reviving ran out of moves, the other cells share the surplus and the empty ones wait.
        is_live = cells.masses > _EMPTY * demands
        if not is_live.all():
            rates *= is_live[cells.borders].all(axis=1)
        excess = is_live * (cells.masses - demands / demands[is_live].sum())
        direction = _core.solve_laplacian(
            cells.borders, rates, excess, _LINEAR_TOLERANCE, self._control
        )
        direction[~is_live] = direction.max()
        direction -= np.median(direction)
        return direction

    def _survey(self, heights: Floats, budget: int) -> _core.CellSurvey:
        problem = self._problem
        return problem.density.survey(
            self._positions, heights, problem.demands, budget, self._control
        )
