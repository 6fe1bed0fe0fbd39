"""What a reduction is, and what passes through it. All arrays are flat."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dotmark._checks import NO_ENTRIES, Entries, Shapes, Sides
from dotmark._problem.problem import Problem

#: A numerator and a denominator.
Ratio = tuple[int, int]


def no_flow() -> Entries:
    return NO_ENTRIES


@dataclass(frozen=True)
class Start:
    """A warm start. Only its shapes are checked; the solvers make what use they can of the rest."""

    shapes: Shapes
    entries: Entries
    potentials: Sides
    unmatched: Sides | None = None


@dataclass(slots=True)
class Transport:
    """An answer to a problem, in its bins and units. The arrays are made on demand."""

    cost: float
    transport_cost: float
    #: None if anything was rounded.
    exact_cost: Ratio | None
    entries: Callable[[], Entries]
    potentials: Callable[[], Sides]
    #: None if all mass has moved.
    unmatched: Callable[[], Sides] | None
    iterations: int
    details: dict[str, Any]
    #: The plan and the potentials are feasible, but the solver stopped before they met.
    is_near: bool = False
    #: On a graph at p = 1, the mass along each edge. No reduction renumbers the nodes.
    flow: Callable[[], Entries] = no_flow


class Reduction:
    """A simpler `problem` in place of another."""

    problem: Problem

    @classmethod
    def of(cls, problem: Problem) -> "Reduction | Transport | None":
        """None if it does not apply, and the answer if there is nothing left to solve."""
        raise NotImplementedError

    def apply(self, start: Start) -> Start:
        raise NotImplementedError

    def invert(self, transport: Transport) -> "Transport | Reduction":
        """The answer to the other problem; or, if this one shows that it has to be, another try."""
        raise NotImplementedError

    def bound(self, cost: float) -> float | None:
        """A bound on the optimum of the other problem from one on this, if it gives one."""
        raise NotImplementedError

    def why_infeasible(self) -> str | None:
        """The message if this problem has no plan, where the solver's own will not do."""
        return None


class Rearrangement(Reduction):
    """One that keeps the masses, and so can map any potentials either way. NaN is no potential."""

    def forward(self, potentials: Sides) -> Sides:
        raise NotImplementedError

    def backward(self, potentials: Sides) -> Sides:
        raise NotImplementedError
