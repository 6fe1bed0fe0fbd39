"""CPLEX, through the package `cplex`."""

import io
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._lp import failures
from dotmark._lp.program import Answer, Program
from dotmark._lp.supervision import THREAD_NAME, Stop, ctrl_c_held, supervise
from dotmark._runtime.control import Control
from dotmark._runtime.optional import require

_NAME = "CPLEX"
_LICENCE_CODES = (1016, 32201)
_NO_MEMORY_CODE = 1001
_VARIABLES_PER_BLOCK = 1 << 16
# The network optimiser reports its iterations only in the log, in a line such as
# "Network time = 0.00 sec. (0.03 ticks)  Iterations = 139 (82)". Of these, 82 were in phase one.
_NETWORK_ITERATIONS = re.compile(r"^Network time\b.*\bIterations = (\d+)", re.MULTILINE)


class Algorithm(IntEnum):
    """Values of CPLEX's parameter `lpmethod`."""

    AUTOMATIC = 0
    NETWORK = 3


@dataclass(frozen=True)
class Basis:
    """Which variables are basic, and CPLEX's status of each row."""

    variables: NDArray[np.bool_]
    rows: list[int]


def load() -> Any:
    """The package, or `UnavailableError`."""
    with ctrl_c_held():
        cplex = require("cplex", extra="cplex", purpose="this method")
        _leave_ctrl_c_to_python(cplex._internal._procedural)
    return cplex


@cache
def _leave_ctrl_c_to_python(procedures: Any) -> None:
    """Keep CPLEX from taking over Ctrl-C in our threads. The user's own solves stay as they are.

    CPLEX wraps each solve in a `SigIntHandler`, which never passes the signal on. Its own switch,
    CPLEX_PY_DISABLE_SIGHANDLER, is read only on import, and holds for the whole process.
    """
    original = procedures.SigIntHandler

    def handler() -> Any:
        return nullcontext() if threading.current_thread().name == THREAD_NAME else original()

    procedures.SigIntHandler = handler


def solve(program: Program, control: Control, algorithm: Algorithm = Algorithm.AUTOMATIC) -> Answer:
    cplex = load()

    def work(stop: Stop) -> Answer:
        with _model(cplex, program, algorithm, control, stop) as model:
            return _optimise(cplex, model, stop)

    return supervise(work, control)


def solve_from(
    start: Basis | None, program: Program, control: Control
) -> tuple[Answer, Basis | None]:
    """Run the network optimiser from `start`. With an optimum comes its basis."""
    cplex = load()

    def work(stop: Stop) -> tuple[Answer, Basis | None]:
        with _model(cplex, program, Algorithm.NETWORK, control, stop) as model:
            status = model.start.status
            if start is not None:
                columns = np.where(start.variables, status.basic, status.at_lower_bound)
                model.start.set_start(columns.tolist(), start.rows, [], [], [], [])
            answer = _optimise(cplex, model, stop)
            if answer.x is None:
                return answer, None
            columns, rows = model.solution.basis.get_basis()
            return answer, Basis(np.equal(columns, status.basic), rows)

    return supervise(work, control)


@contextmanager
def _model(
    cplex: Any, program: Program, algorithm: Algorithm, control: Control, stop: Stop
) -> Iterator[Any]:
    """The program in CPLEX. Its errors inside the block become ours."""
    try:
        with failures.memory_errors(_NAME, program), cplex.Cplex() as model:
            for stream in ("log", "error", "warning", "results"):
                getattr(model, f"set_{stream}_stream")(None)
            model.parameters.threads.set(control.threads)
            model.parameters.lpmethod.set(int(algorithm))
            model.linear_constraints.add(rhs=program.totals.tolist())
            for first in range(0, len(program.costs), _VARIABLES_PER_BLOCK):
                stop.check()
                block = slice(first, first + _VARIABLES_PER_BLOCK)
                columns = [[rows, [1.0, 1.0]] for rows in program.rows[block].tolist()]
                model.variables.add(obj=program.costs[block].tolist(), columns=columns)
            yield model
    except cplex.exceptions.CplexError as error:
        raise _translate(error, program) from error


def _optimise(cplex: Any, model: Any, stop: Stop) -> Answer:
    log = io.StringIO()
    model.set_results_stream(log)
    model.set_log_stream(log)
    with cplex.Aborter() as aborter, stop.calling(aborter.abort):
        model.use_aborter(aborter)
        model.solve()
    solution = model.solution
    status = solution.get_status()
    statuses = solution.status
    # `optimal_infeasible` is an optimum that misses the tolerance once CPLEX's scaling is undone.
    if status in (statuses.optimal, statuses.optimal_infeasible):
        x = np.array(solution.get_values(), dtype=np.float64)
    elif status in (statuses.infeasible, statuses.infeasible_or_unbounded):
        x = None
    else:
        raise failures.no_optimum(_NAME, solution.get_status_string())
    on_network = sum(map(int, _NETWORK_ITERATIONS.findall(log.getvalue())))
    return Answer(x, on_network + solution.progress.get_num_iterations())


def _translate(error: Exception, program: Program) -> Exception:
    code = error.args[2] if len(error.args) > 2 else None
    if code in _LICENCE_CODES:
        return failures.unlicensed(_NAME, program, error)
    if code == _NO_MEMORY_CODE:
        return failures.out_of_memory(_NAME, program)
    return failures.no_optimum(_NAME, error)
