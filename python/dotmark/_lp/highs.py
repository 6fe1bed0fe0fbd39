"""HiGHS, through the package `highspy`."""

from typing import Any

import numpy as np

from dotmark._lp import failures
from dotmark._lp.program import Answer, Program
from dotmark._lp.supervision import Stop, supervise
from dotmark._runtime.control import Control

_NAME = "HiGHS"
_OPTIONS = {
    "output_flag": False,
    # HiGHS keeps a pool of workers for each thread that calls it. Ours is a new thread, and has
    # no workers, so nothing is shared with other solves or left for a fork.
    "threads": 1,
}
# Presolve removes the rows with one or two variables. Below this share of such rows, it takes
# longer than it saves.
_MIN_SHORT_ROWS = 0.1
# To remove a row with two variables, presolve goes through a row that shares one of them.
_MAX_PRESOLVE_STEPS = 10**6
_VARIABLES_PER_BLOCK = 1 << 18


def solve(program: Program, control: Control) -> Answer:
    def work(stop: Stop) -> Answer:
        with failures.memory_errors(_NAME, program):
            return _solve(program, control, stop)

    return supervise(work, control)


def _solve(program: Program, control: Control, stop: Stop) -> Answer:
    import highspy

    def interrupt_if_asked(event: Any) -> None:
        if stop.requested:
            event.data_in.user_interrupt = True

    new_model: Any = highspy.Highs  # Its annotations are incomplete, and vary by version.
    model = new_model()
    try:
        for option, value in (_OPTIONS | _strategy(program)).items():
            model.setOptionValue(option, value)
        # HiGHS looks at its own clock more often than it calls back.
        model.setOptionValue("time_limit", control.remaining)
        model.cbIpmInterrupt.subscribe(interrupt_if_asked)
        model.cbSimplexInterrupt.subscribe(interrupt_if_asked)
        _load(model, program, stop)
        stop.check()
        _run(model)
        return _read(model, program)
    finally:
        # The model is in a reference cycle, so its memory would wait for the garbage collector.
        model.clearModel()


def _strategy(program: Program) -> dict[str, str]:
    """The dual simplex, with presolve only where that pays and is brief: it cannot be stopped."""
    lengths = np.bincount(program.rows.ravel(), minlength=len(program.totals))
    if np.mean(lengths <= 2) < _MIN_SHORT_ROWS:
        return {"solver": "simplex", "presolve": "off"}
    if np.count_nonzero(lengths == 2) * lengths.max() <= _MAX_PRESOLVE_STEPS:
        return {"solver": "simplex", "presolve": "on"}
    # As with two sources and many targets. The simplex would take quadratic time too.
    return {"solver": "ipm", "presolve": "off"}


def _load(model: Any, program: Program, stop: Stop) -> None:
    """HiGHS holds the GIL while it loads, so the variables go in blocks."""
    # One equation follows from the others. Presolve would take long to find that out.
    matrix = program.matrix()[:-1, :]
    totals = program.totals[:-1]
    none = np.empty(0, dtype=np.int32)
    _require_accepted(model.addRows(len(totals), totals, totals, 0, none, none, np.empty(0)))
    for first in range(0, len(program.costs), _VARIABLES_PER_BLOCK):
        stop.check()
        block = slice(first, first + _VARIABLES_PER_BLOCK)
        costs = program.costs[block]
        bounds = np.zeros(len(costs)), np.full(len(costs), np.inf)
        columns = matrix[:, block]
        entries = columns.nnz, columns.indptr[:-1], columns.indices, columns.data
        _require_accepted(model.addCols(len(costs), costs, *bounds, *entries))


def _require_accepted(status: Any) -> None:
    from highspy import HighsStatus

    if status == HighsStatus.kError:
        raise failures.no_optimum(_NAME, "it did not accept the program")


def _run(model: Any) -> None:
    try:
        model.run()
    except (RuntimeError, ValueError, IndexError) as error:  # What C++ exceptions arrive as.
        raise failures.no_optimum(_NAME, error) from error


def _read(model: Any, program: Program) -> Answer:
    from highspy import HighsModelStatus as Status

    status = model.getModelStatus()
    info = model.getInfo()
    counts = info.simplex_iteration_count, info.ipm_iteration_count, info.crossover_iteration_count
    iterations = sum(count for count in counts if count > 0)
    if status == Status.kOptimal:
        return Answer(np.array(model.getSolution().col_value, dtype=np.float64), iterations)
    if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible, Status.kModelEmpty):
        return Answer(None, iterations)
    if status == Status.kMemoryLimit:
        raise failures.out_of_memory(_NAME, program)
    raise failures.no_optimum(_NAME, model.modelStatusToString(status))
