"""What grids and points share: a cost that is a power of a distance.

Where a distance has a kink, as between coincident points, its slope is the middle of its slopes.
"""

import math
from typing import Any

import numpy as np

from dotmark._checks import Floats, Integers, Mask
from dotmark._ground.base import Feature, Ground
from dotmark._ground.scale import scale_for_lengths
from dotmark._verify.costs import blocks


class Distances(Ground):
    metric: str
    wraps: tuple[bool, ...]

    def _fit_scale(self, extents: list[float], natural: float) -> None:
        """`extents` are those of the box around all bins; `natural` is the length to prefer."""
        # On a line all metrics agree, and this one needs no square root.
        is_line = len(extents) - extents.count(0) <= 1
        self._native_metric = "cityblock" if is_line and self.p != 2 else self.metric
        if self.metric == "euclidean":
            diameter = math.hypot(*extents) or 1.0
        else:
            diameter = (sum if self.metric == "cityblock" else max)(extents) or 1.0
        self.scale = scale_for_lengths(diameter, natural, self.p)
        self.largest_cost = diameter**self.p

    def _lengths(self, sources: Integers, targets: Integers) -> Floats:
        """How far apart each pair is, with a column for each axis."""
        raise NotImplementedError

    def between(self, sources: Integers, targets: Integers) -> Floats:
        costs = np.empty(len(sources))
        for block in blocks(len(sources), len(self.wraps)):
            costs[block] = self._power(self._lengths(sources[block], targets[block]))
        return costs

    def _power(self, lengths: Floats) -> Floats:
        longest = lengths.max(axis=1)
        if self.metric != "euclidean":
            distances = lengths.sum(axis=1) if self.metric == "cityblock" else longest
            return np.asarray(distances**self.p)
        # A power of two keeps the squares in range, and whole numbers exact.
        exponents = np.frexp(longest)[1]
        scaled = np.ldexp(lengths, -exponents[:, None])
        squares = np.einsum("ij,ij->i", scaled, scaled)
        if self.p % 2 == 0:
            return np.asarray(np.ldexp(squares, 2 * exponents) ** (self.p / 2))
        return np.asarray(np.ldexp(np.sqrt(squares), exponents) ** self.p)

    def are_free(self, sources: Integers, targets: Integers) -> Mask:
        return np.asarray(self._lengths(sources, targets).max(axis=1) == 0)

    @property
    def is_squared(self) -> bool:
        return (self.metric, self.p) == ("euclidean", 2)

    @property
    def features(self) -> frozenset[Feature]:
        own = [Feature.SQUARED] * self.is_squared + [Feature.ENDS] * (not any(self.wraps))
        return frozenset({Feature.COORDINATES, Feature.OPEN, *own})

    def options(self) -> dict[str, Any]:
        return {"p": self.p, "metric": self.metric}


def norms_and_slopes(steps: Floats, metric: str) -> tuple[Floats, Floats]:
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


def power_slopes(distances: Floats, masses: Floats, p: float, cutoff: float | None) -> Floats:
    """The derivative of what each entry of a plan costs, by its distance. As a column."""
    counts = (distances > 0) & (distances < (math.inf if cutoff is None else cutoff))
    return np.asarray(masses * p * np.where(counts, distances, 1) ** (p - 1) * counts)[:, None]


def summed(bins: Integers, rows: Floats, count: int) -> Floats:
    """The sum of the rows of each of so many bins."""
    width = rows.shape[1]
    places = (bins[:, None] * width + np.arange(width)).ravel()
    sums = np.bincount(places, rows.ravel(), count * width)
    return sums.astype(np.float64, copy=False).reshape(count, width)
