"""Gurobi, through the package `gurobipy`."""

from enum import IntEnum
from functools import partial
from typing import Any

import numpy as np

from dotmark._lp import failures
from dotmark._lp.program import Answer, Program
from dotmark._lp.supervision import Stop, ctrl_c_held, supervise
from dotmark._runtime.control import Control
from dotmark._runtime.optional import require

_NAME = "Gurobi"


class Algorithm(IntEnum):
    """Values of Gurobi's parameter `Method`."""

    AUTOMATIC = -1
    DUAL_SIMPLEX = 1


def load() -> Any:
    """The package, or `UnavailableError`."""
    with ctrl_c_held():
        return require("gurobipy", extra="gurobi", purpose="this method")


def solve(program: Program, control: Control, algorithm: Algorithm = Algorithm.AUTOMATIC) -> Answer:
    parameters = {
        "OutputFlag": 0,
        "Threads": control.threads,
        "Method": int(algorithm),
        # Gurobi swallows Ctrl-C while an environment starts, unless this hidden parameter is set.
        # gurobipy sets it too, but only around a solve.
        "GURO_PAR_NOSIGNALS": 1,
    }
    return supervise(partial(_solve, load(), program, parameters), control)


def _solve(gurobipy: Any, program: Program, parameters: dict[str, int], stop: Stop) -> Answer:
    try:
        with (
            failures.memory_errors(_NAME, program),
            gurobipy.Env(params=parameters) as environment,
            gurobipy.Model(env=environment) as model,
        ):
            variables = model.addMVar(len(program.costs), obj=program.costs)
            stop.check()
            model.addMConstr(program.matrix().tocsr(), variables, "=", program.totals)
            with stop.calling(model.terminate):
                model.optimize()
            return _read(gurobipy.GRB.Status, model, variables, program)
    except gurobipy.GurobiError as error:
        raise _translate(gurobipy.GRB.Error, error, program) from error


def _read(statuses: Any, model: Any, variables: Any, program: Program) -> Answer:
    status = model.Status
    if status == statuses.MEM_LIMIT:
        raise failures.out_of_memory(_NAME, program)
    if status not in (statuses.OPTIMAL, statuses.INFEASIBLE, statuses.INF_OR_UNBD):
        names = (name for name in dir(statuses) if getattr(statuses, name) == status)
        raise failures.no_optimum(_NAME, f"its status is {next(names, status)}")
    x = np.array(variables.X, dtype=np.float64) if status == statuses.OPTIMAL else None
    return Answer(x, int(model.IterCount) + model.BarIterCount)


def _translate(codes: Any, error: Any, program: Program) -> Exception:
    if error.errno in (codes.NO_LICENSE, codes.SIZE_LIMIT_EXCEEDED):
        return failures.unlicensed(_NAME, program, error)
    if error.errno == codes.OUT_OF_MEMORY:
        return failures.out_of_memory(_NAME, program)
    return failures.no_optimum(_NAME, error)
