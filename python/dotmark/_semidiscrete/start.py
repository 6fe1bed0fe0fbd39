"""Beginning from the cells of an earlier solution."""

import numpy as np

from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._runtime.control import Control
from dotmark._semidiscrete.frame import Frame
from dotmark._semidiscrete.solution import SemidiscreteSolution

# With more mass than this in the wrong cells, the coarse levels give a better start.
_MOST_ERROR = 0.15
# Cells of a unit image have heights far below this.
_HIGHEST = 1e6


def checked_start(start: object, sites: Floats) -> SemidiscreteSolution:
    if not isinstance(start, SemidiscreteSolution):
        raise InputError(
            f"start must be the result of an earlier solve_semidiscrete, not {type(start).__name__}"
        )
    if len(start.weights) != len(sites):
        raise InputError(
            f"start must solve a problem of the same shape, but it has {len(start.weights)} sites "
            f"and this has {len(sites)}"
        )
    return start


def heights_from(
    start: SemidiscreteSolution, sites: Floats, frame: Frame, unit: float, control: Control
) -> Floats | None:
    """None unless they are nearly right. `unit` is that of the frame, in the sites' units."""
    problem = frame.problem
    with np.errstate(all="ignore"):
        # As a site moves, its cell stays in place if its weight follows the distance to it. The
        # neighbours move too, which turns the borders but takes no mass across.
        steps = (sites - start._sites) / unit
        apart = (sites + start._sites - 2 * start.centroids) / unit
        heights = frame.heights(start.weights / unit**2 + (steps * apart).sum(axis=1))
    if not (np.abs(heights) < _HIGHEST).all():
        return None
    masses = problem.moments(problem.diagram(heights, control), control)[0]
    return heights if problem.mass_error(masses) <= _MOST_ERROR else None
