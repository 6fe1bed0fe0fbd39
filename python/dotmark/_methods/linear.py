"""The methods that hand the problem to a general solver for linear programs.

Those work in floating point, to a tolerance. So only the support of their answer is kept: masses
and potentials are worked out on it in integers, and the network simplex mends what is left. That
polishing would reach the optimum from any start, so an answer that was not near it is refused.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dotmark import _core
from dotmark._checks import Floats, Integers
from dotmark._errors import ConvergenceError
from dotmark._lp import Answer, Program, cplex, gurobi, highs
from dotmark._methods import native
from dotmark._methods.settings import Shielding
from dotmark._reduce.reduction import Start
from dotmark._reduce.units import Balanced, Outcome
from dotmark._runtime.control import Control
from dotmark._runtime.memory import require_memory

_BYTES_PER_VARIABLE = 1000
_PAIRS_PER_BLOCK = 1 << 16
# The solvers' tolerances are absolute, 1e-6 or 1e-7. To suit them, the mean total of a row is
# scaled to 2, and the largest cost to just below 2 to this power.
_COST_EXPONENT = 16
# By how much an answer may miss a total, and exceed the optimal mean cost as a share of the largest
# cost. Both are far beyond the solvers' tolerances, so only a wrong answer is refused.
_MAX_INFEASIBILITY = 1e-3
_MAX_EXCESS_COST = 1e-4
# A shielding round that lowers the cost by no more than this share has left the plan as it was.
_NO_IMPROVEMENT = 1e-12


@dataclass(frozen=True)
class Pairs:
    """The variables of a program: pairs of bins with mass, and their finite costs."""

    sources: Integers
    targets: Integers
    costs: Floats


def by_highs(settings: None, problem: Balanced, start: Start | None, control: Control) -> Outcome:
    return _by(highs.solve, problem, control)


def by_cplex(
    algorithm: cplex.Algorithm,
    settings: None,
    problem: Balanced,
    start: Start | None,
    control: Control,
) -> Outcome:
    cplex.load()
    return _by(partial(cplex.solve, algorithm=algorithm), problem, control)


def by_gurobi(
    algorithm: gurobi.Algorithm,
    settings: None,
    problem: Balanced,
    start: Start | None,
    control: Control,
) -> Outcome:
    gurobi.load()
    return _by(partial(gurobi.solve, algorithm=algorithm), problem, control)


def _by(
    solve: Callable[[Program, Control], Answer], problem: Balanced, control: Control
) -> Outcome:
    pairs = _allowed_pairs(problem, control)
    program = _program(problem, pairs)
    return _polish(problem, pairs, program, solve(program, control), control)


def shielding_by_cplex(
    settings: Shielding, problem: Balanced, start: Start | None, control: Control
) -> Outcome:
    """Pairs are numbered `source * width + target`."""
    cplex.load()
    ground = problem.ground()
    counts = problem.counts
    _require_room(4 * problem.bins)
    width = problem.problem.sides[1].values.size
    support = _core.first_support(ground, counts, settings.multiscale, control)
    basic = support
    basis: cplex.Basis | None = None
    cost = np.inf
    iterations = 0
    sizes = []
    while True:
        near = _core.shielding_neighbourhood(ground, counts, support.tolist(), control)
        sizes.append(len(near))
        numbers: Integers = np.union1d(near, basic)
        _require_room(len(numbers))
        sources, targets = np.divmod(numbers, width)
        pairs = Pairs(sources, targets, ground.costs(sources, targets))
        program = _program(problem, pairs)
        basis = basis and cplex.Basis(np.isin(numbers, basic), basis.rows)
        answer, basis = cplex.solve_from(basis, program, control)
        iterations += answer.iterations
        if answer.x is None or basis is None:
            raise ConvergenceError("CPLEX found no plan in a neighbourhood that holds one")
        _require_feasible(program, answer.x)
        previous_cost = cost
        cost = float(pairs.costs @ answer.x)
        if cost >= previous_cost * (1 - _NO_IMPROVEMENT):
            break
        basic = numbers[basis.variables]
        support = numbers[answer.x > 0]
    outcome = _polish(problem, pairs, program, Answer(answer.x, iterations), control)
    outcome.details |= {"rounds": len(sizes), "neighbourhood_sizes": tuple(sizes)}
    return outcome


def _require_room(variables: int) -> None:
    what = f"a linear program with {variables:,} variables"
    require_memory(_BYTES_PER_VARIABLE * variables, what, "method='multiscale' needs far less")


def _allowed_pairs(problem: Balanced, control: Control) -> Pairs:
    """All pairs of bins with mass that are not forbidden."""
    a = problem.counts.counts(0)
    b = problem.counts.counts(1)
    if (listed := problem.listed_pairs()) is not None:
        sources, targets = listed
        _require_room(len(sources))
    else:
        rows = np.flatnonzero(a)
        columns = np.flatnonzero(b)
        _require_room(len(rows) * len(columns))
        sources = np.repeat(rows, len(columns))
        targets = np.tile(columns, len(rows))
    ground = problem.ground()
    costs = np.empty(len(sources))
    for start in range(0, len(costs), _PAIRS_PER_BLOCK):
        block = slice(start, start + _PAIRS_PER_BLOCK)
        costs[block] = ground.costs(sources[block], targets[block])
        control.tick("building the linear program")
    kept = (a > 0)[sources] & (b > 0)[targets] & np.isfinite(costs)
    return Pairs(sources[kept], targets[kept], costs[kept])


def _program(problem: Balanced, pairs: Pairs) -> Program:
    """The program with a variable for each of `pairs`, and a row for each bin with mass."""
    a = problem.counts.counts(0)
    masses = np.concatenate([a, problem.counts.counts(1)])
    row_of = np.cumsum(masses > 0, dtype=np.int32) - 1
    rows = np.column_stack([row_of[pairs.sources], row_of[len(a) + pairs.targets]])
    totals = masses[masses > 0] * (np.count_nonzero(masses) / problem.counts.total)
    exponent = math.frexp(np.abs(pairs.costs).max(initial=0))[1]
    return Program(np.ldexp(pairs.costs, _COST_EXPONENT - exponent), rows, totals)


def _polish(
    problem: Balanced, pairs: Pairs, program: Program, answer: Answer, control: Control
) -> Outcome:
    """The exact solution from a solver's answer.

    Where the solver found the program infeasible, the exact method starts from nothing. It raises
    `InfeasibleError`, unless all that it cannot move is the rounding of the masses.
    """
    support = np.empty(0, dtype=np.intp)
    if answer.x is not None:
        _require_feasible(program, answer.x)
        support = np.flatnonzero(answer.x > 0)
    method = _core.Method.polish(pairs.sources[support].tolist(), pairs.targets[support].tolist())
    exact = native.run(method, problem, None, control)
    if answer.x is not None:
        _require_near_optimum(pairs.costs, answer.x, exact.mean_cost)
    elif exact.entries()[2].sum() == problem.counts.total:
        raise ConvergenceError("the LP solver found no plan, but there is one")
    return replace(
        exact, iterations=answer.iterations, details={"polishing_pivots": exact.iterations}
    )


def _require_feasible(program: Program, x: Floats) -> None:
    if not program.infeasibility(x) <= _MAX_INFEASIBILITY:
        raise ConvergenceError("the LP solver's answer is not a plan between the given masses")


def _require_near_optimum(costs: Floats, x: Floats, optimal_mean: float) -> None:
    if costs @ (x / x.sum()) - optimal_mean > _MAX_EXCESS_COST * np.abs(costs).max():
        raise ConvergenceError("the LP solver's answer is far from optimal")
