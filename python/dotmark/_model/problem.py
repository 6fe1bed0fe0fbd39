"""A checked problem, and the three ways to state one."""

import math
from dataclasses import fields
from fractions import Fraction
from typing import Any

import numpy as np

from dotmark import _checks
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._model.amounts import Amounts
from dotmark._model.balanced import Balanced, Solver
from dotmark._model.geometry import Feature, Geometry
from dotmark._model.grids import Grids
from dotmark._model.marginals import Partial, Unbalanced, checked_mass, may_leave_mass
from dotmark._model.matrix import Dense, Sparse, matrix
from dotmark._model.points import Points
from dotmark._model.side import Side
from dotmark._model.transport import FullTransport, Transport
from dotmark._model.unequal import Unequal, check_threshold

# The share of its terms by which a lower bound is lowered, for the rounding of all that went in.
_BOUND_ROUNDING = 2.0**-43

_GEOMETRIES = {"grids": Grids, "points": Points, "dense": Dense, "sparse": Sparse}


class Problem:
    __slots__ = ("balanced", "cutoff", "geometry", "mass", "rtol", "sides", "unequal")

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
        self.geometry = geometry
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
        if self.cutoff is None or self.cutoff >= self.geometry.largest_cost ** (1 / p):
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
            check_threshold("penalty", penalty, 2 * penalty, self.geometry)
        check_threshold("cutoff", self.cutoff or 0, self.cap, self.geometry)
        return Unequal(self.geometry, amounts, penalty, moved, self.cap, self.rtol)

    @property
    def features(self) -> frozenset[Feature]:
        own = [Feature.EQUAL] * (self.balanced is not None) + [Feature.UNCUT] * (
            self.cutoff is None
        )
        return self.geometry.features.union(own)

    def solve(self, solver: Solver) -> tuple[Transport, dict[str, Any]]:
        if self.unequal is not None:
            return self.unequal.solve(solver)
        assert self.balanced is not None
        outcome, details = solver(self.balanced)
        return FullTransport(self.balanced, outcome), details

    def without_rtol(self) -> "Problem":
        return Problem(self.geometry, *self.sides, self.mass, self.cutoff)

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
                side.values / (side.values.size if side.implied else 1) for side in self.sides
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

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Problem":
        arguments = dict(state["geometry"])
        geometry = _GEOMETRIES[arguments.pop("kind")](**arguments)
        source, target = (Side(**side) for side in state["sides"])
        mass = Unbalanced(state["penalty"]) if "penalty" in state else state["mass"]
        mass = Partial(state["moved"]) if "moved" in state else mass
        return cls(geometry, source, target, mass, state.get("cutoff"), state.get("rtol", 0))


def grid_problem(
    source: object,
    target: object,
    p: object,
    metric: object,
    spacing: object,
    mass: object,
    periodic: object = False,
    cutoff: object = None,
    rtol: object = 0,
) -> Problem:
    first = None if source is None else Side.given("source", source)
    second = None if target is None else Side.given("target", target)
    known = first or second
    if known is None:
        raise InputError("source and target cannot both be None: one must give the grid's shape")
    first = first or Side.uniform("source", known.values.shape)
    second = second or Side.uniform("target", known.values.shape)
    shapes = first.values.shape, second.values.shape
    keep_whole = cutoff is not None or isinstance(mass, Unbalanced)
    grids = Grids(*shapes, spacing, metric, p, periodic, keep_whole=keep_whole)
    return Problem(grids, first, second, mass, cutoff, rtol)


def points_problem(
    x: object,
    y: object,
    source: object,
    target: object,
    p: object,
    metric: object,
    mass: object,
    period: object = None,
    cutoff: object = None,
    rtol: object = 0,
) -> Problem:
    points = Points(x, y, metric, p, period, may_be_empty=may_leave_mass(mass))
    described = f"the points, of shapes {points.x.shape} and {points.y.shape},"
    return Problem(points, *_sides(points, source, target, described), mass, cutoff, rtol)


def matrix_problem(
    cost: object, source: object, target: object, mass: object, rtol: object = 0
) -> Problem:
    costs = matrix(cost, may_be_empty=may_leave_mass(mass))
    described = f"cost, of shape {costs.source_shape + costs.target_shape},"
    return Problem(costs, *_sides(costs, source, target, described), mass, rtol=rtol)


def _sides(geometry: Geometry, source: object, target: object, described: str) -> tuple[Side, Side]:
    first = Side.shaped("source", source, geometry.source_shape, described)
    second = Side.shaped("target", target, geometry.target_shape, described)
    return first, second
