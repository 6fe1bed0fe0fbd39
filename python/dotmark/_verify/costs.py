"""Costs in the caller's units, worked out from the caller's numbers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from dotmark import _core
from dotmark._checks import Floats, Integers
from dotmark._control import Control

Mask = NDArray[np.bool_]

_ELEMENTS_PER_BLOCK = 1 << 20


class Costs(Protocol):
    @property
    def p(self) -> float:
        """The power that was taken, which multiplies the rounding of a cost."""

    def between(self, sources: Integers, targets: Integers) -> Floats:
        """The cost of each pair; infinite if it is forbidden."""

    def are_free(self, sources: Integers, targets: Integers) -> Mask:
        """Whether each pair costs nothing, and not just too little for a float."""

    def violation(self, u: Floats, v: Floats) -> float:
        """The greatest `u[i] + v[j] - cost[i, j]` over all pairs, or zero."""

    def oddities(self, sources: Mask, targets: Mask) -> tuple[float, bool]:
        """Among these bins: the least cost if it is negative, and whether a pair is forbidden."""


class _Distances:
    metric: str
    p: float

    def _lengths(self, sources: Integers, targets: Integers) -> Floats:
        """How far apart each pair is, with a column for each axis."""
        raise NotImplementedError

    def _width(self) -> int:
        raise NotImplementedError

    def between(self, sources: Integers, targets: Integers) -> Floats:
        costs = np.empty(len(sources))
        for block in blocks(len(sources), self._width()):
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

    def oddities(self, sources: Mask, targets: Mask) -> tuple[float, bool]:
        return 0.0, False


@dataclass(frozen=True)
class GridCosts(_Distances):
    shapes: tuple[tuple[int, ...], tuple[int, ...]]
    spacing: tuple[float, ...]
    metric: str
    p: float
    wraps: tuple[bool, ...]

    def _width(self) -> int:
        return len(self.spacing)

    def _lengths(self, sources: Integers, targets: Integers) -> Floats:
        start = np.unravel_index(sources, self.shapes[0])
        end = np.unravel_index(targets, self.shapes[1])
        cells = np.abs(np.subtract(end, start)).T
        if any(self.wraps):
            cells = np.where(self.wraps, np.minimum(cells, self.shapes[0] - cells), cells)
        return np.asarray(cells * self.spacing, dtype=np.float64)

    def violation(self, u: Floats, v: Floats) -> float:
        missing = 3 - len(self.spacing)
        shapes = (1,) * missing + self.shapes[0], (1,) * missing + self.shapes[1]
        spacing = (1.0,) * missing + self.spacing
        wraps, cost = (False,) * missing + self.wraps, (self.metric, self.p)
        return _core.grid_violation(shapes, spacing, wraps, cost, (u, v), Control(1))


@dataclass(frozen=True)
class PointCosts(_Distances):
    places: tuple[Floats, Floats]
    metric: str
    p: float
    #: Infinite where an axis does not wrap.
    periods: tuple[float, ...]

    @cached_property
    def _near(self) -> tuple[Floats, Floats]:
        """The places, less than a period apart."""
        if min(self.periods) == np.inf:
            return self.places
        both, periods = np.concatenate(self.places), np.array(self.periods)
        rest = np.fmod(both, periods)
        rest = np.where(2 * np.abs(rest) > periods, rest - np.copysign(periods, rest), rest)
        both = np.where(both.max(axis=0) - periods < both.min(axis=0), both, rest)
        return both[: len(self.places[0])], both[len(self.places[0]) :]

    def _width(self) -> int:
        return int(self.places[0].shape[1])

    def _lengths(self, sources: Integers, targets: Integers) -> Floats:
        apart = np.abs(self._near[1][targets] - self._near[0][sources])
        return np.asarray(np.minimum(apart, self.periods - apart))

    def violation(self, u: Floats, v: Floats) -> float:
        cost = self.metric, self.p
        return _core.points_violation(self._near, list(self.periods), cost, (u, v), Control(1))


@dataclass(frozen=True)
class DenseCosts:
    values: Floats
    p = 1.0

    def between(self, sources: Integers, targets: Integers) -> Floats:
        return self.values[sources, targets]

    def are_free(self, sources: Integers, targets: Integers) -> Mask:
        return np.asarray(self.between(sources, targets) == 0)

    def violation(self, u: Floats, v: Floats) -> float:
        parts = (u[rows, None] - self.values[rows] + v for rows in blocks(len(u), len(v)))
        return float(np.max([part.max(initial=0.0) for part in parts]))

    def oddities(self, sources: Mask, targets: Mask) -> tuple[float, bool]:
        among = {"initial": 0.0, "where": targets}
        least = self.values.min(axis=1, **among)[sources].min(initial=0.0)  # type: ignore[call-overload]
        most = self.values.max(axis=1, **among)[sources].max(initial=0.0)  # type: ignore[call-overload]
        return float(least), bool(most == np.inf)


@dataclass(frozen=True)
class SparseCosts:
    """The stored entries, in C order."""

    rows: Integers
    columns: Integers
    values: Floats
    width: int
    p = 1.0

    @cached_property
    def _table(self) -> tuple[Integers, Floats]:
        """The number and the cost of each stored pair, and then one for all others."""
        return np.append(self.rows * self.width + self.columns, -1), np.append(self.values, np.inf)

    def between(self, sources: Integers, targets: Integers) -> Floats:
        (stored, values), wanted = self._table, sources * self.width + targets
        places = np.searchsorted(stored[:-1], wanted)
        return np.where(stored[places] == wanted, values[places], np.inf)

    def are_free(self, sources: Integers, targets: Integers) -> Mask:
        return np.asarray(self.between(sources, targets) == 0)

    def violation(self, u: Floats, v: Floats) -> float:
        return float(np.max(u[self.rows] - self.values + v[self.columns], initial=0.0))

    def oddities(self, sources: Mask, targets: Mask) -> tuple[float, bool]:
        values = self.values[sources[self.rows] & targets[self.columns]]
        allowed = np.count_nonzero(values < np.inf)
        pairs = np.count_nonzero(sources) * np.count_nonzero(targets)
        return float(values.min(initial=0.0)), bool(allowed < pairs)


def blocks(count: int, width: int = 1) -> list[slice]:
    """Runs of rows, each small enough that its temporary arrays do not matter."""
    height = max(1, _ELEMENTS_PER_BLOCK // width)
    return [slice(start, start + height) for start in range(0, count, height)]
