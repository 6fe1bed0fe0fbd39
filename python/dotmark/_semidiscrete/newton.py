"""The damped Newton method of Kitagawa, Mérigot and Thibert.

The derivative of the cell masses by the heights is a graph Laplacian, which is invertible if every
cell has mass and the density is connected. Three things keep it so. The start comes from a coarser
level. Cells that a step starves are revived one by one, and only if there are too many is the step
halved. And a share of the mass, the floor, is spread evenly over the image to bridge its holes,
then taken away as the error falls.
"""

import numpy as np

from dotmark import _core
from dotmark._checks import Floats
from dotmark._control import Control
from dotmark._semidiscrete.levels import COARSE_TOLERANCE, coarse_start
from dotmark._semidiscrete.problem import Problem

_FIRST_FLOOR = 0.01
_FLOOR_SHRINK = 0.1
# The relative residual of each linear solve. A smaller one saves no steps.
_LINEAR_TOLERANCE = 0.02
# A step shorter than this is lost in the rounding of the heights.
_SHORTEST_STEP = 2.0**-40


def newton(problem: Problem, tol: float, control: Control) -> tuple[Floats, int]:
    """Heights with a mass error of at most `tol`, or the best found, and the number of steps."""
    steps = 0

    def improve(level: Problem, heights: Floats, tol: float = COARSE_TOLERANCE) -> Floats:
        nonlocal steps
        search = _Search(level, heights, control)
        while (error := level.mass_error(search.cells.masses)) > tol:
            control.tick(f"newton: {len(heights):,} sites, mass error {error:.1e}")
            # The floor misplaces no more than its own mass.
            if level.mass_error(search.masses(search.cells)) < search.floor:
                search.floor = max(search.floor * _FLOOR_SHRINK, tol / 2)
            if not search.step():
                break
            steps += 1
        return search.cells.heights

    return improve(problem, coarse_start(problem, improve, control), tol), steps


class _Search:
    """The iterate on one level."""

    def __init__(self, problem: Problem, heights: Floats, control: Control) -> None:
        self._problem, self._positions, self._control = problem, problem.positions, control
        self._length = 1.0
        self.floor = _FIRST_FLOOR
        self.cells = self._survey(heights, budget=20 * len(heights) + 1000)
        self._area = float(self.cells.areas.sum())

    def masses(self, cells: _core.CellSurvey) -> Floats:
        """The cell masses, with the floor."""
        return (1 - self.floor) * cells.masses + self.floor / self._area * cells.areas

    def step(self) -> bool:
        """Take the longest step, by halves, that feeds every cell and lowers the error enough."""
        cells, masses = self.cells, self.masses(self.cells)
        rates = (1 - self.floor) * cells.mass_rates + self.floor / self._area * cells.area_rates
        excess = masses - self._problem.demands
        direction = _core.solve_laplacian(
            cells.borders, rates, excess, _LINEAR_TOLERANCE, self._control
        )
        direction -= np.median(direction)
        error = self._problem.mass_error(masses)
        self._length = min(1.0, 2 * self._length)
        while self._length >= _SHORTEST_STEP:
            self._control.tick()
            trial = self._survey(cells.heights + self._length * direction, len(masses) + 100)
            enough = (1 - self._length / 10) * error
            if trial.is_fed and self._problem.mass_error(self.masses(trial)) <= enough:
                self.cells = trial
                return True
            self._length /= 2
        return False

    def _survey(self, heights: Floats, budget: int) -> _core.CellSurvey:
        return self._problem.density.survey(
            self._positions, heights, self._problem.demands, self.floor, budget, self._control
        )
