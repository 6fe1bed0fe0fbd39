"""The result of every discrete solve."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from dotmark import _pickling
from dotmark._checks import Entries, Floats, Integers, Sides
from dotmark._problem.build import restored, state_of
from dotmark._problem.problem import Problem
from dotmark._reduce.reduction import Transport
from dotmark._runtime.lazy import lazy
from dotmark._solution.carrying import assigned, means
from dotmark._solution.gradient import MASSES, PLACES, Gradient, gradient_by
from dotmark._solution.released import in_format_1
from dotmark._verify.dummy import Leftovers, verify_unequal
from dotmark._verify.flow import FlowClaim, carries
from dotmark._verify.proof import Claim, Verification, verify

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
        distance: `cost ** (1 / p)`; for a matrix, or with `p` below 1, `cost`.
        method: The name of the method that ran.
        iterations: Its pivots or rounds.
        seconds: The time that the call took.
        approximate: The plan is not proven optimal: the solver stopped at `rtol` or at the time
            limit, or the method is a semi-discrete one.
        details: The `route` that was taken, and figures that only some methods have.
    """

    def __init__(
        self, problem: Problem, transport: Transport, method: str, approximate: bool, seconds: float
    ) -> None:
        self._problem = problem
        self._transport = transport
        self._exact_cost = transport.exact_cost
        self.details: Mapping[str, Any] = transport.details
        self.method = method
        self.approximate = approximate
        self.iterations = transport.iterations
        self.seconds = seconds
        self.cost = transport.cost
        self.transport_cost = transport.transport_cost
        p = problem.ground.p
        self.distance: float = math.sqrt(self.cost) if p == 2 else self.cost ** (1 / max(p, 1))

    @property
    def exact_cost(self) -> Fraction | None:
        """The exact cost, if masses and costs were whole numbers and nothing was rounded."""
        return None if self._exact_cost is None else Fraction(*self._exact_cost)

    @lazy
    def lower_bound(self) -> float:
        """No plan costs less, as the potentials prove. It is `cost` unless `approximate`."""
        if not self.approximate:
            return self.cost
        return min(self.cost, self._problem.value_of(self.potentials))

    @lazy
    def plan(self) -> "csr_array[np.float64]":
        """The mass moved from each source to each target, both numbered in C order."""
        from scipy.sparse import csr_array

        sources, targets, masses = self._transport.entries()
        shape = self._problem.sides[0].values.size, self._problem.sides[1].values.size
        pairs = sources.astype(np.int32), targets.astype(np.int32)
        plan = csr_array((masses, pairs), shape=shape)
        plan.eliminate_zeros()
        return plan

    @lazy
    def flow(self) -> "csr_array[np.float64] | None":
        """On a graph with `p=1`, the mass that goes along the edge from node `i` to node `j`.

        Around barriers the nodes are the cells, in C order. Mass that goes beyond a cutoff takes
        no edge. Other problems have `None`.
        """
        if (network := self._problem.ground.network) is None:
            return None
        from scipy.sparse import csr_array

        tails, heads, masses = self._transport.flow()
        ends = tails.astype(np.int32), heads.astype(np.int32)
        return csr_array((masses, ends), shape=(network[0].nodes,) * 2)

    @lazy
    def potentials(self) -> tuple[Floats, Floats]:
        """`(u, v)`, shaped like the masses, with `u[i] + v[j] <= cost[i, j]` for all pairs."""
        return self._shaped(self._transport.potentials())

    @lazy
    def unmatched(self) -> tuple[Floats, Floats]:
        """The mass that is left at each source and at each target, shaped like the masses."""
        if self._transport.unmatched is None:
            return np.zeros(self._problem.ground.shapes[0]), np.zeros(
                self._problem.ground.shapes[1]
            )
        return self._shaped(self._transport.unmatched())

    def cost_map(self) -> tuple[Floats, Floats]:
        """What each source and each target contributes to `transport_cost`, shaped like the masses.

        Each entry of the plan counts in full at both its ends, so each of the two maps adds up
        to `transport_cost`.
        """
        plan = self.plan.tocoo()
        ends = plan.row.astype(np.int64), plan.col.astype(np.int64)
        terms = plan.data * self._problem.costs(lambda: self.potentials[1]).between(*ends)
        source, target = (
            np.bincount(bins, terms, count).astype(np.float64, copy=False)
            for bins, count in zip(ends, plan.shape, strict=True)
        )
        return self._shaped((source, target))

    def pull(self, values: ArrayLike) -> Floats:
        """For each source, the mean of its targets' values, weighted by the plan.

        `values` has the shape of the target masses, and then any further axes. The result has that
        of the source masses in its place. It is NaN for a source from which no mass moves.

        Example:
            >>> dm.solve_points([0, 10], [1, 2, 11, 12]).pull([100, 200, 300, 500])
            array([150., 400.])
        """
        return means(self.plan, self._problem.ground.shapes, values, "target")

    def push(self, values: ArrayLike) -> Floats:
        """For each target, the mean of its sources' values. It is the reverse of `pull`."""
        source, target = self._problem.ground.shapes
        return means(self.plan.T.tocsr(), (target, source), values, "source")

    def assign(self, points: ArrayLike) -> Integers:
        """For new source points, the number of the target that each would be sent to.

        That is the target with mass for which `cost(x, y) - v[y]` is least. The cells of a grid are
        numbered in C order, and `points` are coordinates along the source's axes. A source of the
        solved problem may be on the border between several targets, and then gets any of them.

        Example:
            >>> dm.solve_points([0, 1, 2, 3], [10, 20], target=[1, 3]).assign([-0.5, 1.5])
            array([0, 1])
        """
        return assigned(self._problem, self.potentials[1], points)

    def gradient(self) -> Gradient:
        """The derivatives of `cost` by each array of the call, as it was given.

        Where `cost` has a kink, this is a subgradient. That is so on empty bins, where the source
        gets the slope as mass is added, and the target at most that slope.
        """
        return Gradient(**self._gradient_by(MASSES + PLACES))

    def _gradient_by(self, names: Collection[str]) -> dict[str, Any]:
        return gradient_by(names, self._problem, self._entries, lambda: self.potentials)

    def _entries(self) -> Entries:
        """Those of the plan, without the time that SciPy takes if it is not there yet."""
        if "plan" not in vars(self):
            return self._transport.entries()
        plan = self.plan.tocoo()
        return plan.row.astype(np.int64), plan.col.astype(np.int64), plan.data

    def _shaped(self, sides: Sides) -> Sides:
        shapes = self._problem.ground.shapes
        return sides[0].reshape(shapes[0]), sides[1].reshape(shapes[1])

    def verify(self) -> Verification:
        """Check `plan`, `potentials`, `unmatched`, `flow` and the figures, without the solver."""
        found = self._verify_plan()
        if found and self.flow is not None and not carries(self._flow_claim(), self.flow):
            return replace(found, optimal=False, bracketed=False)
        return found

    def _flow_claim(self) -> FlowClaim:
        problem = self._problem
        sums = problem.totals or problem.amounts
        assert problem.ground.network is not None
        assert sums is not None
        edges, nodes = problem.ground.network
        sent, received = (np.asarray(self.plan.sum(axis), np.float64) for axis in (1, 0))
        return FlowClaim(
            lengths=edges.for_check.edges,
            surplus=nodes.spread(0, sent, 0) - nodes.spread(1, received, 0),
            total=max(float(side.sum()) for side in problem.masses()),
            uncertainty=sums.uncertainty,
            cost=self.transport_cost,
            cutoff=problem.options.cutoff or math.inf,
        )

    def _verify_plan(self) -> Verification:
        problem, totals = self._problem, self._problem.totals
        is_late = self.details.get("timed_out", False)
        claim = partial(
            Claim,
            costs=problem.costs(lambda: np.asarray(self.potentials[1], np.float64)),
            cost=self.cost,
            whole=self._exact_cost is not None,
            optimal=not self.approximate or (is_late and self.lower_bound == self.cost),
            bracket=(self.lower_bound, math.inf if is_late else problem.options.rtol),
        )
        if totals is not None:
            masses = problem.sides[0].values, problem.sides[1].values
            whole = claim(masses=masses, total=totals.total, uncertainty=totals.uncertainty)
            return verify(whole, self.plan, self.potentials)
        assert problem.amounts is not None
        leftovers = Leftovers(
            penalty=problem.options.penalty,
            moved=problem.moved(),
            unmatched=self.unmatched,
            transport_cost=self.transport_cost,
        )
        part = claim(masses=problem.masses(), uncertainty=problem.amounts.uncertainty)
        return verify_unequal(part, leftovers, self.plan, self.potentials)

    def __reduce__(self) -> tuple[Any, ...]:
        plan = self.plan.tocsr()
        state = {name: getattr(self, name) for name in _FIGURES}
        if self.details.get("timed_out"):
            state["lower_bound"] = self.lower_bound
        state["problem"] = state_of(self._problem)
        state["exact_cost"] = self._exact_cost
        state["plan"] = plan.data, plan.indices, plan.indptr
        state["potentials"] = self.potentials
        state["unmatched"] = self.unmatched
        if self.flow is not None:
            flow = self.flow.tocsr()
            state["flow"] = flow.data, flow.indices, flow.indptr
        return _pickling.stored("Solution", state)

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> "Solution":
        from scipy.sparse import csr_array

        solution = cls.__new__(cls)
        vars(solution).update(
            {name: state[name] for name in (*_FIGURES, "potentials", "unmatched")}
        )
        if "lower_bound" in state:
            solution.lower_bound = state["lower_bound"]
        solution._problem = restored(state["problem"])
        solution._exact_cost = state["exact_cost"]
        source, target = (side.values.size for side in solution._problem.sides)
        solution.plan = csr_array(state["plan"], shape=(source, target))
        flow = state.get("flow")
        solution.flow = flow and csr_array(flow, shape=(len(flow[2]) - 1,) * 2)
        return solution

    def __setstate__(self, old: dict[str, Any]) -> None:
        """Only the pickles that have no version come here."""
        vars(self).update(vars(self._from_state(in_format_1(old))))

    def __repr__(self) -> str:
        note = ", approximate" if self.approximate else ""
        figures = f"distance={self.distance!r}, cost={self.cost!r}"
        return f"<Solution {figures}, method={self.method!r}{note}>"
