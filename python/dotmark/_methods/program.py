"""The transport problem as a linear program, for the general solvers.

They work in floating point, to a tolerance. So only the support of their answer is kept: masses
and potentials are worked out on it in integers, and the network simplex mends what is left.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dotmark import _core
from dotmark._checks import Floats, Integers
from dotmark._control import Control
from dotmark._geometry import Matrix
from dotmark._memory import require_memory
from dotmark._methods import native
from dotmark._outcome import Result, StoredOutcome
from dotmark._problem import Problem

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_BYTES_PER_VARIABLE = 1000
_PAIRS_PER_BLOCK = 1 << 16
POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Program:
    """Minimise `costs @ x` subject to `constraints @ x == totals` and `x >= 0`.

    There is a variable for each pair in `sources` and `targets`, and a row for each bin with mass.
    """

    sources: Integers
    targets: Integers
    costs: Floats
    constraints: "csc_array[np.float64]"
    totals: Floats


def require_room(variables: int) -> None:
    what = f"a linear program with {variables:,} variables"
    require_memory(_BYTES_PER_VARIABLE * variables, what, "method='multiscale' needs far less")


def whole_program(problem: Problem, control: Control) -> Program:
    """The program on all pairs of bins with mass that are not forbidden."""
    geometry = problem.geometry
    a, b = problem.masses.counts(0), problem.masses.counts(1)
    if isinstance(geometry, Matrix) and geometry.starts is not None:
        require_room(len(geometry.values))
        kept = (a[geometry.rows] > 0) & (b[geometry.columns] > 0)
        return program_on(
            problem, geometry.rows[kept], geometry.columns[kept], geometry.values[kept]
        )
    rows, columns = np.flatnonzero(a), np.flatnonzero(b)
    require_room(len(rows) * len(columns))
    sources, targets = np.repeat(rows, len(columns)), np.tile(columns, len(rows))
    costs = np.empty(len(sources))
    for start in range(0, len(costs), _PAIRS_PER_BLOCK):
        block = slice(start, start + _PAIRS_PER_BLOCK)
        costs[block] = geometry.costs(sources[block], targets[block])
        control.tick("building the linear program")
    return program_on(problem, sources, targets, costs)


def program_on(problem: Problem, sources: Integers, targets: Integers, costs: Floats) -> Program:
    """Masses and costs are scaled to suit a solver's absolute tolerances."""
    from scipy.sparse import csc_array

    allowed = np.isfinite(costs)
    sources, targets, costs = sources[allowed], targets[allowed], costs[allowed]
    a = problem.masses.counts(0)
    masses = np.concatenate([a, problem.masses.counts(1)])
    row_of = np.cumsum(masses > 0, dtype=np.int32) - 1
    rows = np.column_stack([row_of[sources], row_of[len(a) + targets]]).ravel()
    totals = masses[masses > 0] * (np.count_nonzero(masses) / problem.masses.total)
    parts = np.ones(len(rows)), rows, np.arange(0, len(rows) + 1, 2)
    constraints = csc_array(parts, shape=(len(totals), len(costs)))
    exponent = math.frexp(np.abs(costs).max(initial=0))[1]
    return Program(sources, targets, np.ldexp(costs, 16 - exponent), constraints, totals)


def polish(
    problem: Problem, program: Program, x: Floats, iterations: int, control: Control
) -> Result:
    """The exact solution from a solver's `x`. Where that is empty, the solver found no plan."""
    support = np.flatnonzero(x > 0)
    method = _core.Method.polish(
        program.sources[support].tolist(), program.targets[support].tolist()
    )
    answer = native.run(problem, method, control)
    return replace(StoredOutcome.of(answer), iterations=iterations), {
        "polishing_pivots": answer.iterations
    }


def supervise(work: Callable[[], Any], abort: Callable[[], Any], control: Control) -> None:
    """Run `work` in a thread, so that Ctrl-C and the time limit can `abort` it."""
    finished = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        future.add_done_callback(lambda _: finished.set())
        try:
            while not finished.wait(POLL_SECONDS):
                control.tick("solving the linear program")
        finally:
            while not finished.is_set():
                abort()
                finished.wait(POLL_SECONDS)
        future.result()
