"""Points on a sphere, at the length of the great circle between them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dotmark import _checks, _core
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._memory import require_memory
from dotmark._model import slopes
from dotmark._model.coordinates import checked_power
from dotmark._model.geometry import Feature, Layout
from dotmark._model.outcome import Entries, Outcome
from dotmark._model.points import checked_cloud
from dotmark._model.units import scale_for_sphere
from dotmark._verify.sphere import SphereCosts, unit_vectors

GREAT_CIRCLE = "greatcircle"


@dataclass(frozen=True)
class GreatCircle:
    """The distance along a sphere, between points given as (latitude, longitude) in degrees.

    Distances are in the unit of `radius`, by default the earth's mean radius in kilometres.
    """

    radius: float = 6371.0088

    def __post_init__(self) -> None:
        _checks.positive_number("radius", self.radius)


def radius_of(metric: object) -> float | None:
    """None unless the metric is one on a sphere."""
    if isinstance(metric, str) and metric == GREAT_CIRCLE:
        return GreatCircle.radius
    return float(metric.radius) if isinstance(metric, GreatCircle) else None


class Sphere:
    features = frozenset({Feature.COORDINATES, Feature.OPEN})

    def __init__(
        self, x: object, y: object, radius: float, p: object, *, may_be_empty: bool = False
    ) -> None:
        self.x, self.y = _angles("x", x, may_be_empty), _angles("y", y, may_be_empty)
        self.source_shape: tuple[int, ...] = (len(self.x),)
        self.target_shape: tuple[int, ...] = (len(self.y),)
        self.radius, self.p = radius, checked_power(p)
        self.scale = scale_for_sphere(radius, self.p)
        self.largest_cost: float = (math.pi * radius) ** self.p
        self._vectors = unit_vectors(self.x), unit_vectors(self.y)

    @property
    def layout(self) -> Layout:
        return Layout(points=(self.x, self.y), periods=(math.inf, 360.0), radius=self.radius)

    def ground(self) -> _core.Ground:
        return _core.Ground.points(*self._vectors, [], GREAT_CIRCLE, self.p)

    def given_costs(self) -> SphereCosts:
        return SphereCosts((self.x, self.y), self.radius, self.p)

    def listed_pairs(self) -> None:
        return None

    def is_faithful(self, outcome: Outcome) -> bool:
        return False

    def gradient(self, plan: Entries, cutoff: float | None) -> dict[str, Any]:
        sources, targets, masses = plan
        start, end = self.x[sources], self.y[targets]
        (angles, by_x), (_, by_y) = slopes.of_angle(start, end), slopes.of_angle(end, start)
        factors = self.radius * slopes.of_power(self.radius * angles, masses, self.p, cutoff)
        return {
            "x": slopes.summed(sources, factors * by_x, len(self.x)),
            "y": slopes.summed(targets, factors * by_y, len(self.y)),
        }

    def options(self) -> dict[str, Any]:
        unit = {"unit": "km"} if self.radius == GreatCircle.radius else {}
        return {"p": self.p, "metric": GREAT_CIRCLE, "radius": self.radius, **unit}

    def state(self) -> dict[str, Any]:
        places = {"x": self.x, "y": self.y, "radius": self.radius}
        return {"kind": "sphere", **places, "p": self.p, "may_be_empty": True}


def _angles(name: str, value: object, may_be_empty: bool) -> Floats:
    given = checked_cloud(name, value, may_be_empty)
    if len(given) and given.shape[1:] != (2,):
        raise InputError(
            f"with metric 'greatcircle', each row of {name} is a latitude and a longitude; "
            f"it has {given[0].size} columns"
        )
    require_memory(256 * len(given), f"holding {len(given):,} points")
    angles = _checks.finite_floats(name, given.reshape(-1, 2))
    rule = "a latitude is from -90 to 90 degrees, and comes before the longitude"
    _checks.refuse_where(name, angles, np.abs(angles) > [90, math.inf], rule)
    return angles
