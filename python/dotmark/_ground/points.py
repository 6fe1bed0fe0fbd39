"""Two clouds of points, one point per row."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks, _core
from dotmark._checks import Entries, Floats, Integers, Sides
from dotmark._errors import InputError
from dotmark._ground.base import Ground, Layout
from dotmark._ground.distances import Distances, norms_and_slopes, power_slopes, summed
from dotmark._ground.grid import grids_on
from dotmark._runtime.control import Control, checkpoint
from dotmark._runtime.lazy import lazy
from dotmark._runtime.memory import require_memory
from dotmark._space.arrays import float_copy
from dotmark._space.cloud import checked_points, require_coordinates
from dotmark._space.lattice import (
    FEW_POINTS,
    POINT_ROUNDING,
    SAME_COORDINATE,
    Lattice,
    under_points,
)

# Coordinates that floats cannot hold may be rounded by this share of the distance.
_MOST_ROUNDING = 1e-6
# So many exact coordinates take some hundredths of a second.
_EXACT_PER_PART = 1 << 15


class Points(Distances):
    #: Where floats would lose digits: all coordinates as Python numbers, sources first.
    _exact: NDArray[Any] | None = None

    def __init__(
        self,
        x: object,
        y: object,
        metric: str,
        p: float,
        period: object = None,
        may_be_empty: bool = False,
    ) -> None:
        self.metric, self.p = metric, p
        first, second = checked_points("x", x, may_be_empty), checked_points("y", y, may_be_empty)
        #: Which of the two were given as flat lists.
        self._are_flat = first.ndim == 1, second.ndim == 1
        first, second = _as_rows(first, second)
        self.shapes = (len(first),), (len(second),)
        require_memory(48 * (first.size + second.size), "holding these points")
        #: The coordinates, perhaps all moved by one vector so that floats hold them.
        self._places = self.x, self.y = float_copy("x", first), float_copy("y", second)
        extents, largest = _core.extents(self.x, self.y)
        if not largest < math.inf:
            _checks.finite_floats("x", first)
            _checks.finite_floats("y", second)
        if _checks.loses_digits(x, self.x, largest) or _checks.loses_digits(y, self.y, largest):
            self._exact = np.concatenate([_exact(x, self.x.shape), _exact(y, self.y.shape)])
        self.periods, self.wraps = _periods(period, len(extents))
        if self._exact is not None:
            self._keep_digits(self._exact)
            extents = _core.extents(*self._places)[0]
        if period is not None:
            extents = [min(x, length / 2) for x, length in zip(extents, self.periods, strict=True)]
        self._fit_scale(extents, 1.0)

    def _keep_digits(self, exact: NDArray[Any]) -> None:
        """Large integers, such as times in nanoseconds, lose their last digits as floats. Their
        differences from a point in their midst need not."""
        middle = np.argpartition(np.concatenate([self.x, self.y]), len(exact) // 2, axis=0)
        centre = exact[middle[len(exact) // 2], np.arange(exact.shape[1])]
        places, self._rounding = np.empty(exact.shape), np.empty(len(exact))
        for part in _parts(exact.shape):
            moved = exact[part] - centre
            for axis in np.flatnonzero(self.wraps):
                moved[:, axis] %= Fraction(self.periods[axis])
            places[part] = moved
            self._rounding[part] = np.abs(moved - _exact(places[part], moved.shape)).sum(axis=1)
        self._places = places[: len(self.x)], places[len(self.x) :]

    @lazy
    def _near(self) -> Sides:
        """The same places on the torus, none more than a period from another, and none rounded."""
        if not any(self.wraps):
            return self._places
        both = np.concatenate(self._places)
        for axis, period in zip(both.T, self.periods, strict=True):
            if len(axis) and axis.max() - period >= axis.min():
                np.fmod(axis, period, out=axis)
                axis -= np.where(np.abs(axis) > period / 2, np.copysign(period, axis), 0)
        return both[: len(self.x)], both[len(self.x) :]

    def _lengths(self, sources: Integers, targets: Integers) -> Floats:
        apart = np.abs(self._near[1][targets] - self._near[0][sources])
        return np.asarray(np.minimum(apart, self.periods - apart))

    def violation(self, u: Floats, v: Floats) -> float:
        cost = self.metric, self.p
        return _core.points_violation(self._near, list(self.periods), cost, (u, v), Control(1))

    def doubt(self) -> tuple[float, float]:
        """Points that only their rounding keeps from a lattice are solved as on it."""
        if not ((self.x % 1).any() or (self.y % 1).any()) or self.on_lattice(False) is None:
            return 0.0, 0.0
        apart = SAME_COORDINATE * _core.extents(self.x, self.y)[1] * len(self.wraps)
        return 2 * POINT_ROUNDING * self.p, apart**self.p

    def native(self) -> _core.Ground:
        wraps, length = any(self.wraps), self.scale.length
        x, y = self._near if wraps else self._places
        if length != 1:
            # Taking away a number within a factor of two is exact, and nothing else can overflow.
            low, high = np.minimum(x.min(0), y.min(0)), np.maximum(x.max(0), y.max(0))
            corner = np.where((high / 2 > 0) & (high / 2 <= low), low, 0)
            corner = np.where((high <= low / 2) & (low / 2 < 0), high, corner)
            x, y = (x - corner) / length, (y - corner) / length
        periods = [period / length for period in self.periods] if wraps else []
        return _core.Ground.points(x, y, periods, self._native_metric, self.p)

    def is_faithful(self, plan: Callable[[], Entries], mean_cost: float) -> bool:
        if self._exact is None:
            return True
        distance = mean_cost ** (1 / self.p) * self.scale.length
        sources, targets, _ = plan()
        targets = targets + len(self.x)
        rounding = self._rounding[sources].max() + self._rounding[targets].max()
        moves = (self._exact[sources] != self._exact[targets]).any()
        if moves and rounding > _MOST_ROUNDING * distance:
            raise InputError(
                f"x and y have more digits than a float holds, and rounding them by {rounding:g} "
                f"could change the distance, about {distance:.3g}; solve far parts on their own"
            )
        return not (moves and rounding > 0)

    def on_lattice(self, keep_whole: bool) -> tuple[Lattice, Ground] | None:
        # Below p=1, the least rounding of a place would change its costs.
        is_small = max(self.shapes)[0] < FEW_POINTS or len(self.wraps) > 3
        if is_small or self._exact is not None or self.scale.length != 1 or self.p < 1:
            return None
        lattice = under_points(self.x, self.y, self.periods)
        return None if lattice is None else (lattice, grids_on(lattice, self, keep_whole))

    def joined(self) -> Ground:
        both = np.concatenate([self.x, self.y]) if self._exact is None else self._exact
        return Points(both, both, self.metric, self.p, self.periods, may_be_empty=True)

    def from_points(self, points: NDArray[Any]) -> Ground:
        y = self.y if self._exact is None else self._exact[len(self.x) :]
        return towards(points, y, self.metric, self.p, self.periods)

    def slopes(self, plan: Entries, cutoff: float | None) -> dict[str, Any]:
        sources, targets, masses = plan
        require_memory(48 * len(masses) * self.x.shape[1], "the gradient by the coordinates")
        x, y = self._near
        steps = y[targets] - x[sources]
        for axis in np.flatnonzero(self.wraps):
            period = self.periods[axis]
            steps[:, axis] -= period * np.round(steps[:, axis] / period)
        distances, directions = norms_and_slopes(steps, self.metric)
        directions *= power_slopes(distances, masses, self.p, cutoff)
        by_x, by_y = 0 - summed(sources, directions, len(x)), summed(targets, directions, len(y))
        return self._as_given(by_x, by_y)

    def _as_given(self, *sides: NDArray[Any]) -> dict[str, Any]:
        named = zip("xy", sides, self._are_flat, strict=True)
        return {name: side.ravel() if is_flat else side for name, side, is_flat in named}

    @property
    def layout(self) -> Layout:
        return Layout(points=(self.x, self.y), periods=self.periods)

    def options(self) -> dict[str, Any]:
        return super().options() | {"period": self.periods}

    def state(self) -> dict[str, Any]:
        sides = (self.x, self.y) if self._exact is None else np.split(self._exact, [len(self.x)])
        return {"kind": "points", **self._as_given(*sides), "may_be_empty": True, **self.options()}


def towards(
    points: NDArray[Any], y: NDArray[Any], metric: str, p: float, periods: tuple[float, ...]
) -> Points:
    require_coordinates(points, y.shape[1])
    return Points(points, y, metric, p, periods, may_be_empty=True)


def _as_rows(x: NDArray[Any], y: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    x, y = x[:, None] if x.ndim == 1 else x, y[:, None] if y.ndim == 1 else y
    if not (len(x) and len(y)):
        dimension = (x if len(x) else y).shape[1]
        return x.reshape(-1, dimension), y.reshape(-1, dimension)
    if x.shape[1] != y.shape[1]:
        raise InputError(
            "x and y must have the same number of coordinates per point; "
            f"their shapes are {x.shape} and {y.shape}"
        )
    return x, y


def _periods(period: object, dimension: int) -> tuple[tuple[float, ...], tuple[bool, ...]]:
    """For each axis its period, which is infinite unless it wraps; and whether it does."""
    if period is None:
        return (math.inf,) * dimension, (False,) * dimension
    given = _checks.items_per_axis(period, dimension)
    if len(given) != dimension:
        raise InputError(f"period has {len(given)} values, but the points have {dimension} axes")
    periods = tuple(
        math.inf if _checks.is_unlimited(x) else _checks.positive_number(f"period[{axis}]", x)
        for axis, x in enumerate(given)
    )
    return periods, tuple(length < math.inf for length in periods)


def _parts(shape: tuple[int, ...]) -> Iterator[slice]:
    """Runs of rows, with a look at the clock before each."""
    rows = max(1, _EXACT_PER_PART // shape[1])
    for first in range(0, shape[0], rows):
        checkpoint()
        yield slice(first, first + rows)


def _exact(given: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    """As Python's integers and fractions, whose differences are exact."""

    def convert(value: Any) -> int | Fraction:
        if isinstance(value, (int, np.integer, np.bool_)):
            return int(value)
        number = value if hasattr(value, "as_integer_ratio") else float(value)
        top, bottom = number.as_integer_ratio()
        return int(top) if bottom == 1 else Fraction(top, bottom)

    rows = given if isinstance(given, list | tuple | np.ndarray) else np.asarray(given, object)
    is_whole = isinstance(rows, np.ndarray) and rows.dtype.kind in "iu"
    exact = np.empty(shape, object)
    for part in _parts(shape):
        values = np.asarray(rows[part], dtype=object).reshape(-1, shape[1])
        exact[part] = values if is_whole else np.frompyfunc(convert, 1, 1)(values)
    return exact
