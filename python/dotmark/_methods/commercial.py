"""The methods that use CPLEX or Gurobi."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from dotmark import _core
from dotmark._checks import Floats, Integers
from dotmark._control import Control
from dotmark._errors import ConvergenceError, UnavailableError
from dotmark._geometry import Grid
from dotmark._methods.program import (
    Program,
    polish,
    program_on,
    require_room,
    supervise,
    whole_program,
)
from dotmark._methods.settings import Shielding
from dotmark._optional import require
from dotmark._outcome import Result
from dotmark._problem import Problem

_CPLEX_LICENCE_CODES = (1016, 32201)
_GUROBI_LICENCE_CODES = (10009, 10010)
# A shielding round that lowers the cost by no more than this share has left the plan as it was.
_NO_IMPROVEMENT = 1e-12


def _solver_error(solver: str, licence: bool, error: Exception, program: Program) -> Exception:
    if not licence:
        return ConvergenceError(f"{solver} failed: {error}")
    reason = str(error).strip()
    return UnavailableError(
        f"the {solver} licence does not cover this problem of {len(program.costs):,} variables; "
        f"method='network' needs none{reason and f'. {solver} says: {reason}'}"
    )


def _import_cplex() -> Any:
    return require("cplex", extra="cplex", purpose="this method")


@contextmanager
def _cplex_model(program: Program, network: bool, control: Control) -> Iterator[Any]:
    cplex = _import_cplex()
    try:
        with cplex.Cplex() as model:
            for stream in ("log", "error", "warning", "results"):
                getattr(model, f"set_{stream}_stream")(None)
            model.parameters.threads.set(control.threads)
            if network:
                model.parameters.lpmethod.set(model.parameters.lpmethod.values.network)
            model.linear_constraints.add(rhs=program.totals.tolist())
            columns = [
                [rows, [1.0, 1.0]] for rows in program.constraints.indices.reshape(-1, 2).tolist()
            ]
            model.variables.add(obj=program.costs.tolist(), columns=columns)
            yield model
    except cplex.exceptions.CplexSolverError as error:
        raise _solver_error(
            "CPLEX", error.args[2] in _CPLEX_LICENCE_CODES, error, program
        ) from error


def _cplex_solve(model: Any, control: Control) -> tuple[Floats, int]:
    supervise(model.solve, model.use_aborter(_import_cplex().Aborter()).abort, control)
    solution = model.solution
    x = solution.get_values() if solution.is_primal_feasible() else []
    return np.array(x, dtype=np.float64), solution.progress.get_num_iterations()


def cplex(problem: Problem, settings: None, control: Control, *, network: bool = False) -> Result:
    _import_cplex()
    program = whole_program(problem, control)
    with _cplex_model(program, network, control) as model:
        x, iterations = _cplex_solve(model, control)
    return polish(problem, program, x, iterations, control)


def shielding_cplex(problem: Problem, settings: Shielding, control: Control) -> Result:
    """Pairs are numbered `source * width + target`."""
    _import_cplex()
    grid, masses = problem.geometry, problem.masses
    assert isinstance(grid, Grid)
    require_room(4 * problem.bins)
    width = len(grid.places[1])
    support = basic = _core.first_support(masses, *grid.places, settings.multiscale, control)
    cost, row_status, iterations, sizes = np.inf, None, 0, []
    while True:
        near = _core.shielding_neighbourhood(masses, grid.shapes, support.tolist(), control)
        sizes.append(len(near))
        pairs: Integers = np.union1d(near, basic)
        require_room(len(pairs))
        costs = grid.costs(pairs // width, pairs % width)
        program = program_on(problem, pairs // width, pairs % width, costs)
        with _cplex_model(program, True, control) as model:
            if row_status is not None:
                model.start.set_start(
                    np.isin(pairs, basic).astype(int).tolist(), row_status, [], [], [], []
                )
            x, pivots = _cplex_solve(model, control)
            iterations += pivots
            if not len(x):
                break
            column_status, row_status = model.solution.basis.get_basis()
            basic = pairs[np.equal(column_status, model.solution.basis.status.basic)]
        if costs @ x >= cost * (1 - _NO_IMPROVEMENT):
            break
        cost, support = float(costs @ x), pairs[x > 0]
        control.tick()
    outcome, details = polish(problem, program, x, iterations, control)
    return outcome, {"rounds": len(sizes), "neighbourhood_sizes": tuple(sizes), **details}


def gurobi(problem: Problem, settings: None, control: Control, *, dual: bool = False) -> Result:
    gurobipy = require("gurobipy", extra="gurobi", purpose="this method")
    program = whole_program(problem, control)
    parameters = {"OutputFlag": 0, "Threads": control.threads, "Method": 1 if dual else -1}
    try:
        with (
            gurobipy.Env(params=parameters) as environment,
            gurobipy.Model(env=environment) as model,
        ):
            variables = model.addMVar(len(program.costs), obj=program.costs)
            model.addMConstr(program.constraints.tocsr(), variables, "=", program.totals)
            supervise(model.optimize, model.terminate, control)
            x = np.array(variables.X if model.SolCount else [], dtype=np.float64)
            iterations = int(model.IterCount) + model.BarIterCount
    except gurobipy.GurobiError as error:
        raise _solver_error(
            "Gurobi", error.errno in _GUROBI_LICENCE_CODES, error, program
        ) from error
    return polish(problem, program, x, iterations, control)
