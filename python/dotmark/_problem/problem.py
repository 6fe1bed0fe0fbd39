"""A checked problem: masses, and a ground."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from dotmark._checks import Floats, Sides
from dotmark._errors import InputError
from dotmark._ground.base import Feature, Ground
from dotmark._problem.masses import Amounts, Totals
from dotmark._problem.options import Options, Partial
from dotmark._problem.side import Side
from dotmark._verify.costs import Capped, Costs

# The share of its terms by which a lower bound is lowered, for the rounding of all that went in.
_BOUND_ROUNDING = 2.0**-43
# A penalty or the cost at a cutoff has to lie within this factor of the solvers' unit.
_WIDEST_RANGE = 1e290


class Dummies(NamedTuple):
    """The costs of a dummy node on each side, after the ground's bins. In the solvers' units."""

    #: Of leaving a unit at a source, and at a target.
    leaving: tuple[float, float]
    between: float


class Problem:
    """It has `totals` if all mass moves, and else `amounts`."""

    totals: Totals | None = None
    amounts: Amounts | None = None
    #: The cost of a pair at the cutoff; infinite if no pair is that far apart.
    cap = math.inf

    def __init__(
        self,
        ground: Ground,
        sides: tuple[Side, Side],
        options: Options,
        *,
        given: tuple[Ground, tuple[Side, Side]] | None = None,
        dummies: Dummies | None = None,
        like: "Problem | None" = None,
    ) -> None:
        """`given` is for signed masses. `like` is a problem that has the same masses."""
        self.ground, self.sides, self.options, self.dummies = ground, sides, options, dummies
        self.given = given or (ground, sides)
        if like is not None:
            self.totals, self.amounts = like.totals, like.amounts
        elif options.moves_all:
            self.totals = Totals(*sides, normalize=options.mass == "normalize")
        else:
            source, target = (Fraction(1) if side.implied else None for side in sides)
            self.amounts = Amounts(sides, (source, target))
            if isinstance(options.mass, Partial):
                self.amounts.checked_moved(options.mass.moved)
        if options.has_threshold:
            self._check_thresholds()

    def _check_thresholds(self) -> None:
        ground, cutoff, penalty = self.ground, self.options.cutoff, self.options.penalty
        with np.errstate(over="ignore"):
            cap = math.inf if cutoff is None else float(np.float64(cutoff) ** ground.p)
        if cap < ground.largest_cost:
            self.cap = cap
            _check_threshold("cutoff", cutoff, cap, ground)
        if penalty and 2 * penalty <= ground.largest_cost:
            _check_threshold("penalty", penalty, 2 * penalty, ground)

    @property
    def features(self) -> frozenset[Feature]:
        own = [Feature.EQUAL] * self.options.moves_all + [Feature.UNCUT] * (not self.options.cutoff)
        return self.ground.features.union(own)

    def costs(self, v: Callable[[], Floats]) -> Costs:
        """With the cutoff. `v` is as for `Ground.guided`."""
        cutoff = self.options.cutoff
        costs = self.ground.guided(v, cutoff or math.inf)
        return costs if cutoff is None else Capped(costs, cutoff)

    def masses(self) -> Sides:
        """Of the source and the target, in the plan's units."""
        if self.totals is not None:
            source, target = map(self.totals.in_plan_units, self.sides)
        else:
            source, target = (
                side.values / (side.values.sum() or 1 if side.implied else 1) for side in self.sides
            )
        return source, target

    def moved(self) -> float:
        """The mass that is to be moved, or under a penalty the most that can be."""
        totals = (float(side.sum()) for side in self.masses())
        return float(min(*totals, self.options.stored().get("moved", math.inf)))

    def value_of(self, potentials: Sides) -> float:
        """What feasible potentials prove that no plan undercuts, rounded down."""
        terms = []
        for masses, values in zip(self.masses(), potentials, strict=True):
            terms.append(masses.ravel() * values.ravel())
            if self.totals is None and self.options.penalty is None and values.size:
                terms.append(np.array([(self.moved() - masses.sum()) * values.max()]))
        size = sum(np.abs(part).sum() for part in terms) * max(1, self.ground.p)
        return float(sum(part.sum() for part in terms) - _BOUND_ROUNDING * size)

    def stored_options(self) -> dict[str, Any]:
        """All that fixed the problem beside its arrays, as plain values."""
        return self.given[0].options() | self.options.stored()


def _check_threshold(name: str, value: float | None, cost: float, ground: Ground) -> None:
    """`cost` is what that argument leads to."""
    scaled = cost / ground.scale.cost
    if not (min(scaled, cost) >= 1 / _WIDEST_RANGE and scaled <= _WIDEST_RANGE):
        size = "large" if scaled > 1 else "small"
        raise InputError(f"a {name} of {value:g} is too {size} to compute with beside these costs")
