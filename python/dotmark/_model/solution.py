"""The result of every discrete solve."""

import math
import sys
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dotmark import _pickling
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._model.outcome import Result
from dotmark._model.problem import Problem
from dotmark._verify import Claim, Verification, verify

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_FIGURES = "cost", "distance", "method", "approximate", "iterations", "seconds", "details"


class Solution:
    """An optimal plan, its cost, and the potentials that prove it.

    Attributes:
        cost: The sum of plan × cost.
        distance: `cost ** (1 / p)`; for a matrix, `cost`.
        method: The name of the method that ran.
        iterations: Its pivots or rounds.
        seconds: The time that the call took.
        approximate: True for the semi-discrete methods, whose plan is not optimal.
        details: The `route` that was taken, and figures that only some methods have.
    """

    def __init__(
        self, problem: Problem, result: Result, method: str, approximate: bool, seconds: float
    ) -> None:
        self._problem = problem
        self._outcome, details = result
        self.details: Mapping[str, Any] = details
        self.method = method
        self.approximate = approximate
        self.iterations = self._outcome.iterations
        self.seconds = seconds
        self._exact_cost = problem.units.exact_cost(self._outcome.exact_sum)
        self.cost = self._total_cost()
        p = problem.geometry.p
        self.distance: float = math.sqrt(self.cost) if p == 2 else self.cost ** (1 / p)

    def _total_cost(self) -> float:
        geometry, units, mean = self._problem.geometry, self._problem.units, self._outcome.mean_cost
        cost = units.cost(mean)
        if abs(mean) >= units.scale.floor:
            lost = not sys.float_info.min <= abs(cost) <= sys.float_info.max
        else:
            lost = self._has_underflowed()
        if lost:
            raise InputError(
                f"the cost is too {'large' if math.isinf(cost) else 'small'} for a float; "
                "choose other units for the masses or the costs, or a smaller p"
            )
        if not geometry.is_faithful(self._outcome):
            self._exact_cost = None
        return cost if self._exact_cost is None else self._exact_cost[0] / self._exact_cost[1]

    def _has_underflowed(self) -> bool:
        """Whether a mean cost near zero comes from costs that are too small to compute with."""
        geometry, scale = self._problem.geometry, self._problem.units.scale
        sources, targets, counts = self._outcome.entries()
        # Less than a unit of mass may well cost less than a float can say.
        sources, targets = sources[counts >= 1], targets[counts >= 1]
        paying = ~geometry.given_costs().are_free(sources, targets)
        if not paying.any():
            return False
        costs = geometry.ground().costs(sources[paying], targets[paying])
        return bool(np.abs(costs).max() < scale.floor * 2.0**60)

    @property
    def exact_cost(self) -> Fraction | None:
        """The exact cost, if masses and costs were whole numbers and nothing was rounded."""
        return None if self._exact_cost is None else Fraction(*self._exact_cost)

    @cached_property
    def plan(self) -> "csr_array[np.float64]":
        """The mass moved from each source to each target, both numbered in C order."""
        from scipy.sparse import csr_array

        sources, targets, counts = self._outcome.entries()
        shape = self._problem.sides[0].values.size, self._problem.sides[1].values.size
        pairs = sources.astype(np.int32), targets.astype(np.int32)
        plan = csr_array((self._problem.units.plan(counts), pairs), shape=shape)
        plan.eliminate_zeros()
        return plan

    @cached_property
    def potentials(self) -> tuple[Floats, Floats]:
        """`(u, v)`, shaped like the masses, with `u[i] + v[j] <= cost[i, j]` for all pairs."""
        geometry = self._problem.geometry
        u, v = map(self._problem.units.potentials, self._outcome.potentials())
        return u.reshape(geometry.source_shape), v.reshape(geometry.target_shape)

    def verify(self) -> Verification:
        """Check `plan`, `potentials` and `cost`, independently of the solver."""
        problem = self._problem
        claim = Claim(
            costs=problem.geometry.given_costs(),
            masses=(problem.sides[0].values, problem.sides[1].values),
            total=problem.units.total,
            uncertainty=problem.units.uncertainty,
            cost=self.cost,
            whole=self._exact_cost is not None,
            optimal=not self.approximate,
        )
        return verify(claim, self.plan, self.potentials)

    def __reduce__(self) -> tuple[Any, ...]:
        plan = self.plan.tocsr()
        state = {name: getattr(self, name) for name in _FIGURES}
        state["problem"] = self._problem.state()
        state["exact_cost"] = self._exact_cost
        state["plan"] = plan.data, plan.indices, plan.indptr
        state["potentials"] = self.potentials
        return _pickling.stored("Solution", state)

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> "Solution":
        from scipy.sparse import csr_array

        solution = cls.__new__(cls)
        vars(solution).update({name: state[name] for name in (*_FIGURES, "potentials")})
        solution._problem = Problem.from_state(state["problem"])
        solution._exact_cost = state["exact_cost"]
        source, target = (side.values.size for side in solution._problem.sides)
        solution.plan = csr_array(state["plan"], shape=(source, target))
        return solution

    def __repr__(self) -> str:
        note = ", approximate" if self.approximate else ""
        figures = f"distance={self.distance!r}, cost={self.cost!r}"
        return f"<Solution {figures}, method={self.method!r}{note}>"
