"""The table of methods, which the entry points, the command line, the runner and the tests read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from dotmark import _checks
from dotmark._errors import InputError
from dotmark._ground.base import Feature
from dotmark._lp import cplex, gurobi
from dotmark._methods import linear, native
from dotmark._methods.induced import induced
from dotmark._methods.settings import Network, Shielding, Shortlist, Simplex
from dotmark._problem.problem import Problem
from dotmark._reduce.reduction import Start
from dotmark._reduce.units import Balanced, Outcome
from dotmark._runtime.control import Control
from dotmark._semidiscrete import Aha

Settings = Simplex | Shortlist | Network | Shielding | Aha


_SQUARED_GRID = Feature.GRID, Feature.SQUARED, Feature.ENDS, Feature.EQUAL, Feature.UNCUT
_SQUARED_IMAGE = *_SQUARED_GRID, Feature.PLANE


@dataclass(frozen=True)
class Method:
    name: str
    #: Takes the settings first.
    run: Callable[[Any, Balanced, Start | None, Control], Outcome]
    #: The column of the paper's tables that this method is, or stands in for.
    paper: str | None = None
    defaults: Settings | None = None
    needs: tuple[Feature, ...] = ()
    package: str | None = None
    exact: bool = True


_ROWS = (
    Method("auto", native.multiscale),
    Method("multiscale", native.multiscale),
    Method("simplex", native.simplex, "TPS", Simplex()),
    Method("shortlist", native.shortlist, "SHL", Shortlist()),
    Method("network", native.network, "CPLEX-NWS", Network()),
    Method("shielding", native.shielding, "Shielding-CPX", Shielding(), _SQUARED_GRID),
    Method(
        "shielding-simplex",
        native.shielding,
        "Shielding-TPS",
        Shielding(solver="simplex"),
        _SQUARED_GRID,
    ),
    Method(
        "shielding-cplex",
        linear.shielding_by_cplex,
        "Shielding-CPX",
        Shielding(solver="cplex"),
        _SQUARED_GRID,
        "cplex",
    ),
    Method("aha", induced, "AHA", Aha(), _SQUARED_IMAGE, exact=False),
    Method("newton", induced, None, None, _SQUARED_IMAGE, exact=False),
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


def choose(method: object, problem: Problem) -> tuple[Method, Settings | None]:
    """The row that will run, and its settings. Raises if it does not fit the problem."""
    settings: Settings | None
    if type(method) is str and method == "auto":
        return METHODS["multiscale"], None
    if not isinstance(method, str) and isinstance(method, Settings):
        row, settings = METHODS[method.name], method
    else:
        name = _checks.choice("method", method, METHODS)
        row = METHODS["multiscale" if name == "auto" else name]
        settings = row.defaults
    if problem.options.rtol and not row.exact:
        raise InputError(f"method {row.name!r} cannot prove an rtol; method='multiscale' does")
    needs = (Feature.OPEN,) * (row.run is not native.multiscale) + row.needs
    if settings is not None and settings.multiscale:
        needs += (Feature.COORDINATES,)
    for feature in needs:
        if feature not in problem.features:
            others = ", and so do 'simplex', 'shortlist' and 'network'"
            raise InputError(
                f"method {row.name!r} needs {feature.value}; method='multiscale' solves this "
                f"problem{others * (Feature.OPEN in problem.features)}"
            )
    return row, settings
