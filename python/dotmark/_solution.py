"""The result of every discrete solve."""

import math
import sys
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._geometry import Matrix
from dotmark._outcome import Result, StoredOutcome
from dotmark._problem import Problem
from dotmark._verify import Verification, verify

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Below this, costs from coordinates may have lost digits to underflow.
_TINY_COST = 1e-290


class Solution:
    """An optimal plan, its cost, and the potentials that prove it.

    Attributes:
        cost: The sum of plan × cost.
        distance: `cost ** (1 / p)`; for a matrix, `cost`.
        method: The name of the method that ran.
        iterations: Its pivots or rounds.
        seconds: The time that the call took.
        approximate: True for the semi-discrete methods, whose plan is not optimal.
        details: Figures that only some methods have.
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
        self.cost = self._total_cost()
        p = problem.geometry.p
        self.distance: float = math.sqrt(self.cost) if p == 2 else self.cost ** (1 / p)

    def _exact_ratio(self) -> tuple[int, int] | None:
        total, unit = self._problem.exact_total, self._problem.geometry.exact_unit
        if total is None or unit is None or (parts := self._outcome.exact_sum) is None:
            return None
        return ((parts[0] << 64) + parts[1]) * total * unit, self._problem.masses.total

    def _total_cost(self) -> float:
        geometry, mean = self._problem.geometry, self._outcome.mean_cost
        cost = mean * geometry.unit * self._problem.total
        lost = mean != 0 and not sys.float_info.min <= abs(cost) <= sys.float_info.max
        if abs(mean) < _TINY_COST and not isinstance(geometry, Matrix):
            lost |= bool(geometry.displacements(*self._outcome.entries()[:2]).any())
        if lost:
            raise InputError(
                f"the cost is too {'large' if math.isinf(cost) else 'small'} for a float; "
                "choose other units for the masses or the costs, or a smaller p"
            )
        ratio = self._exact_ratio()
        return cost if ratio is None else ratio[0] / ratio[1]

    @property
    def exact_cost(self) -> Fraction | None:
        """The exact cost, if masses and costs were whole numbers and nothing was rounded."""
        ratio = self._exact_ratio()
        return None if ratio is None else Fraction(*ratio)

    @cached_property
    def plan(self) -> "csr_array[np.float64]":
        """The mass moved from each source to each target, both numbered in C order."""
        from scipy.sparse import csr_array

        geometry = self._problem.geometry
        sources, targets, counts = self._outcome.entries()
        shape = math.prod(geometry.source_shape), math.prod(geometry.target_shape)
        pairs = sources.astype(np.int32), targets.astype(np.int32)
        return csr_array((self._problem.in_plan_units(counts), pairs), shape=shape)

    @cached_property
    def potentials(self) -> tuple[Floats, Floats]:
        """`(u, v)`, shaped like the masses, with `u[i] + v[j] <= cost[i, j]` for all pairs."""
        geometry, (u, v) = self._problem.geometry, self._outcome.potentials()
        return (u * geometry.unit).reshape(geometry.source_shape), (v * geometry.unit).reshape(
            geometry.target_shape
        )

    def verify(self) -> Verification:
        """Check `plan`, `potentials` and `cost`, independently of the solver."""
        return verify(
            self._problem, self.plan, self.potentials, self.cost, claimed=not self.approximate
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_outcome": StoredOutcome.of(self._outcome)}

    def __repr__(self) -> str:
        note = ", approximate" if self.approximate else ""
        figures = f"distance={self.distance!r}, cost={self.cost!r}"
        return f"<Solution {figures}, method={self.method!r}{note}>"
