"""The derivatives of a plan's cost by the coordinates of its points.

Where a distance has a kink, as between coincident points, they take the middle of its slopes.
"""

import math

import numpy as np

from dotmark._checks import Floats, Integers
from dotmark._verify.sphere import angles_between, unit_vectors


def of_norm(steps: Floats, metric: str) -> tuple[Floats, Floats]:
    """The length of each row, and its derivative by that row."""
    sizes = np.abs(steps)
    longest = sizes.max(axis=1, keepdims=True, initial=0)
    if metric == "cityblock":
        return sizes.sum(axis=1), np.sign(steps)
    if metric == "chebyshev":
        is_longest = sizes == longest
        return longest[:, 0], np.sign(steps) * is_longest / is_longest.sum(axis=1, keepdims=True)
    # Dividing by the longest keeps the squares in range.
    scaled = steps / np.where(longest > 0, longest, 1)
    norms = np.sqrt(np.einsum("ij,ij->i", scaled, scaled))
    return norms * longest[:, 0], scaled / np.maximum(norms, 1)[:, None]


def headings(start: Floats, end: Floats) -> tuple[Floats, Floats, Floats]:
    """For rows of (latitude, longitude) in degrees: the angle of each great circle; the direction
    in which it sets out, as north and east, or zero if any will do; and those axes and up.
    """
    up, goal = unit_vectors(start), unit_vectors(end)
    east = unit_vectors(start * [0, 1] + [0, 90])
    axes = np.stack([np.cross(up, east), east, up], axis=1)
    # The nearer of the goal and its antipode leaves the most digits.
    chords = goal - up * np.where(np.einsum("ij,ij->i", up, goal) < 0, -1, 1)[:, None]
    directions = of_norm(np.einsum("ijk,ik->ij", axes[:, :2], chords), "euclidean")[1]
    return angles_between(up, goal), directions, axes


def of_angle(start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """The angle between two places, in radians, and its derivative by the degrees of the first."""
    angles, directions, axes = headings(start, end)
    directions[:, 1] *= np.hypot(axes[:, 2, 0], axes[:, 2, 1])
    return angles, directions * (-math.pi / 180)


def of_power(distances: Floats, masses: Floats, p: float, cutoff: float | None) -> Floats:
    """The derivative of what each entry of a plan costs, by its distance. As a column."""
    is_near = distances < (math.inf if cutoff is None else cutoff)
    return np.asarray(masses * p * np.where(is_near, distances, 0) ** (p - 1) * is_near)[:, None]


def summed(bins: Integers, rows: Floats, count: int) -> Floats:
    """The sum of the rows of each of so many bins."""
    width = rows.shape[1]
    places = (bins[:, None] * width + np.arange(width)).ravel()
    sums = np.bincount(places, rows.ravel(), count * width)
    return sums.astype(np.float64, copy=False).reshape(count, width)
