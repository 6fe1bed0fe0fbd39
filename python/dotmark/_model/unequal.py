"""Penalties, partial transport and cutoffs, each as a balanced problem with spare bins.

There are two such problems. In one, a fixed mass is matched. In the other, matching a unit is
worth a *threshold*: twice the penalty, or the cost at the cutoff if that is less. Mass that a
cutoff leaves unmatched is then paired off in any order, since all those pairs cost the same.

In a `Matching`, the potentials of a side are greatest wherever it has mass left, and the two
greatest add up to no more than the threshold.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _core
from dotmark._checks import Floats
from dotmark._errors import InfeasibleError, InputError
from dotmark._model.amounts import Amounts
from dotmark._model.balanced import Balanced, Solver, Spare
from dotmark._model.geometry import Geometry
from dotmark._model.outcome import NEAR, NO_ENTRIES, Entries, Outcome, StoredOutcome
from dotmark._model.transport import StoredTransport, require_in_range, require_no_underflow

# A share of the mass below this is the rounding of a sum.
_ROUNDING = 2.0**-48
# A bin does not notice the lack of this share of its own mass.
_NOTICED = 2.0**-24


@dataclass(frozen=True)
class Matching:
    """Masses are in the unit of `Amounts`, and costs in the caller's."""

    entries: Entries
    left: tuple[Floats, Floats]
    potentials: Callable[[], tuple[Floats, Floats]]
    transport_cost: float
    #: That, and the threshold for each unit by which the smaller side is not matched.
    exact_cost: Fraction | None
    iterations: int
    details: dict[str, Any]


@dataclass(frozen=True)
class Unequal:
    geometry: Geometry
    amounts: Amounts
    #: None if the mass to move is fixed.
    penalty: float | None
    #: In the unit of `amounts`. With a penalty, the most that can be moved.
    moved: Fraction
    #: The cost of a pair at the cutoff, or infinity.
    cap: float
    rtol: float

    def solve(self, solver: Solver) -> tuple[StoredTransport, dict[str, Any]]:
        threshold = min(self.cap, math.inf if self.penalty is None else 2 * self.penalty)
        if not self.moved:
            matching = self._nothing()
        elif threshold > self.geometry.largest_cost or threshold == math.inf:
            matching = self._match(solver, None)
        else:
            matching = self._match(solver, threshold)
            if threshold == self.cap:
                matching = self._complete(solver, matching)
        return self._transport(matching), matching.details

    def _nothing(self) -> Matching:
        source, target = (values.astype(np.float64) for values in self.amounts.values)
        u, v = np.zeros(source.size), np.zeros(target.size)
        if source.size and target.size:
            costs = self.geometry.given_costs()
            u[source == 0] = v[target == 0] = costs.oddities(source >= 0, target >= 0)[0]
            if source.any() and target.any():
                v[target > 0] = costs.oddities(source > 0, target > 0)[0]
        exact = Fraction(0) if self.amounts.whole else None
        return Matching(
            NO_ENTRIES, (source, target), lambda: (u, v), 0.0, exact, 0, {"route": "none"}
        )

    def _match(self, solver: Solver, threshold: float | None) -> Matching:
        """Without a threshold, exactly `moved` is matched."""
        geometry, scale = self.geometry, self.geometry.scale.cost
        sides, set_aside = self.amounts.padded(self.moved if threshold is None else None)
        spare = Spare((0.0, 0.0), math.inf)
        # The larger side must leave its surplus whatever happens, so that is free here. A huge
        # penalty is then only a pair that is not used, and takes no digits from the others.
        charged = int(self.amounts.surplus >= 0)
        if threshold is not None:
            spare = Spare((0.0, threshold / scale) if charged else (threshold / scale, 0.0), 0.0)
        # Part of the mass under a cutoff costs less than its matching, by an amount not yet known.
        is_direct = self.cap == math.inf or self.moved == min(self.amounts.totals)
        rtol, outer = (self.rtol, self._with_surplus) if is_direct else (0.0, None)
        problem = Balanced(geometry, sides, normalize=False, spare=spare, rtol=rtol, outer=outer)
        try:
            outcome, details = solver(problem)
        except InfeasibleError:
            moved = float(self.moved * self.amounts.unit)
            raise InfeasibleError(
                f"no plan moves a mass of {moved:g} and avoids the forbidden pairs"
            ) from None

        sources, targets, counts = outcome.entries()
        masses = problem.units.plan(counts)
        in_place = sources < set_aside[0].size, targets < set_aside[1].size
        matched = in_place[0] & in_place[1]
        if threshold is not None and (NEAR in details or not self.amounts.whole):
            # A plan that is only near, or the rounding of a light bin, may use any pair.
            costs = geometry.ground().costs(sources[matched], targets[matched])
            matched[matched.copy()] = costs <= threshold / scale
        source_left, target_left = (
            np.add(np.bincount(own[leaves], masses[leaves], rest.size), rest, dtype=np.float64)
            for own, leaves, rest in (
                (sources, in_place[0] & ~matched, set_aside[0]),
                (targets, in_place[1] & ~matched, set_aside[1]),
            )
        )
        entries = sources[matched], targets[matched], counts[matched]
        transport_cost, faithful = self._cost_of(problem, entries)
        ratio = problem.units.exact_cost(outcome.exact_sum) if faithful else None

        return Matching(
            (*entries[:2], masses[matched]),
            (source_left, target_left),
            partial(_potentials_in_place, problem, outcome, NEAR in details),
            transport_cost,
            None if ratio is None else Fraction(*ratio),
            outcome.iterations,
            details,
        )

    def _with_surplus(self, cost: float) -> float:
        """From the cost of a matching to the caller's."""
        surplus = float(abs(self.amounts.surplus))
        return (cost + (self.penalty or 0.0) * surplus) * float(self.amounts.unit)

    def _cost_of(self, problem: Balanced, entries: Entries) -> tuple[float, bool]:
        """What entries in the solvers' units cost, and whether their places are not rounded."""
        sources, targets, counts = entries
        if not len(counts):
            return 0.0, True
        costs = self.geometry.ground().costs(sources, targets)
        mean = float((counts / problem.units.counts.total * costs).sum())
        cost = problem.units.cost(mean)
        if abs(mean) < self.geometry.scale.floor:
            require_no_underflow(self.geometry, entries)
        elif not cost:
            # Not zero: out of range, unless penalties are added to it.
            cost = math.ulp(0.0)
        moved_mean = mean * (problem.units.counts.total / counts.sum())
        outcome = StoredOutcome(0, moved_mean, None, entries, (costs[:0], costs[:0]))
        return cost, self.geometry.is_faithful(outcome)

    def _complete(self, solver: Solver, matching: Matching) -> Matching:
        """Moves the rest of `moved` beyond the cutoff."""
        most = min(self.amounts.totals)
        limit, exact = math.inf, matching.exact_cost
        if self.moved < most:
            limit = float(self.moved) - float(matching.entries[2].sum())
            doubt = 0 if self.amounts.whole and most < 2**53 else _ROUNDING * float(self.moved)
            if limit < -doubt:
                return self._match(solver, None)
            exact = None if limit < doubt else exact
        pairs, rest = _core.pair_off(matching.left, limit)
        dust, rest = self._place_dust(rest)
        beyond = self._capped_cost(pairs) if NEAR in matching.details else self.cap * pairs[2].sum()
        cost = float(beyond) + self._capped_cost(dust)
        parts = zip(matching.entries, pairs, dust, strict=True)
        sources, targets, masses = (np.concatenate(column) for column in parts)
        return replace(
            matching,
            entries=(sources, targets, masses),
            left=rest,
            transport_cost=matching.transport_cost + cost,
            exact_cost=None if exact is None else exact - Fraction(self.cap) * (most - self.moved),
        )

    def _capped_cost(self, entries: Entries) -> float:
        costs = self.geometry.given_costs().between(*entries[:2])
        return float(np.minimum(costs, self.cap) @ entries[2])

    def _place_dust(self, left: tuple[Floats, Floats]) -> tuple[Entries, tuple[Floats, Floats]]:
        """If all mass is to move, what rounding left in light bins is paired with the heaviest."""
        if not self._moves_all:
            return NO_ENTRIES, left
        sources, targets = (
            np.flatnonzero(rest > _NOTICED * values)
            for rest, values in zip(left, self.amounts.values, strict=True)
        )
        source, target = (values.argmax() for values in self.amounts.values)
        entries = (
            np.append(sources, np.full(len(targets), source)),
            np.append(np.full(len(sources), target), targets),
            np.append(left[0][sources], left[1][targets]),
        )
        return entries, (np.zeros_like(left[0]), np.zeros_like(left[1]))

    @property
    def _moves_all(self) -> bool:
        return not self.amounts.surplus and self.moved == min(self.amounts.totals)

    def _transport(self, matching: Matching) -> StoredTransport:
        amounts, exact = self.amounts, matching.exact_cost
        left = matching.left
        if self._moves_all and not all(map(np.any, left)):
            left = np.zeros_like(left[0]), np.zeros_like(left[1])
        source_left, target_left = map(amounts.in_plan_units, left)
        cost = transport_cost = matching.transport_cost * float(amounts.unit)
        potentials = matching.potentials
        if self.penalty is not None:
            cost += self.penalty * (float(source_left.sum()) + float(target_left.sum()))
            potentials = partial(_under, self.penalty, potentials, amounts.values, left)
            if exact is not None and (2 * self.penalty).is_integer():
                exact += Fraction(self.penalty) * abs(amounts.totals[0] - amounts.totals[1])
            else:
                exact = None
        if cost:
            require_in_range(cost)
        ratio = None if exact is None else (exact * amounts.unit).as_integer_ratio()
        cost = cost if ratio is None else ratio[0] / ratio[1]
        sources, targets, masses = matching.entries
        return StoredTransport(
            matching.iterations,
            cost,
            cost if self.penalty is None else transport_cost,
            ratio,
            (sources, targets, amounts.in_plan_units(masses)),
            potentials,
            (source_left, target_left),
        )


def _potentials_in_place(
    problem: Balanced, outcome: Outcome, is_near: bool
) -> tuple[Floats, Floats]:
    u, v = outcome.potentials()
    if is_near and problem.spare is not None and problem.spare.between == 0:
        # The spare bins' own pair need not be tight. Making it so loses no value.
        v = np.minimum(v, problem.spare.leaving[1] + v[-1])
    return problem.units.potentials(u[:-1]), problem.units.potentials(v[:-1])


def _under(
    penalty: float,
    potentials: Callable[[], tuple[Floats, Floats]],
    masses: list[NDArray[Any]],
    left: tuple[Floats, Floats],
) -> tuple[Floats, Floats]:
    """Moved so that none exceeds `penalty`, and those with mass left reach it."""
    u, v = potentials()
    lowest = v.max(initial=-math.inf, where=masses[1] > 0) - penalty
    highest = penalty - u.max(initial=-math.inf, where=masses[0] > 0)
    if left[0].any() or left[1].any():
        shift = highest if left[0].sum() >= left[1].sum() else lowest
    else:
        shift = min(max(0.0, lowest), highest)
    return np.minimum(u + shift, penalty), np.minimum(v - shift, penalty)


def check_threshold(name: str, value: float, threshold: float, geometry: Geometry) -> None:
    """`threshold` is the cost that the argument `name` leads to."""
    if value and threshold <= geometry.largest_cost and (name == "penalty" or threshold < math.inf):
        scaled = threshold / geometry.scale.cost
        if not (min(scaled, threshold) >= 1e-290 and scaled <= 1e290):
            size = "large" if scaled > 1 else "small"
            raise InputError(
                f"a {name} of {value:g} is too {size} to compute with beside these costs"
            )
