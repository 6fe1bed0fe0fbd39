"""The last reduction, to whole units: between the caller's numbers and the solvers'.

The solvers count mass in whole units, `counts.total` of them on each side, and see each cost
divided by `Scale.cost`. So, in the caller's units,

    plan       = counts * total / counts.total
    potentials = potentials of the solver * Scale.cost
    cost       = mean cost of the solver * Scale.cost * total

A cost is exact only if no step of this rounds: `exact_total` and `Scale.exact_cost` are integers,
and the solver reports an exact sum. Whatever rounds on the way in must set one of them to None.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from dotmark import _core
from dotmark._checks import Entries, Integers, Sides
from dotmark._errors import InputError
from dotmark._problem.problem import Problem
from dotmark._reduce.reduction import Start, Transport, no_flow

_LEAST, _MOST = sys.float_info.min, sys.float_info.max
# Underflow may have touched lengths up to this multiple of the least that is safe.
_UNDERFLOW_MARGIN = 2.0**60


@dataclass(slots=True)
class Outcome:
    """What a method hands back, in the solvers' units."""

    mean_cost: float
    #: Of counts times costs, as its upper and lower 64 bits, if it is known exactly.
    exact_sum: tuple[int, int] | None
    entries: Callable[[], Entries]
    potentials: Callable[[], Sides]
    iterations: int
    details: dict[str, Any]
    is_near: bool = False
    flow: Callable[[], Entries] = no_flow


class Balanced:
    """A problem with equal totals and no cutoff, as a method sees it."""

    __slots__ = ("counts", "problem", "scale", "totals")

    def __init__(self, problem: Problem) -> None:
        assert problem.totals is not None
        self.problem, self.totals, self.scale = problem, problem.totals, problem.ground.scale
        self.counts = problem.totals.counts

    @property
    def bins(self) -> int:
        return sum(side.values.size for side in self.problem.sides)

    def ground(self) -> _core.Ground:
        ground, dummies = self.problem.ground.native(), self.problem.dummies
        return ground if dummies is None else ground.with_dummies(*dummies)

    def listed_pairs(self) -> tuple[Integers, Integers] | None:
        """The sources and targets of the pairs that may be allowed, unless that is all of them."""
        listed = self.problem.ground.listed_pairs()
        if listed is None or self.problem.dummies is None:
            return listed
        rows, columns = (side.values.size - 1 for side in self.problem.sides)
        sources = [listed[0], np.arange(rows), np.full(columns + 1, rows)]
        targets = [listed[1], np.full(rows, columns), np.arange(columns + 1)]
        return np.concatenate(sources), np.concatenate(targets)

    def apply(self, start: Start) -> Start:
        with np.errstate(over="ignore"):
            u, v = (side / self.scale.cost for side in start.potentials)
        return replace(start, potentials=(u, v))

    def invert(self, outcome: Outcome) -> Transport:
        totals, scale, mean = self.totals, self.scale, outcome.mean_cost
        entries = partial(self._entries, outcome.entries)
        cost, exact, is_faithful = scale.of(mean, totals.total), None, True
        # Whoever added dummy nodes looks at the rest of the plan.
        if self.problem.dummies is None:
            is_faithful = check_digits(self.problem, entries, mean)
            if not (_LEAST <= abs(cost) <= _MOST or abs(mean) < scale.floor):
                require_in_range(cost)
        if is_faithful and outcome.exact_sum and totals.exact_total and scale.exact_cost:
            high, low = outcome.exact_sum
            exact = ((high << 64) + low) * totals.exact_total * scale.exact_cost, self.counts.total
        arrays = entries, partial(self._potentials, outcome), None
        figures = outcome.iterations, outcome.details, outcome.is_near
        return Transport(cost, cost, exact, *arrays, *figures, partial(self._entries, outcome.flow))

    def _entries(self, counted: Callable[[], Entries]) -> Entries:
        (sources, targets, counts), totals = counted(), self.totals
        if totals.exact_total is not None and totals.exact_total % self.counts.total == 0:
            return sources, targets, counts * float(totals.exact_total // self.counts.total)
        return sources, targets, counts / self.counts.total * totals.total

    def _potentials(self, outcome: Outcome) -> Sides:
        u, v = outcome.potentials()
        return u * self.scale.cost, v * self.scale.cost

    def bound(self, reported: float) -> float:
        mean = reported * (_core.REPORTED_MASS / self.counts.total)
        return self.scale.of(mean, self.totals.total)


def check_digits(problem: Problem, plan: Callable[[], Entries], mean: float) -> bool:
    """Whether the solvers saw the costs of a plan unrounded. Raises if they lost what matters.

    `mean` is its cost for a unit of its mass, as they saw it.
    """
    ground, totals = problem.ground, problem.totals
    if abs(mean) < ground.scale.floor:
        assert totals is not None
        sources, targets, masses = plan()
        # Less than one of their units may well cost less than a float can say.
        counted = masses / totals.total * totals.counts.total > 0.99
        sources, targets = sources[counted], targets[counted]
        if (paying := ~ground.are_free(sources, targets)).any():
            costs = ground.native().costs(sources[paying], targets[paying])
            if np.abs(costs).max() < ground.scale.floor * _UNDERFLOW_MARGIN ** min(1, ground.p):
                raise _out_of_range("small")
    return ground.is_faithful(plan, mean)


def require_in_range(cost: float) -> None:
    if cost and not _LEAST <= abs(cost) <= _MOST:
        raise _out_of_range("small" if math.isfinite(cost) else "large")


def _out_of_range(size: str) -> InputError:
    return InputError(
        f"the cost is too {size} for a float; "
        "choose other units for the masses or the costs, or a smaller p"
    )
