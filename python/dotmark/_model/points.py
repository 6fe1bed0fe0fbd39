"""Two clouds of points, one point per row."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks, _core
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._memory import require_memory
from dotmark._model import slopes
from dotmark._model.coordinates import Coordinates
from dotmark._model.geometry import Layout
from dotmark._model.lattice import Lattice, under_points
from dotmark._model.outcome import Entries, Outcome
from dotmark._verify.costs import PointCosts

# Coordinates that floats cannot hold may be rounded by this share of the distance.
_MOST_ROUNDING = 1e-6


class Points(Coordinates):
    def __init__(
        self,
        x: object,
        y: object,
        metric: object,
        p: object,
        period: object = None,
        *,
        may_be_empty: bool = False,
    ) -> None:
        super().__init__(metric, p)
        given_x, given_y = checked_cloud("x", x, may_be_empty), checked_cloud("y", y, may_be_empty)
        #: Which of the two were given as flat lists.
        self._are_flat = given_x.ndim == 1, given_y.ndim == 1
        given_x, given_y = _as_rows(given_x), _as_rows(given_y)
        if not (len(given_x) and len(given_y)):
            dimension = (given_x if len(given_x) else given_y).shape[1]
            given_x, given_y = given_x.reshape(-1, dimension), given_y.reshape(-1, dimension)
        if given_x.shape[1] != given_y.shape[1]:
            raise InputError(
                "x and y must have the same number of coordinates per point; "
                f"their shapes are {given_x.shape} and {given_y.shape}"
            )
        require_memory(
            48 * (given_x.size + given_y.size), f"holding {len(given_x) + len(given_y):,} points"
        )
        self.x, self.y = _checks.floats("x", given_x), _checks.floats("y", given_y)
        low, high = _bounds(self.x, self.y)
        largest = np.maximum(-low, high).max()
        if not (largest < math.inf and len(self.x) and len(self.y)):
            _checks.finite_floats("x", given_x)
            _checks.finite_floats("y", given_y)
        self.source_shape: tuple[int, ...] = (len(self.x),)
        self.target_shape: tuple[int, ...] = (len(self.y),)
        self._periods = _periods(period, self.x.shape[1])
        self.wraps = tuple(length < math.inf for length in self._periods)
        #: The coordinates, perhaps all moved by one vector so that floats hold them.
        self._places = self.x, self.y
        #: Where floats would lose digits: all coordinates as Python numbers, sources first.
        self._exact: NDArray[Any] | None = None
        if any(_checks.loses_digits(*side, largest) for side in ((x, self.x), (y, self.y))):
            self._keep_digits(x, y)
            low, high = _bounds(*self._places)
        with np.errstate(over="ignore"):
            extents = (
                np.minimum(high - low, np.divide(self._periods, 2))
                if any(self.wraps)
                else high - low
            )
            self._fit_scale(extents.tolist(), 1.0)

    def _keep_digits(self, x: object, y: object) -> None:
        """Large integers, such as times in nanoseconds, lose their last digits as floats. Their
        differences from a point in their midst need not."""
        self._exact = np.concatenate([_exact(x, self.x.shape), _exact(y, self.y.shape)])
        middle = np.argsort(np.concatenate([self.x, self.y]), axis=0)[len(self._exact) // 2]
        moved = self._exact - self._exact[middle, np.arange(len(middle))]
        for axis in np.flatnonzero(self.wraps):
            moved[:, axis] %= Fraction(self._periods[axis])
        places = moved.astype(np.float64, order="C")
        self._places = places[: len(self.x)], places[len(self.x) :]
        lost = np.abs(moved - _exact(places, places.shape)).astype(np.float64)
        self._rounding = lost.sum(axis=1)

    @property
    def layout(self) -> Layout:
        return Layout(points=(self.x, self.y), periods=self._periods)

    def lattice(self) -> Lattice | None:
        """If the points fill much of one."""
        is_plain = self._exact is None and self.scale.length == 1
        return under_points(self.x, self.y, self._periods) if is_plain else None

    def ground(self) -> _core.Ground:
        x, y = _within_a_period(*self._places, self._periods) if any(self.wraps) else self._places
        if self.scale.length != 1:
            # Taking away a number within a factor of two is exact, and nothing else can overflow.
            low, high = _bounds(x, y)
            corner = np.where((high / 2 > 0) & (high / 2 <= low), low, 0)
            corner = np.where((high <= low / 2) & (low / 2 < 0), high, corner)
            x, y = (x - corner) / self.scale.length, (y - corner) / self.scale.length
        periods = (
            [length / self.scale.length for length in self._periods] if any(self.wraps) else []
        )
        return _core.Ground.points(x, y, periods, self._solver_metric, self.p)

    def given_costs(self) -> PointCosts:
        return PointCosts(self._places, self.metric, self.p, self._periods)

    def is_faithful(self, outcome: Outcome) -> bool:
        if self._exact is None:
            return True
        distance = outcome.mean_cost ** (1 / self.p) * self.scale.length
        sources, targets, _ = outcome.entries()
        targets = targets + len(self.x)
        rounding = self._rounding[sources].max() + self._rounding[targets].max()
        moves = (self._exact[sources] != self._exact[targets]).any()
        if moves and rounding > _MOST_ROUNDING * distance:
            raise InputError(
                f"x and y have more digits than a float holds, and rounding them by {rounding:g} "
                f"could change the distance, about {distance:.3g}; solve far parts on their own"
            )
        return not (moves and rounding > 0)

    def gradient(self, plan: Entries, cutoff: float | None) -> dict[str, Any]:
        sources, targets, masses = plan
        require_memory(48 * len(masses) * self.x.shape[1], "the gradient by the coordinates")
        x, y = (
            _within_a_period(*self._places, self._periods)
            if any(self.wraps) and len(masses)
            else self._places
        )
        steps = y[targets] - x[sources]
        for axis in np.flatnonzero(self.wraps):
            period = self._periods[axis]
            steps[:, axis] -= period * np.round(steps[:, axis] / period)
        distances, directions = slopes.of_norm(steps, self.metric)
        directions *= slopes.of_power(distances, masses, self.p, cutoff)
        by_x = 0 - slopes.summed(sources, directions, len(x))
        by_x, by_y = self._as_given(by_x, slopes.summed(targets, directions, len(y)))
        return {"x": by_x, "y": by_y}

    def _as_given(self, *sides: NDArray[Any]) -> list[NDArray[Any]]:
        pairs = zip(sides, self._are_flat, strict=True)
        return [side.ravel() if is_flat else side for side, is_flat in pairs]

    def options(self) -> dict[str, Any]:
        return super().options() | {"period": self._periods}

    def state(self) -> dict[str, Any]:
        x, y = (self.x, self.y) if self._exact is None else np.split(self._exact, [len(self.x)])
        x, y = self._as_given(x, y)
        return {"kind": "points", "x": x, "y": y, "may_be_empty": True, **self.options()}


def checked_cloud(name: str, value: object, may_be_empty: bool) -> NDArray[Any]:
    array = _checks.real_array(name, value, may_be_empty=may_be_empty)
    if array.ndim not in (1, 2) or array.shape[1:] == (0,):
        raise InputError(f"{name} must have one row per point; its shape is {array.shape}")
    _checks.check_bin_count(name, len(array))
    return array


def _as_rows(cloud: NDArray[Any]) -> NDArray[Any]:
    return cloud[:, None] if cloud.ndim == 1 else cloud


def _periods(period: object, dimension: int) -> tuple[float, ...]:
    """One for each axis, and infinite where it does not wrap."""
    if period is None:
        return (math.inf,) * dimension
    given = _checks.items_per_axis(period, dimension)
    if len(given) != dimension:
        raise InputError(f"period has {len(given)} values, but the points have {dimension} axes")
    return tuple(
        math.inf
        if length is None or (isinstance(length, float) and length == math.inf)
        else _checks.positive_number(f"period[{axis}]", length)
        for axis, length in enumerate(given)
    )


def _within_a_period(x: Floats, y: Floats, periods: tuple[float, ...]) -> tuple[Floats, Floats]:
    """The same points on the torus, none more than a period from another. Nothing is rounded."""
    both = np.concatenate([x, y])
    for axis, period in zip(both.T, periods, strict=True):
        if axis.max() - period >= axis.min():
            np.fmod(axis, period, out=axis)
            axis -= np.where(np.abs(axis) > period / 2, np.copysign(period, axis), 0)
    return both[: len(x)], both[len(x) :]


def _bounds(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    if not (len(x) and len(y)):
        return np.zeros(x.shape[1]), np.zeros(x.shape[1])
    if x.shape[1] <= 4:
        # NumPy is slow along the short rows.
        axes = np.concatenate([x.T, y.T], axis=1, out=np.empty((x.shape[1], len(x) + len(y))))
        return axes.min(axis=1), axes.max(axis=1)
    return np.minimum(x.min(axis=0), y.min(axis=0)), np.maximum(x.max(axis=0), y.max(axis=0))


def _exact(given: object, shape: tuple[int, ...]) -> NDArray[Any]:
    """As Python's integers and fractions, whose differences are exact."""

    def convert(value: Any) -> int | Fraction:
        if isinstance(value, (int, np.integer, np.bool_)):
            return int(value)
        number = value if hasattr(value, "as_integer_ratio") else float(value)
        top, bottom = number.as_integer_ratio()
        return int(top) if bottom == 1 else Fraction(top, bottom)

    values = np.asarray(given, dtype=object).reshape(shape)
    if isinstance(given, np.ndarray) and given.dtype.kind in "iu":
        return values
    return np.asarray(np.frompyfunc(convert, 1, 1)(values))
