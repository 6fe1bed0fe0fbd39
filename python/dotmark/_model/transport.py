"""What was found, in the caller's bins and units."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._model.balanced import Balanced
from dotmark._model.geometry import Geometry
from dotmark._model.outcome import Entries, Outcome

#: A numerator and a denominator.
Ratio = tuple[int, int]


class Transport(Protocol):
    """All arrays are flat."""

    @property
    def iterations(self) -> int: ...
    @property
    def cost(self) -> float: ...
    @property
    def transport_cost(self) -> float: ...
    @property
    def exact_cost(self) -> Ratio | None: ...
    def entries(self) -> Entries: ...
    def potentials(self) -> tuple[Floats, Floats]: ...
    def unmatched(self) -> tuple[Floats, Floats]: ...


class FullTransport:
    """Of all mass. Its arrays are made when they are asked for."""

    __slots__ = ("_outcome", "_problem", "cost", "exact_cost", "iterations", "transport_cost")

    def __init__(self, problem: Balanced, outcome: Outcome) -> None:
        self._problem, self._outcome = problem, outcome
        self.iterations = outcome.iterations
        geometry, units, mean = problem.geometry, problem.units, outcome.mean_cost
        cost = units.cost(mean)
        if abs(mean) >= units.scale.floor:
            require_in_range(cost)
        else:
            require_no_underflow(geometry, outcome.entries())
        faithful = geometry.is_faithful(outcome)
        self.exact_cost = units.exact_cost(outcome.exact_sum) if faithful else None
        self.cost = cost if self.exact_cost is None else self.exact_cost[0] / self.exact_cost[1]
        self.transport_cost = self.cost

    def entries(self) -> Entries:
        sources, targets, counts = self._outcome.entries()
        return sources, targets, self._problem.units.plan(counts)

    def potentials(self) -> tuple[Floats, Floats]:
        u, v = map(self._problem.units.potentials, self._outcome.potentials())
        return u, v

    def unmatched(self) -> tuple[Floats, Floats]:
        source, target = (np.zeros(side.values.size) for side in self._problem.sides)
        return source, target


@dataclass(frozen=True)
class StoredTransport:
    iterations: int
    cost: float
    transport_cost: float
    exact_cost: Ratio | None
    stored_entries: Entries
    find_potentials: Callable[[], tuple[Floats, Floats]]
    stored_unmatched: tuple[Floats, Floats]

    def entries(self) -> Entries:
        return self.stored_entries

    def potentials(self) -> tuple[Floats, Floats]:
        return self.find_potentials()

    def unmatched(self) -> tuple[Floats, Floats]:
        return self.stored_unmatched


def require_in_range(cost: float) -> None:
    """For a cost that is known not to be zero."""
    if not sys.float_info.min <= abs(cost) <= sys.float_info.max:
        raise _out_of_range("small" if math.isfinite(cost) else "large")


def require_no_underflow(geometry: Geometry, entries: Entries) -> None:
    """For a mean cost near zero, which may come from costs that are too small to compute with."""
    sources, targets, counts = entries
    # Less than a unit of mass may well cost less than a float can say.
    sources, targets = sources[counts >= 1], targets[counts >= 1]
    paying = ~geometry.given_costs().are_free(sources, targets)
    if paying.any():
        costs = geometry.ground().costs(sources[paying], targets[paying])
        if np.abs(costs).max() < geometry.scale.floor * 2.0**60:
            raise _out_of_range("small")


def _out_of_range(size: str) -> InputError:
    return InputError(
        f"the cost is too {size} for a float; "
        "choose other units for the masses or the costs, or a smaller p"
    )
