"""Penalties, partial transport and cutoffs, each as a balanced problem with dummy nodes.

There are two such problems. In one, a fixed mass is matched. In the other, matching a unit is
worth a *threshold*: twice the penalty, or the cost at the cutoff if that is less. Mass that a
cutoff leaves unmatched is then paired off in any order, since all those pairs cost the same.

In a *matching*, which is the answer to either without its dummy nodes, the potentials of a side are
greatest wherever it has mass left, and the two greatest add up to no more than the threshold.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _core
from dotmark._checks import NO_ENTRIES, Entries, Sides
from dotmark._errors import InputError
from dotmark._problem.masses import Amounts, exact_sum
from dotmark._problem.options import Options, Partial
from dotmark._problem.problem import Dummies, Problem
from dotmark._problem.side import Side
from dotmark._reduce.reduction import Reduction, Start, Transport
from dotmark._reduce.units import check_digits, require_in_range

# A share of the mass below this is the rounding of a sum.
_ROUNDING = 2.0**-48
# A bin does not notice the lack of this share of its own mass.
_NOTICED = 2.0**-24
# Under a threshold the dummy nodes have this share of the mass to spare, so they always exchange
# some. That ties their potentials, and no rounding of their masses can force a match.
_SLACK = Fraction(1, 2**20)


@dataclass(frozen=True)
class _Matching:
    """Masses are in the unit of `Amounts`, and costs in the caller's."""

    entries: Entries
    left: Sides
    potentials: Callable[[], Sides]
    transport_cost: float
    #: That, and the threshold for each unit by which the smaller side is not matched.
    exact_cost: Fraction | None


class DummyNodes(Reduction):
    @classmethod
    def of(cls, problem: Problem) -> "DummyNodes | Transport | None":
        amounts, options = problem.amounts, problem.options
        if amounts is None and problem.cap == math.inf:
            return None
        if amounts is None:
            assert problem.totals is not None
            total = Fraction(problem.totals.exact_total or problem.totals.total)
            amounts = Amounts(problem.sides, (total, total))
        moved = min(amounts.totals)
        if isinstance(options.mass, Partial):
            moved = amounts.checked_moved(options.mass.moved)
        if not moved:
            return _transport(_nothing(problem, amounts), amounts, options.penalty)
        threshold = min(problem.cap, math.inf if options.penalty is None else 2 * options.penalty)
        return cls(problem, amounts, moved, threshold)

    def __init__(self, outer: Problem, amounts: Amounts, moved: Fraction, threshold: float) -> None:
        """`moved` is in the unit of `amounts`. With a penalty, it is the most that can be moved."""
        self._outer, self._amounts, self._moved = outer, amounts, moved
        ground, dummies = outer.ground, Dummies((0.0, 0.0), math.inf)
        #: Without one, exactly `moved` is matched.
        self._threshold = None
        if threshold <= ground.largest_cost and threshold < math.inf:
            # The larger side must leave its surplus whatever happens, so that is free here. A huge
            # penalty is then only a pair that is not used, and takes no digits from the others.
            self._threshold, charge = threshold, threshold / ground.scale.cost
            dummies = Dummies((0.0, charge) if amounts.surplus >= 0 else (charge, 0.0), 0.0)
        # Part of the mass under a cutoff costs less than its matching, by an amount not yet known.
        self._is_direct = outer.cap == math.inf or moved == min(amounts.totals)
        options = Options.among({"mass": "equal", "rtol": outer.options.rtol * self._is_direct})
        sides, self._set_aside = self._padded()
        self.problem = Problem(ground, sides, options, dummies=dummies)

    def _padded(self) -> tuple[tuple[Side, Side], list[NDArray[Any]]]:
        """No bin can send or take more than is moved. What it has far beyond that would only
        coarsen the rounding, so it is set aside; it is the second result."""
        amounts, given, moved = self._amounts, self._outer.sides, self._moved
        is_fixed = self._threshold is None
        cap = 2 * (moved if is_fixed else min(amounts.totals))
        whole = amounts.whole and cap.denominator == 1 and (moved.denominator == 1 or not is_fixed)
        number: Callable[[Fraction], float] = int if whole else float
        kept = [np.minimum(own, number(min(cap, max(amounts.totals)))) for own in amounts.values]
        totals = [exact_sum(side.name, own) for side, own in zip(given, kept, strict=True)]
        if max(totals) > sys.float_info.max / 4:
            raise InputError("the totals of source and target together overflow a float")
        epsilon = max(sys.float_info.epsilon, *(side.epsilon for side in given))
        epsilon *= bool(amounts.uncertainty) or not whole
        extra = -moved if is_fixed else max(totals) * _SLACK
        extra = Fraction(math.ceil(extra)) if whole else extra
        dummies = (number(max(Fraction(0), other + extra)) for other in totals[::-1])
        source, target = (
            Side(side.name, np.append(own, dummy), epsilon, amounts.whole)
            for side, own, dummy in zip(given, kept, dummies, strict=True)
        )
        return (source, target), [
            own - rest for own, rest in zip(amounts.values, kept, strict=True)
        ]

    def apply(self, start: Start) -> Start:
        """Unmatched mass becomes entries of the plan."""
        if start.unmatched is None:
            return start
        (sources, targets), entries = map(np.flatnonzero, start.unmatched), start.entries
        dummy_source, dummy_target = map(math.prod, start.shapes)
        entries = (
            np.concatenate([entries[0], sources, np.full(len(targets), dummy_source)]),
            np.concatenate([entries[1], np.full(len(sources), dummy_target), targets]),
            np.concatenate([entries[2], start.unmatched[0][sources], start.unmatched[1][targets]]),
        )
        return replace(start, entries=entries, unmatched=None)

    def invert(self, transport: Transport) -> "Transport | DummyNodes":
        matching: _Matching | None = self._matching(transport)
        if matching and self._threshold == self._outer.cap:
            matching = self._completed(matching, transport.is_near)
        if matching is None:
            return DummyNodes(self._outer, self._amounts, self._moved, math.inf)
        if self._moves_all and not all(map(np.any, matching.left)):
            matching = replace(matching, left=(0 * matching.left[0], 0 * matching.left[1]))
        found = _transport(matching, self._amounts, self._outer.options.penalty)
        found.iterations, found.details = transport.iterations, transport.details
        found.is_near, found.flow = transport.is_near, partial(self._flow, transport.flow)
        return found

    def _flow(self, flow: Callable[[], Entries]) -> Entries:
        tails, heads, masses = flow()
        return tails, heads, self._amounts.in_plan_units(masses)

    def bound(self, cost: float) -> float | None:
        surplus = (self._outer.options.penalty or 0.0) * float(abs(self._amounts.surplus))
        return (cost + surplus) * float(self._amounts.unit) if self._is_direct else None

    def why_infeasible(self) -> str:
        moved = float(self._moved * self._amounts.unit)
        return f"no plan moves a mass of {moved:g} and avoids the forbidden pairs"

    def _matching(self, transport: Transport) -> _Matching:
        ground, set_aside = self._outer.ground, self._set_aside
        sources, targets, masses = transport.entries()
        in_place = sources < set_aside[0].size, targets < set_aside[1].size
        matched = in_place[0] & in_place[1]
        costs = ground.native().costs(sources[matched], targets[matched])
        if self._threshold is not None and (transport.is_near or not self._amounts.whole):
            # A plan that is only near, or the rounding of a light bin, may use any pair.
            is_worth_it = matched[matched.copy()] = costs <= self._threshold / ground.scale.cost
            costs = costs[is_worth_it]
        source_left, target_left = (
            np.add(np.bincount(own[leaves], masses[leaves], rest.size), rest, dtype=np.float64)
            for own, leaves, rest in (
                (sources, in_place[0] & ~matched, set_aside[0]),
                (targets, in_place[1] & ~matched, set_aside[1]),
            )
        )
        entries = sources[matched], targets[matched], masses[matched]
        cost, exact = 0.0, transport.exact_cost and Fraction(*transport.exact_cost)
        if mass := float(entries[2].sum()):
            mean = float((entries[2] / mass * costs).sum())
            cost = ground.scale.of(mean, mass)
            exact = exact if check_digits(self.problem, lambda: entries, mean) else None
        potentials = partial(self._without_dummies, transport.potentials, transport.is_near)
        return _Matching(entries, (source_left, target_left), potentials, cost, exact)

    def _without_dummies(self, potentials: Callable[[], Sides], is_near: bool) -> Sides:
        u, v = potentials()
        if is_near and self._threshold is not None:
            # The pair of the two dummy nodes need not be tight. Making it so loses no value.
            v = np.minimum(v, self._threshold * (self._amounts.surplus >= 0) + v[-1])
        return u[:-1], v[:-1]

    def _completed(self, matching: _Matching, is_near: bool) -> _Matching | None:
        """With the rest of `moved` taken beyond the cutoff. None if more than that is matched."""
        most, cap = min(self._amounts.totals), self._outer.cap
        limit, exact = math.inf, matching.exact_cost
        if self._moved < most:
            limit = float(self._moved) - float(matching.entries[2].sum())
            doubt = 0 if self._amounts.whole and most < 2**53 else _ROUNDING * float(self._moved)
            if limit < -doubt:
                return None
            exact = None if limit < doubt else exact
        pairs, rest = _core.pair_off(matching.left, limit)
        dust, rest = self._place_dust(rest)
        beyond = self._capped_cost(pairs) if is_near else cap * float(pairs[2].sum())
        parts = zip(matching.entries, pairs, dust, strict=True)
        sources, targets, masses = (np.concatenate(column) for column in parts)
        return replace(
            matching,
            entries=(sources, targets, masses),
            left=rest,
            transport_cost=matching.transport_cost + (beyond + self._capped_cost(dust)),
            exact_cost=None if exact is None else exact - Fraction(cap) * (most - self._moved),
        )

    def _capped_cost(self, entries: Entries) -> float:
        costs = self._outer.ground.between(*entries[:2])
        return float(np.minimum(costs, self._outer.cap) @ entries[2])

    def _place_dust(self, left: Sides) -> tuple[Entries, Sides]:
        """If all mass is to move, what rounding left in light bins is paired with the heaviest."""
        if not self._moves_all:
            return NO_ENTRIES, left
        sources, targets = (
            np.flatnonzero(rest > _NOTICED * values)
            for rest, values in zip(left, self._amounts.values, strict=True)
        )
        source, target = (values.argmax() for values in self._amounts.values)
        entries = (
            np.append(sources, np.full(len(targets), source)),
            np.append(np.full(len(sources), target), targets),
            np.append(left[0][sources], left[1][targets]),
        )
        return entries, (np.zeros_like(left[0]), np.zeros_like(left[1]))

    @property
    def _moves_all(self) -> bool:
        return not self._amounts.surplus and self._moved == min(self._amounts.totals)


def _nothing(problem: Problem, amounts: Amounts) -> _Matching:
    source, target = (values.astype(np.float64) for values in amounts.values)
    u, v = np.zeros(source.size), np.zeros(target.size)
    if source.size and target.size:
        u[source == 0] = v[target == 0] = problem.ground.oddities(source >= 0, target >= 0)[0]
        if source.any() and target.any():
            v[target > 0] = problem.ground.oddities(source > 0, target > 0)[0]
    exact = Fraction(0) if amounts.whole else None
    return _Matching(NO_ENTRIES, (source, target), lambda: (u, v), 0.0, exact)


def _transport(matching: _Matching, amounts: Amounts, penalty: float | None) -> Transport:
    """In the caller's unit of mass, and with the penalties."""
    source_left, target_left = map(amounts.in_plan_units, matching.left)
    cost = transport_cost = matching.transport_cost * float(amounts.unit) or matching.transport_cost
    potentials, exact = matching.potentials, matching.exact_cost
    if penalty is not None:
        cost += penalty * (float(source_left.sum()) + float(target_left.sum()))
        potentials = partial(_under, penalty, potentials, amounts.values, matching.left)
        if exact is not None and (2 * penalty).is_integer():
            exact += Fraction(penalty) * abs(amounts.totals[0] - amounts.totals[1])
        else:
            exact = None
    require_in_range(cost)
    entries = *matching.entries[:2], amounts.in_plan_units(matching.entries[2])
    return Transport(
        cost,
        transport_cost,
        None if exact is None else (exact * amounts.unit).as_integer_ratio(),
        lambda: entries,
        potentials,
        lambda: (source_left, target_left),
        0,
        {"route": "none"},
    )


def _under(
    penalty: float, potentials: Callable[[], Sides], masses: list[NDArray[Any]], left: Sides
) -> Sides:
    """Moved so that none exceeds `penalty`, and those with mass left reach it."""
    u, v = potentials()
    lowest = v.max(initial=-math.inf, where=masses[1] > 0) - penalty
    highest = penalty - u.max(initial=-math.inf, where=masses[0] > 0)
    if left[0].any() or left[1].any():
        shift = highest if left[0].sum() >= left[1].sum() else lowest
    else:
        shift = min(max(0.0, lowest), highest)
    return np.minimum(u + shift, penalty), np.minimum(v - shift, penalty)
