"""A checked problem, and the three ways to state one."""

from dataclasses import fields
from typing import Any

from dotmark import _checks
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._model.geometry import Geometry
from dotmark._model.grids import Grids
from dotmark._model.matrix import Dense, Sparse, matrix
from dotmark._model.points import Points
from dotmark._model.side import Side
from dotmark._model.units import Units

MASS_MODES = ("normalize", "equal")

_GEOMETRIES = {"grids": Grids, "points": Points, "dense": Dense, "sparse": Sparse}


class Problem:
    __slots__ = ("geometry", "mass", "sides", "units")

    def __init__(self, geometry: Geometry, source: Side, target: Side, mass: object) -> None:
        self.mass = _checks.choice("mass", mass, MASS_MODES)
        self.geometry = geometry
        self.sides = source, target
        self.units = Units(geometry.scale, source, target, normalize=mass == "normalize")

    @property
    def bins(self) -> int:
        return self.sides[0].values.size + self.sides[1].values.size

    def masses(self) -> tuple[Floats, Floats]:
        """Of the source and the target, in the plan's units."""
        return self.units.masses(self.sides[0]), self.units.masses(self.sides[1])

    def state(self) -> dict[str, Any]:
        sides = [{f.name: getattr(side, f.name) for f in fields(side)} for side in self.sides]
        return {"geometry": self.geometry.state(), "sides": sides, "mass": self.mass}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Problem":
        arguments = dict(state["geometry"])
        geometry = _GEOMETRIES[arguments.pop("kind")](**arguments)
        source, target = (Side(**side) for side in state["sides"])
        return cls(geometry, source, target, state["mass"])


def grid_problem(
    source: object, target: object, p: object, metric: object, spacing: object, mass: object
) -> Problem:
    first = None if source is None else Side.given("source", source)
    second = None if target is None else Side.given("target", target)
    known = first or second
    if known is None:
        raise InputError("source and target cannot both be None: one must give the grid's shape")
    first = first or Side.uniform("source", known.values.shape)
    second = second or Side.uniform("target", known.values.shape)
    grids = Grids(first.values.shape, second.values.shape, spacing, metric, p)
    return Problem(grids, first, second, mass)


def points_problem(
    x: object, y: object, source: object, target: object, p: object, metric: object, mass: object
) -> Problem:
    points = Points(x, y, metric, p)
    described = f"the points, of shapes {points.x.shape} and {points.y.shape},"
    return _with_masses(points, source, target, mass, described)


def matrix_problem(cost: object, source: object, target: object, mass: object) -> Problem:
    costs = matrix(cost)
    described = f"cost, of shape {costs.source_shape + costs.target_shape},"
    return _with_masses(costs, source, target, mass, described)


def _with_masses(
    geometry: Geometry, source: object, target: object, mass: object, described: str
) -> Problem:
    first = Side.shaped("source", source, geometry.source_shape, described)
    second = Side.shaped("target", target, geometry.target_shape, described)
    return Problem(geometry, first, second, mass)
