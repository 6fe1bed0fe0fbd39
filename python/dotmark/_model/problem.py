"""A checked problem."""

import math
from collections.abc import Callable
from dataclasses import fields
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks, _core
from dotmark._checks import Floats
from dotmark._control import Control
from dotmark._errors import InputError
from dotmark._model.amounts import Amounts
from dotmark._model.balanced import Balanced, Solver
from dotmark._model.geometry import Feature, Geometry, Places
from dotmark._model.marginals import Partial, Unbalanced, checked_mass, may_leave_mass
from dotmark._model.side import Side
from dotmark._model.start import Start
from dotmark._model.transport import FullTransport, Transport
from dotmark._model.unequal import Unequal, check_threshold
from dotmark._verify import CappedCosts
from dotmark._verify.costs import Costs

# The share of its terms by which a lower bound is lowered, for the rounding of all that went in.
_BOUND_ROUNDING = 2.0**-43


class Problem:
    __slots__ = ("_solvable", "balanced", "cutoff", "geometry", "mass", "rtol", "sides", "unequal")

    def __init__(
        self,
        geometry: Geometry,
        source: Side,
        target: Side,
        mass: object,
        cutoff: object = None,
        rtol: object = 0,
    ) -> None:
        self.mass = checked_mass(mass)
        self.geometry: Places = geometry
        self._solvable = geometry
        self.sides = source, target
        self.rtol = 0.0 if type(rtol) is int and rtol == 0 else _checks.number("rtol", rtol)
        if not 0 <= self.rtol < 1:
            raise InputError(f"rtol must be at least 0 and less than 1, not {rtol}")
        self.cutoff = None
        if cutoff is not None and not (isinstance(cutoff, float) and cutoff == math.inf):
            self.cutoff = _checks.positive_number("cutoff", cutoff)
        #: The problem with equal totals and no cutoff, if the totals are to be equal.
        self.balanced = None
        if not may_leave_mass(mass):
            self.balanced = Balanced(
                geometry, self.sides, normalize=mass == "normalize", rtol=self.rtol
            )
        #: The problem as it is solved, unless that is `balanced`.
        self.unequal = (
            None if self.balanced and self.cap >= geometry.largest_cost else self._unequal()
        )

    @property
    def cap(self) -> float:
        """The cost of a pair at the cutoff; infinite if no pair is that far apart."""
        p = self.geometry.p
        if self.cutoff is None or self.cutoff >= self._solvable.largest_cost ** (1 / p):
            return math.inf
        return float(self.cutoff**p)

    def _unequal(self) -> Unequal:
        if self.balanced is None:
            totals = [Fraction(1) if side.implied else None for side in self.sides]
        else:
            units = self.balanced.units
            totals = [Fraction(units.exact_total or units.total)] * 2
        amounts = Amounts(self.sides, (totals[0], totals[1]))
        moved, penalty = min(amounts.totals), None
        if isinstance(self.mass, Partial):
            moved = amounts.checked_moved(self.mass.moved)
        if isinstance(self.mass, Unbalanced):
            penalty = _checks.number("penalty", self.mass.penalty)
            check_threshold("penalty", penalty, 2 * penalty, self._solvable)
        check_threshold("cutoff", self.cutoff or 0, self.cap, self._solvable)
        return Unequal(self._solvable, amounts, penalty, moved, self.cap, self.rtol)

    @property
    def features(self) -> frozenset[Feature]:
        own = [Feature.EQUAL] * (self.balanced is not None) + [Feature.UNCUT] * (
            self.cutoff is None
        )
        return self._solvable.features.union(own)

    def solve(self, solver: Solver, start: Start | None) -> tuple[Transport, dict[str, Any]]:
        if self.unequal is not None:
            start = start and start.with_spare_bins()
            return self.unequal.solve(lambda problem: solver(problem.starting_from(start)))
        assert self.balanced is not None
        outcome, details = solver(self.balanced.starting_from(start))
        return FullTransport(self.balanced, outcome), details

    def without_rtol(self) -> "Problem":
        return Problem(self._solvable, *self.sides, self.mass, self.cutoff)

    def costs_on(self, v: Callable[[], Floats]) -> Costs:
        """From the caller's own numbers, with the cutoff. They are quickest to find on the plan
        whose targets have the potentials `v`."""
        return self._capped(self.geometry.given_costs())

    def _capped(self, costs: Costs) -> Costs:
        return costs if self.cutoff is None else CappedCosts(costs, self.cutoff)

    def greatest_potentials(self, side: int, wanted: NDArray[np.bool_], others: Floats) -> Floats:
        """For the `wanted` bins of a side, beside the `others` that are not NaN. There is no cutoff
        in them, and they are infinite where nothing limits them."""
        if np.isnan(others).all():
            return np.full(len(wanted), math.inf)
        ground, unit = self._solvable.ground(), self._solvable.scale.cost
        return unit * _core.greatest_potentials(ground, side, wanted, others / unit, Control(1))

    def value_of(self, potentials: tuple[Floats, Floats]) -> float:
        """What feasible potentials prove that no plan undercuts, rounded down."""
        terms = []
        for masses, values in zip(self.masses(), potentials, strict=True):
            terms.append(masses.ravel() * values.ravel())
            if self.balanced is None and not isinstance(self.mass, Unbalanced):
                terms.append(np.array([(self.moved() - masses.sum()) * values.max()]))
        size = sum(np.abs(part).sum() for part in terms)
        return float(sum(part.sum() for part in terms) - _BOUND_ROUNDING * self.geometry.p * size)

    def moved(self) -> float:
        """The mass that is to be moved, or under a penalty the most that can be."""
        totals = (float(side.sum()) for side in self.masses())
        return float(min(*totals, self.options().get("moved", math.inf)))

    def masses(self) -> tuple[Floats, Floats]:
        """Of the source and the target, in the plan's units."""
        if self.balanced is not None:
            source, target = map(self.balanced.units.masses, self.sides)
        else:
            source, target = (
                side.values / (side.values.sum() or 1 if side.implied else 1) for side in self.sides
            )
        return source, target

    def options(self) -> dict[str, Any]:
        """Those that fix the costs and the marginals, as plain values."""
        options = self.geometry.options() | {"mass": self.mass}
        if isinstance(self.mass, Unbalanced):
            options |= {
                "mass": "unbalanced",
                "penalty": _checks.number("penalty", self.mass.penalty),
            }
        if isinstance(self.mass, Partial):
            options |= {"mass": "partial", "moved": _checks.number("moved", self.mass.moved)}
        if self.rtol:
            options["rtol"] = self.rtol
        return options if self.cutoff is None else options | {"cutoff": self.cutoff}

    def state(self) -> dict[str, Any]:
        sides = [{f.name: getattr(side, f.name) for f in fields(side)} for side in self.sides]
        return self.options() | {"geometry": self.geometry.state(), "sides": sides}
