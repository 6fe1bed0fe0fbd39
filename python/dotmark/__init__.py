"""Exact optimal transport between images, point clouds and cost matrices."""

from dotmark import benchmark, plot, pot
from dotmark._core import __version__
from dotmark._displacement import displacement, interpolate
from dotmark._errors import (
    ConvergenceError,
    DotmarkError,
    InfeasibleError,
    InputError,
    TimeLimitError,
    TooLargeError,
    UnavailableError,
)
from dotmark._files import read_grid, read_image
from dotmark._methods.settings import Network, Shielding, Shortlist, Simplex
from dotmark._model import unversioned as _unversioned
from dotmark._model.grid import Grid
from dotmark._model.marginals import Partial, Unbalanced
from dotmark._model.solution import Solution
from dotmark._model.sphere import GreatCircle
from dotmark._pairwise import pairwise
from dotmark._semidiscrete import Aha, SemidiscreteSolution, solve_semidiscrete
from dotmark._solve import solve_grid, solve_matrix, solve_points
from dotmark._verify import Verification

_unversioned.register_modules()

__all__ = [
    "Aha",
    "ConvergenceError",
    "DotmarkError",
    "GreatCircle",
    "Grid",
    "InfeasibleError",
    "InputError",
    "Network",
    "Partial",
    "SemidiscreteSolution",
    "Shielding",
    "Shortlist",
    "Simplex",
    "Solution",
    "TimeLimitError",
    "TooLargeError",
    "UnavailableError",
    "Unbalanced",
    "Verification",
    "__version__",
    "benchmark",
    "displacement",
    "interpolate",
    "pairwise",
    "plot",
    "pot",
    "read_grid",
    "read_image",
    "solve_grid",
    "solve_matrix",
    "solve_points",
    "solve_semidiscrete",
]
