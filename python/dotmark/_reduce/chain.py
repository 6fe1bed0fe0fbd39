"""From a problem through each reduction that applies to a method, and back."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from dotmark import _core
from dotmark._checks import Floats, Mask
from dotmark._errors import InfeasibleError
from dotmark._problem.problem import Problem
from dotmark._reduce.dummy import DummyNodes
from dotmark._reduce.lattice import CommonLattice
from dotmark._reduce.reduction import Rearrangement, Reduction, Start, Transport
from dotmark._reduce.shift import Shift
from dotmark._reduce.units import Balanced, Outcome
from dotmark._runtime.control import Control

#: A method with its settings.
Solver = Callable[[Balanced, Start | None, Control], Outcome]

_REARRANGEMENTS = Shift, CommonLattice
_REDUCTIONS: tuple[type[Reduction], ...] = *_REARRANGEMENTS, DummyNodes


def transport_for(
    problem: Problem, solver: Solver, start: Start | None, control: Control
) -> Transport:
    transport = _through(0, (), problem, solver, start, control)
    if (exact := transport.exact_cost) is not None:
        transport.cost = exact[0] / exact[1]
        if problem.options.penalty is None:
            transport.transport_cost = transport.cost
    return transport


def _through(
    done: int,
    taken: tuple[Reduction, ...],
    problem: Problem,
    solver: Solver,
    start: Start | None,
    control: Control,
) -> Transport:
    """Of so many reductions that are `done`, those `taken` led to `problem`; the last one first."""
    for kind in _REDUCTIONS[done:]:
        done += 1
        if (step := kind.of(problem)) is not None:
            while isinstance(step, Reduction):
                reduced = step.problem, solver, start and step.apply(start), control
                step = step.invert(_through(done, (step, *taken), *reduced))
            return step

    balanced = Balanced(problem)
    control.begin_solve(partial(_bound, balanced, taken))
    try:
        return balanced.invert(solver(balanced, start and balanced.apply(start), control))
    except InfeasibleError as error:
        source = getattr(error, "_source", 0)
        reasons = [problem.ground.why_infeasible(source), *(x.why_infeasible() for x in taken)]
        raise InfeasibleError(next(filter(None, reasons), str(error))) from None


def _bound(balanced: Balanced, taken: tuple[Reduction, ...], reported: float) -> float | None:
    cost: float | None = balanced.bound(reported)
    for step in taken:
        cost = None if cost is None else step.bound(cost)
    return cost


class CTransform:
    """The greatest potentials that are feasible on one side, given some on the other."""

    def __init__(self, problem: Problem) -> None:
        self._cap, self._steps = problem.cap, list[Rearrangement]()
        for kind in _REARRANGEMENTS:
            if (step := kind.of(problem)) is not None:
                self._steps.append(step)
                problem = step.problem
        self._ground = problem.ground

    def __call__(self, side: int, wanted: Mask, others: Floats) -> Floats:
        """Of the `wanted` bins, beside the `others` that are not NaN. Infinite if unlimited."""
        if np.isnan(others).all():
            return np.full(np.count_nonzero(wanted), math.inf)
        order = slice(None, None, -1 if side else 1)
        first, second = (np.where(wanted, 0.0, math.nan), others)[order]
        for step in self._steps:
            first, second = step.forward((first, second))
        (own, known), unit = (first, second)[order], self._ground.scale.cost
        native = self._ground.native()
        own = _core.c_transform(native, side, own == own, known / unit, Control(1))[0]
        first, second = (own * unit, known)[order]
        for step in reversed(self._steps):
            first, second = step.backward((first, second))
        greatest: Floats = second if side else first
        return np.minimum(greatest[wanted], float(self._cap - np.nanmax(others)))
