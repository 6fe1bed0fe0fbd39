"""The result of every discrete solve."""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from dotmark import _pickling
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._model.gradient import MASSES, PLACES, Gradient, gradient_by
from dotmark._model.outcome import Entries
from dotmark._model.posing import restored_problem
from dotmark._model.problem import Problem
from dotmark._model.start import Start
from dotmark._model.transport import Transport
from dotmark._verify import Claim, Leftovers, Verification, verify, verify_unequal

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_FIGURES = (
    "cost",
    "transport_cost",
    "distance",
    "method",
    "approximate",
    "iterations",
    "seconds",
    "details",
)


class Solution:
    """An optimal plan, its cost, and the potentials that prove it.

    Attributes:
        cost: `transport_cost`, and the penalties for unmatched mass if there are any.
        transport_cost: The sum of plan × cost.
        distance: `cost ** (1 / p)`; for a matrix, `cost`.
        method: The name of the method that ran.
        iterations: Its pivots or rounds.
        seconds: The time that the call took.
        approximate: The plan is not proven optimal: the solver stopped at `rtol`, or the method
            is a semi-discrete one.
        details: The `route` that was taken, and figures that only some methods have.
    """

    def __init__(
        self,
        problem: Problem,
        transport: Transport,
        details: Mapping[str, Any],
        method: str,
        approximate: bool,
        seconds: float,
    ) -> None:
        self._problem = problem
        self._transport = transport
        self._exact_cost = transport.exact_cost
        self.details = details
        self.method = method
        self.approximate = approximate
        self.iterations = transport.iterations
        self.seconds = seconds
        self.cost = transport.cost
        self.transport_cost = transport.transport_cost
        p = problem.geometry.p
        self.distance: float = math.sqrt(self.cost) if p == 2 else self.cost ** (1 / p)

    @property
    def exact_cost(self) -> Fraction | None:
        """The exact cost, if masses and costs were whole numbers and nothing was rounded."""
        return None if self._exact_cost is None else Fraction(*self._exact_cost)

    @cached_property
    def lower_bound(self) -> float:
        """No plan costs less, as the potentials prove. It is `cost` unless `approximate`."""
        if not self.approximate:
            return self.cost
        return min(self.cost, self._problem.value_of(self.potentials))

    @cached_property
    def plan(self) -> "csr_array[np.float64]":
        """The mass moved from each source to each target, both numbered in C order."""
        from scipy.sparse import csr_array

        sources, targets, masses = self._transport.entries()
        shape = self._problem.sides[0].values.size, self._problem.sides[1].values.size
        pairs = sources.astype(np.int32), targets.astype(np.int32)
        plan = csr_array((masses, pairs), shape=shape)
        plan.eliminate_zeros()
        return plan

    @cached_property
    def potentials(self) -> tuple[Floats, Floats]:
        """`(u, v)`, shaped like the masses, with `u[i] + v[j] <= cost[i, j]` for all pairs."""
        return self._shaped(self._transport.potentials())

    @cached_property
    def unmatched(self) -> tuple[Floats, Floats]:
        """The mass that is left at each source and at each target, shaped like the masses."""
        return self._shaped(self._transport.unmatched())

    def cost_map(self) -> tuple[Floats, Floats]:
        """What each source and each target contributes to `transport_cost`, shaped like the masses.

        Each entry of the plan counts in full at both its ends, so each of the two maps adds up
        to `transport_cost`.
        """
        plan = self.plan.tocoo()
        ends = plan.row.astype(np.int64), plan.col.astype(np.int64)
        terms = plan.data * self._problem.costs_on(lambda: self.potentials[1]).between(*ends)
        source, target = (
            np.bincount(bins, terms, count).astype(np.float64, copy=False)
            for bins, count in zip(ends, plan.shape, strict=True)
        )
        return self._shaped((source, target))

    def gradient(self) -> Gradient:
        """The derivatives of `cost` by each array of the call, as it was given.

        Where `cost` has a kink, this is a subgradient. That is so on empty bins, where the source
        gets the slope as mass is added, and the target at most that slope.
        """
        return Gradient(**gradient_by(MASSES + PLACES, self))

    def _entries(self) -> Entries:
        """Those of the plan, without the time that SciPy takes if it is not there yet."""
        if "plan" not in vars(self):
            return self._transport.entries()
        plan = self.plan.tocoo()
        return plan.row.astype(np.int64), plan.col.astype(np.int64), plan.data

    def _shaped(self, sides: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        geometry = self._problem.geometry
        return sides[0].reshape(geometry.source_shape), sides[1].reshape(geometry.target_shape)

    def verify(self) -> Verification:
        """Check `plan`, `potentials`, `unmatched` and the figures, without the solver."""
        problem, balanced = self._problem, self._problem.balanced
        costs = problem.costs_on(lambda: np.asarray(self.potentials[1], np.float64))
        claim = partial(
            Claim,
            costs=costs,
            cost=self.cost,
            whole=self._exact_cost is not None,
            optimal=not self.approximate,
            bracket=(self.lower_bound, problem.rtol),
        )
        if balanced is not None:
            masses, units = (problem.sides[0].values, problem.sides[1].values), balanced.units
            whole = claim(masses=masses, total=units.total, uncertainty=units.uncertainty)
            return verify(whole, self.plan, self.potentials)
        assert problem.unequal is not None
        source, target = problem.masses()
        leftovers = Leftovers(
            penalty=problem.unequal.penalty,
            moved=problem.moved(),
            unmatched=self.unmatched,
            transport_cost=self.transport_cost,
        )
        part = claim(masses=(source, target), uncertainty=problem.unequal.amounts.uncertainty)
        return verify_unequal(part, leftovers, self.plan, self.potentials)

    def __reduce__(self) -> tuple[Any, ...]:
        plan = self.plan.tocsr()
        state = {name: getattr(self, name) for name in _FIGURES}
        state["problem"] = self._problem.state()
        state["exact_cost"] = self._exact_cost
        state["plan"] = plan.data, plan.indices, plan.indptr
        state["potentials"] = self.potentials
        state["unmatched"] = self.unmatched
        return _pickling.stored("Solution", state)

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> "Solution":
        from scipy.sparse import csr_array

        solution = cls.__new__(cls)
        vars(solution).update(
            {name: state[name] for name in (*_FIGURES, "potentials", "unmatched")}
        )
        solution._problem = restored_problem(state["problem"])
        solution._exact_cost = state["exact_cost"]
        source, target = (side.values.size for side in solution._problem.sides)
        solution.plan = csr_array(state["plan"], shape=(source, target))
        return solution

    def __repr__(self) -> str:
        note = ", approximate" if self.approximate else ""
        figures = f"distance={self.distance!r}, cost={self.cost!r}"
        return f"<Solution {figures}, method={self.method!r}{note}>"


def start_from(solution: object, problem: Problem | None = None) -> Start | None:
    """The `start` of a call. Given the new `problem`, it follows points that have moved."""
    if solution is None:
        return None
    if not isinstance(solution, Solution):
        raise InputError(
            "start must be the Solution of an earlier solve_grid, solve_points or solve_matrix, "
            f"not {type(solution).__name__}"
        )
    earlier, entries = solution._problem, solution._entries()
    shapes = earlier.geometry.source_shape, earlier.geometry.target_shape
    u, v = (side.ravel() for side in solution.potentials)
    if problem is not None and len(shapes[1]) == 1:
        v = v + _change_with_targets(earlier, problem, entries)
    if earlier.balanced is not None:
        return Start(shapes, entries, (u, v))
    source, target = (side.ravel() for side in solution.unmatched)
    return Start(shapes, entries, (u, v), (source, target))


def _change_with_targets(earlier: Problem, problem: Problem, plan: Entries) -> Floats | float:
    """A target stays as attractive as it was if its potential follows the cost of reaching it."""
    before, now = (each.geometry.layout for each in (earlier, problem))
    if not (before and before.points and now and now.points):
        return 0.0
    if before.points[1].shape != now.points[1].shape or (before.points[1] == now.points[1]).all():
        return 0.0
    with np.errstate(all="ignore"):
        steps = now.points[1] - before.points[1]
        periods = np.array(before.periods)
        steps -= np.where(periods < math.inf, periods * np.round(steps / periods), 0)
        received = np.bincount(plan[1], plan[2], len(steps))
        slopes = earlier.geometry.gradient(plan, earlier.cutoff).get("y", 0 * steps)
        change = np.einsum("ij,ij->i", slopes.reshape(steps.shape), steps) / received
    return np.where(received > 0, change, 0)
