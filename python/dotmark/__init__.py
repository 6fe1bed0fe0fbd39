"""Exact optimal transport between images, point clouds, graphs and cost matrices."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from dotmark._core import __version__
from dotmark._errors import (
    ConvergenceError,
    DotmarkError,
    InfeasibleError,
    InputError,
    TimeLimitError,
    TooLargeError,
    UnavailableError,
)
from dotmark._ground.sphere import GreatCircle
from dotmark._problem.options import Partial, Unbalanced
from dotmark._solution import released as _released
from dotmark._solution.gradient import Gradient
from dotmark._solution.solution import Solution
from dotmark._space.cloud import Cloud
from dotmark._space.graph import Graph
from dotmark._space.grid import Grid
from dotmark._space.missing import Barrier
from dotmark._verify.proof import Verification

_released.register_modules()

# No program needs all of the rest, so each name is imported when it is first used.
if _TYPE_CHECKING:
    from dotmark import benchmark, plot, pot
    from dotmark._barycenter import Barycenter, barycenter
    from dotmark._files import read_grid, read_image
    from dotmark._many.index import Index
    from dotmark._many.pairwise import paired, pairwise
    from dotmark._methods.settings import Network, Shielding, Shortlist, Simplex
    from dotmark._semidiscrete import Aha, SemidiscreteSolution, solve_semidiscrete
    from dotmark._solution.displacement import displacement, interpolate
    from dotmark._solve import solve_graph, solve_grid, solve_matrix, solve_points
else:
    _LATER = {
        "_barycenter": ("Barycenter", "barycenter"),
        "_solution.displacement": ("displacement", "interpolate"),
        "_files": ("read_grid", "read_image"),
        "_methods.settings": ("Network", "Shielding", "Shortlist", "Simplex"),
        "_many.index": ("Index",),
        "_many.pairwise": ("paired", "pairwise"),
        "_semidiscrete": ("Aha", "SemidiscreteSolution", "solve_semidiscrete"),
        "_solve": ("solve_graph", "solve_grid", "solve_matrix", "solve_points"),
    }

    def __getattr__(name: str) -> object:
        if name in ("benchmark", "jax", "plot", "pot", "torch"):
            return _import_module(f"dotmark.{name}")
        for module, names in _LATER.items():
            if name in names:
                globals()[name] = getattr(_import_module(f"dotmark.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'dotmark' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Aha",
    "Barrier",
    "Barycenter",
    "Cloud",
    "ConvergenceError",
    "DotmarkError",
    "Gradient",
    "Graph",
    "GreatCircle",
    "Grid",
    "Index",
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
    "barycenter",
    "benchmark",
    "displacement",
    "interpolate",
    "paired",
    "pairwise",
    "plot",
    "pot",
    "read_grid",
    "read_image",
    "solve_graph",
    "solve_grid",
    "solve_matrix",
    "solve_points",
    "solve_semidiscrete",
]
