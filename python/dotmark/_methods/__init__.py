"""The table of methods, which the entry points, the command line, the runner and the tests read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from dotmark import _checks
from dotmark._control import Control
from dotmark._errors import InputError
from dotmark._geometry import Geometry, Grid, Matrix
from dotmark._lp import cplex, gurobi
from dotmark._methods import linear, native
from dotmark._methods.induced import induced
from dotmark._methods.settings import Network, Shielding, Shortlist, Simplex
from dotmark._outcome import Result
from dotmark._problem import Problem
from dotmark._semidiscrete import Aha

Settings = Simplex | Shortlist | Network | Shielding | Aha


def _nothing(geometry: Geometry) -> str | None:
    return None


def _squared_grid(geometry: Geometry) -> str | None:
    if not isinstance(geometry, Grid):
        return "a grid"
    return (
        None
        if (geometry.metric, geometry.p) == ("euclidean", 2)
        else "the Euclidean metric with p=2"
    )


def _squared_image(geometry: Geometry) -> str | None:
    return _squared_grid(geometry) or (
        None if len(geometry.source_shape) == 2 else "images with 2 axes"
    )


@dataclass(frozen=True)
class Method:
    name: str
    run: Callable[[Problem, Any, Control], Result]
    #: The column of the paper's tables that this method is, or stands in for.
    paper: str | None = None
    defaults: Settings | None = None
    #: What the method needs and a geometry does not have, if anything.
    lacks: Callable[[Geometry], str | None] = _nothing
    package: str | None = None
    exact: bool = True


_ROWS = (
    Method("auto", native.multiscale),
    Method("multiscale", native.multiscale),
    Method("simplex", native.simplex, "TPS", Simplex()),
    Method("shortlist", native.shortlist, "SHL", Shortlist()),
    Method("network", native.network, "CPLEX-NWS", Network()),
    Method("shielding", native.shielding, "Shielding-CPX", Shielding(), _squared_grid),
    Method(
        "shielding-simplex",
        native.shielding,
        "Shielding-TPS",
        Shielding(solver="simplex"),
        _squared_grid,
    ),
    Method(
        "shielding-cplex",
        linear.shielding_by_cplex,
        "Shielding-CPX",
        Shielding(solver="cplex"),
        _squared_grid,
        "cplex",
    ),
    Method("aha", induced, "AHA", Aha(), _squared_image, exact=False),
    Method("newton", induced, None, None, _squared_image, exact=False),
    Method("highs", linear.by_highs, "CPLEX-Def"),
    Method(
        "cplex", partial(linear.by_cplex, cplex.Algorithm.AUTOMATIC), "CPLEX-Def", package="cplex"
    ),
    Method(
        "cplex-network",
        partial(linear.by_cplex, cplex.Algorithm.NETWORK),
        "CPLEX-NWS",
        package="cplex",
    ),
    Method(
        "gurobi",
        partial(linear.by_gurobi, gurobi.Algorithm.AUTOMATIC),
        "Gurobi-Def",
        package="gurobipy",
    ),
    Method(
        "gurobi-dual",
        partial(linear.by_gurobi, gurobi.Algorithm.DUAL_SIMPLEX),
        "Gurobi-DS",
        package="gurobipy",
    ),
)
METHODS = {row.name: row for row in _ROWS}


def choose(method: object, geometry: Geometry) -> tuple[Method, Settings | None]:
    """The row that will run, and its settings. Raises if it does not fit the geometry."""
    settings: Settings | None
    if not isinstance(method, str) and isinstance(method, Settings):
        row, settings = METHODS[method.name], method
    else:
        name = _checks.choice("method", method, METHODS)
        row = METHODS["multiscale" if name == "auto" else name]
        settings = row.defaults
    lacking = row.lacks(geometry)
    if (
        lacking is None
        and settings is not None
        and settings.multiscale
        and isinstance(geometry, Matrix)
    ):
        lacking = "coordinates to coarsen for its multiscale start"
    if lacking is not None:
        raise InputError(
            f"method {row.name!r} needs {lacking}; method='multiscale' solves this problem"
        )
    return row, settings
