"""Costs on a sphere, from latitudes and longitudes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dotmark import _core
from dotmark._checks import Floats, Integers
from dotmark._control import Control
from dotmark._verify.costs import Mask


def unit_vectors(angles: Floats) -> Floats:
    """For rows of (latitude, longitude) in degrees. All names of a place give one vector."""
    latitude, longitude = angles.T
    (up, out), (east, front) = _sine_and_cosine(latitude), _sine_and_cosine(longitude)
    # Adding zero takes the sign from a zero.
    return np.asarray(np.stack([out * front, out * east, up], axis=1) + 0.0)


def _sine_and_cosine(degrees: Floats) -> tuple[Floats, Floats]:
    """Whole right angles are taken away first, which rounds nothing."""
    degrees = np.fmod(degrees, 360)
    quarters = np.floor(degrees / 90 + 0.5)
    rest = np.radians(degrees - 90 * quarters)
    sine, cosine, turns = np.sin(rest), np.cos(rest), quarters.astype(np.intp) % 4
    cycle = [sine, cosine, -sine, -cosine]
    return np.choose(turns, cycle), np.choose((turns + 1) % 4, cycle)


def angles_between(start: Floats, end: Floats) -> Floats:
    """For rows of unit vectors; in radians."""
    apart, together = (np.linalg.norm(start + sign * end, axis=1) for sign in (-1, 1))
    return np.asarray(2 * np.arctan2(apart, together))


@dataclass(frozen=True)
class SphereCosts:
    angles: tuple[Floats, Floats]
    radius: float
    p: float

    @cached_property
    def _vectors(self) -> tuple[Floats, Floats]:
        return unit_vectors(self.angles[0]), unit_vectors(self.angles[1])

    def between(self, sources: Integers, targets: Integers) -> Floats:
        angles = angles_between(self._vectors[0][sources], self._vectors[1][targets])
        return np.asarray((self.radius * angles) ** self.p)

    def are_free(self, sources: Integers, targets: Integers) -> Mask:
        return np.asarray((self._vectors[0][sources] == self._vectors[1][targets]).all(axis=1))

    def violation(self, u: Floats, v: Floats) -> float:
        return _core.sphere_violation(self._vectors, self.radius, self.p, (u, v), Control(1))

    def oddities(self, sources: Mask, targets: Mask) -> tuple[float, bool]:
        return 0.0, False
