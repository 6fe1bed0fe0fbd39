"""The method of Aurenhammer, Hoffmann and Aronov: L-BFGS-B on a convex function of the weights.

    Φ(w) = Σⱼ wⱼ (mⱼ − νⱼ) − Σⱼ ∫ over cell j of |x − yⱼ|²,    ∂Φ/∂wⱼ = mⱼ − νⱼ,

where cell j has mass mⱼ and site j demands νⱼ. The minimum is minus the cost.
"""

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from dotmark import _checks
from dotmark._checks import Floats
from dotmark._core import PowerDiagram
from dotmark._runtime.control import Control
from dotmark._semidiscrete.levels import COARSE_TOLERANCE, coarse_start
from dotmark._semidiscrete.problem import Problem

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

# The settings of the authors' R package: five corrections, and an end when Φ falls by less than
# 1e5 units in its last place.
_MEMORY = 5
PAPER_DECREASE = 1e5 * sys.float_info.epsilon


@dataclass(frozen=True)
class Aha:
    """Settings of the ``"aha"`` method.

    With `multiscale` it starts, as Mérigot proposed, from the solution for fewer sites. Otherwise
    it starts from zero weights, as in the DOTmark paper.
    """

    name: ClassVar[str] = "aha"
    multiscale: bool = False

    def __post_init__(self) -> None:
        _checks.flag("multiscale", self.multiscale)


def aha(
    problem: Problem,
    settings: Aha,
    tol: float,
    control: Control,
    start: Floats | None = None,
    decrease: float | None = None,
) -> tuple[PowerDiagram, int]:
    """Cells with a mass error of at most `tol`, or the best found, and the number of steps.

    With `decrease`, it does not end before a step lowers Φ by less than that share.
    """
    steps = 0

    def improve(
        level: Problem,
        heights: Floats,
        tol: float = COARSE_TOLERANCE,
        decrease: float | None = None,
    ) -> PowerDiagram:
        nonlocal steps
        search = _Search(level, heights, control)
        if decrease is not None:
            search.run(0.0, decrease)
        # A run also ends when a line search fails. A new one, without its memory, may get further.
        while (before := search.error) > tol:
            search.run(tol, 0.0)
            if search.error >= before:
                break
        steps += search.steps
        return search.diagram

    if start is None and settings.multiscale:
        start = coarse_start(problem, improve, control)
    elif start is None:
        start = problem.voronoi_heights()
    return improve(problem, start, tol, decrease), steps


class _Search:
    """Runs of L-BFGS-B, in units where a pixel has area 1. It keeps the cells of least error."""

    def __init__(self, problem: Problem, heights: Floats, control: Control) -> None:
        self._problem, self._control = problem, control
        self._zero = problem.voronoi_heights()
        self._pixel_area = float(problem.pixel.prod())
        self.diagram, self.steps = problem.diagram(heights, control), 0
        self.error = problem.mass_error(problem.moments(self.diagram, control)[0])

    def run(self, tol: float, decrease: float) -> None:
        from scipy.optimize import minimize

        def after_step(intermediate_result: "OptimizeResult[float]") -> None:
            self.steps += 1
            if self.error <= tol:
                raise StopIteration

        minimize(
            self.objective,
            2 * (self._zero - self.diagram.heights) / self._pixel_area,
            jac=True,
            method="L-BFGS-B",
            callback=after_step,
            options={
                "maxcor": _MEMORY,
                "ftol": decrease,
                "gtol": 0.0,
                "maxiter": sys.maxsize,
                "maxfun": sys.maxsize,
            },
        )

    def objective(self, weights: Floats) -> tuple[float, Floats]:
        """Φ and its gradient."""
        problem = self._problem
        self._control.tick(f"aha: {len(weights):,} sites, mass error {self.error:.1e}")
        diagram = problem.diagram(self._zero - weights * (self._pixel_area / 2), self._control)
        masses, centroids, inertias = problem.moments(diagram, self._control)
        if (error := problem.mass_error(masses)) < self.error:
            self.diagram, self.error = diagram, error
        cost = (masses[:, None] * (centroids - problem.anchor - problem.sites) ** 2).sum()
        gradient = masses - problem.demands
        return (weights * gradient).sum() - (cost + inertias.sum()) / self._pixel_area, gradient
