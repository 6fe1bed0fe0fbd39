"""Points or cells on a sphere, at the length of the great circle between them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks, _core, _pickling
from dotmark._checks import Entries, Floats, Integers, Mask
from dotmark._errors import InputError
from dotmark._ground.base import Feature, Ground, Layout
from dotmark._ground.distances import norms_and_slopes, power_slopes, summed
from dotmark._ground.placed import Cells
from dotmark._ground.scale import scale_for_sphere
from dotmark._runtime.control import Control, checkpoint
from dotmark._runtime.memory import require_memory
from dotmark._space.axes import LATITUDE
from dotmark._space.cloud import checked_points, require_coordinates
from dotmark._space.frames import Frame, Placement
from dotmark._verify.costs import blocks

GREAT_CIRCLE = "greatcircle"
# Stored latitudes may pass a pole by this many degrees.
_PAST_THE_POLE = 1e-4


@_pickling.by_fields
@dataclass(frozen=True)
class GreatCircle:
    """The distance along a sphere, between points given as (latitude, longitude) in degrees.

    Distances are in the unit of `radius`, by default the earth's mean radius in kilometres.
    """

    radius: float = 6371.0088

    def __post_init__(self) -> None:
        _checks.positive_number("radius", self.radius)


class Sphere(Ground):
    is_straight = False
    #: Picks the latitude and then the longitude from the coordinates of the layout, and back.
    _order = slice(None)

    def __init__(
        self, x: object, y: object, radius: float, p: float, may_be_empty: bool = False
    ) -> None:
        self.x, self.y = _angles("x", x, may_be_empty), _angles("y", y, may_be_empty)
        self.shapes, self.radius, self.p = ((len(self.x),), (len(self.y),)), radius, p
        self.scale = scale_for_sphere(radius, p)
        self.largest_cost = (math.pi * radius) ** p
        self._vectors = unit_vectors(self.x), unit_vectors(self.y)

    def between(self, sources: Integers, targets: Integers) -> Floats:
        angles = _angles_between(self._vectors[0][sources], self._vectors[1][targets])
        return np.asarray((self.radius * angles) ** self.p)

    def are_free(self, sources: Integers, targets: Integers) -> Mask:
        return np.asarray((self._vectors[0][sources] == self._vectors[1][targets]).all(axis=1))

    def violation(self, u: Floats, v: Floats) -> float:
        return _core.sphere_violation(self._vectors, self.radius, self.p, (u, v), Control(1))

    @property
    def features(self) -> frozenset[Feature]:
        return frozenset({Feature.COORDINATES, Feature.OPEN})

    def native(self) -> _core.Ground:
        return _core.Ground.points(*self._vectors, [], GREAT_CIRCLE, self.p)

    def is_faithful(self, plan: Callable[[], Entries], mean_cost: float) -> bool:
        return False

    def joined(self) -> Ground:
        both = np.concatenate([self.x, self.y])
        return Sphere(both, both, self.radius, self.p, may_be_empty=True)

    def slopes(self, plan: Entries, cutoff: float | None) -> dict[str, Any]:
        sources, targets, masses = plan
        start, end = self.x[sources], self.y[targets]
        (angles, by_x), (_, by_y) = _angles_and_slopes(start, end), _angles_and_slopes(end, start)
        factors = self.radius * power_slopes(self.radius * angles, masses, self.p, cutoff)
        return {
            "x": summed(sources, factors * by_x, len(self.x)),
            "y": summed(targets, factors * by_y, len(self.y)),
        }

    @property
    def layout(self) -> Layout:
        return Layout(points=(self.x, self.y), periods=(math.inf, 360.0), radius=self.radius)

    def from_points(self, points: NDArray[Any]) -> Ground:
        require_coordinates(points, 2)
        x = points.reshape(-1, 2)[:, self._order]
        return Sphere(_angles("points", x, True), self.y, self.radius, self.p, True)

    def _courses(self, start: Floats, end: Floats) -> tuple[Floats, Floats, Floats]:
        """As `_headings`, with north for the antipode, where every way leads."""
        angles, directions, axes = _headings(start[:, self._order], end[:, self._order])
        return angles, np.where(directions.any(axis=1, keepdims=True), directions, [1, 0]), axes

    def steps(self, start: Floats, end: Floats) -> Floats:
        angles, directions, _ = self._courses(start, end)
        return self.radius * angles[:, None] * directions[:, self._order]

    def on_the_way(self, start: Floats, end: Floats, t: float) -> Floats:
        angles, directions, axes = self._courses(start, end)
        local = np.column_stack([np.sin(t * angles)[:, None] * directions, np.cos(t * angles)])
        x, y, z = np.einsum("ij,ijk->ki", local, axes)
        degrees = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).T
        return np.where(angles[:, None] > 0, degrees[:, self._order], start)

    def options(self) -> dict[str, Any]:
        unit = {"unit": "km"} if self.radius == GreatCircle.radius else {}
        return {"p": self.p, "metric": GREAT_CIRCLE, "radius": self.radius, **unit}

    def state(self) -> dict[str, Any]:
        places = {"x": self.x, "y": self.y, "radius": self.radius}
        return {"kind": "sphere", **places, "p": self.p, "may_be_empty": True}


class Globe(Sphere):
    """The cells of two geographic grids."""

    def __init__(self, cells: Cells, radius: float, p: float) -> None:
        self._cells, self._placement = cells, None
        if all(frame.on_earth is None for frame in cells.frames):
            self._placement = Placement.of(*cells.frames)
            self._order = slice(None, None, 1 if cells.frames[0].axes[0].name == LATITUDE else -1)
        x, y = map(_angles_of_cells, ("source", "target"), cells.frames, cells.missing)
        super().__init__(x, y, radius, p)
        self.shapes = cells.shapes

    def joined(self) -> Ground:
        is_one_grid = self.shapes[0] == self.shapes[1] and np.array_equal(*self._vectors)
        return self if is_one_grid else super().joined()

    def slopes(self, plan: Entries, cutoff: float | None) -> dict[str, Any]:
        return {}

    @property
    def layout(self) -> Layout:
        points = None if self._placement else (self.x, self.y)
        periods = tuple([math.inf, 360.0][self._order])
        return Layout(self._placement, points, periods, self.radius, self._cells.missing, self.x)

    def options(self) -> dict[str, Any]:
        return super().options() | {"periodic": (False, False), **self._cells.options()}

    def state(self) -> dict[str, Any]:
        return self._cells.state() | {"radius": self.radius, "p": self.p}


def _angles(name: str, value: object, may_be_empty: bool) -> Floats:
    given = checked_points(name, value, may_be_empty)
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


def _angles_of_cells(name: str, frame: Frame, missing: Mask | None) -> Floats:
    if frame.on_earth is None:
        angles = Placement.of(frame, frame).positions(0)
        angles = angles if frame.axes[0].name == LATITUDE else angles[:, ::-1].copy()
    else:
        angles = frame.on_earth.reshape(-1, 2).copy()
    is_placed = (np.abs(angles[:, 0]) <= 90 + _PAST_THE_POLE) & np.isfinite(angles[:, 1])
    if missing is not None and frame.on_earth is not None:
        angles[missing.ravel() & ~is_placed] = 0
        is_placed |= missing.ravel()
    if not is_placed.all():
        index = _checks.first_index(~is_placed.reshape(frame.shape))
        latitude, longitude = angles[np.argmin(is_placed)]
        raise InputError(
            f"{name}{index} lies at latitude {latitude:g} and longitude {longitude:g}; a latitude "
            "is from -90 to 90 degrees, and comes first in the origin and spacing of a Grid"
        )
    angles[:, 0] = angles[:, 0].clip(-90, 90)
    return angles


def unit_vectors(angles: Floats) -> Floats:
    """For rows of (latitude, longitude) in degrees. All names of a place give one vector."""
    vectors = np.empty((len(angles), 3))
    for block in blocks(len(angles), 3):
        checkpoint()
        (up, out), (east, front) = map(_sine_and_cosine, angles[block].T)
        # Adding zero takes the sign from a zero.
        vectors[block] = np.stack([out * front, out * east, up], axis=1) + 0.0
    return vectors


def _sine_and_cosine(degrees: Floats) -> tuple[Floats, Floats]:
    """Whole right angles are taken away first, which rounds nothing."""
    degrees = np.fmod(degrees, 360)
    quarters = np.floor(degrees / 90 + 0.5)
    rest = np.radians(degrees - 90 * quarters)
    sine, cosine, turns = np.sin(rest), np.cos(rest), quarters.astype(np.intp) % 4
    cycle = [sine, cosine, -sine, -cosine]
    return np.choose(turns, cycle), np.choose((turns + 1) % 4, cycle)


def _angles_between(start: Floats, end: Floats) -> Floats:
    """For rows of unit vectors; in radians."""
    apart, together = (np.linalg.norm(start + sign * end, axis=1) for sign in (-1, 1))
    return np.asarray(2 * np.arctan2(apart, together))


def _headings(start: Floats, end: Floats) -> tuple[Floats, Floats, Floats]:
    """For rows of (latitude, longitude) in degrees: the angle of each great circle; the direction
    in which it sets out, as north and east, or zero if any will do; and those axes and up.
    """
    up, goal = unit_vectors(start), unit_vectors(end)
    east = unit_vectors(start * [0, 1] + [0, 90])
    axes = np.stack([np.cross(up, east), east, up], axis=1)
    # The nearer of the goal and its antipode leaves the most digits.
    chords = goal - up * np.where(np.einsum("ij,ij->i", up, goal) < 0, -1, 1)[:, None]
    directions = norms_and_slopes(np.einsum("ijk,ik->ij", axes[:, :2], chords), "euclidean")[1]
    return _angles_between(up, goal), directions, axes


def _angles_and_slopes(start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """The angle between two places, in radians, and its derivative by the degrees of the first."""
    angles, directions, axes = _headings(start, end)
    directions[:, 1] *= np.hypot(axes[:, 2, 0], axes[:, 2, 1])
    return angles, directions * (-math.pi / 180)
