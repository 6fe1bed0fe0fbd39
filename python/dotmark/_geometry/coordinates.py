"""Costs that are a power of a distance: between the cells of grids, or between points."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks, _core
from dotmark._checks import Floats, Integers
from dotmark._control import Control
from dotmark._errors import InputError
from dotmark._memory import require_memory

METRICS = ("euclidean", "cityblock", "chebyshev")

# Costs and squared lengths stay within two to this power either way, inside the solvers.
_SAFE_BITS = 800
# The greatest cost, in the caller's units, that leaves room for potentials and sums.
_MAX_COST_BITS = 1010


class _Coordinates:
    """What grids and points share. The solvers see coordinates divided by `length`."""

    places: tuple[Floats, Floats]

    def __init__(self, metric: object, p: object) -> None:
        self.metric = _checks.choice("metric", metric, METRICS)
        self.p = _checks.number("p", p)
        if self.p < 1:
            raise InputError(f"p must be at least 1, not {p}")

    def _choose_units(self, extents: list[float], natural: float) -> None:
        """`extents` are those of the box around all bins; `natural` is the length to prefer."""
        # On a line all metrics agree, and this one needs no square root.
        line = sum(extent > 0 for extent in extents) <= 1
        self.solver_metric = "cityblock" if line and self.p != 2 else self.metric
        diameters = {"euclidean": math.hypot(*extents), "cityblock": sum(extents)}
        diameter = diameters.get(self.metric, max(extents)) or 1.0
        bits = math.log2(diameter)
        if self.p * bits > _MAX_COST_BITS:
            raise InputError(
                f"distances of up to {diameter:.3g} to the power p={self.p:g} overflow a float; "
                "use a larger unit of length"
            )
        self.length = diameter
        for length in (natural, 1.0, 2.0 ** round(bits)):
            if max(self.p, 2) * abs(bits - math.log2(length)) < _SAFE_BITS:
                self.length = length
                break
        if self.p * math.log2(self.length) > _MAX_COST_BITS:
            self.length = diameter
        self.unit: float = self.length**self.p
        whole = self.length == 1 or (self.length.is_integer() and self.p.is_integer())
        self.exact_unit: int | None = int(self.length) ** int(self.p) if whole else None

    def solve(self, task: "_core._Task") -> _core.Answer:
        return _core.solve_points(task, *self.places, self.solver_metric, self.p)

    def displacements(self, sources: Integers, targets: Integers) -> Floats:
        x, y = self.places
        return y[targets] - x[sources]

    def costs(self, sources: Integers, targets: Integers) -> Floats:
        """The costs of these pairs, divided by `unit`."""
        lengths = np.abs(self.displacements(sources, targets))
        if self.metric == "euclidean":
            return np.asarray(np.einsum("ij,ij->i", lengths, lengths) ** (self.p / 2))
        distances = lengths.sum(axis=1) if self.metric == "cityblock" else lengths.max(axis=1)
        return np.asarray(distances**self.p)


class Grid(_Coordinates):
    """Two grids that start at the same place."""

    def __init__(
        self,
        source_shape: tuple[int, ...],
        target_shape: tuple[int, ...],
        spacing: object,
        metric: object,
        p: object,
    ) -> None:
        super().__init__(metric, p)
        if len(source_shape) != len(target_shape) or not 1 <= len(source_shape) <= 3:
            raise InputError(
                "source and target must have the same number of axes, 1, 2 or 3; "
                f"their shapes are {source_shape} and {target_shape}"
            )
        self.source_shape, self.target_shape = source_shape, target_shape
        self.spacing = _checks.per_axis("spacing", spacing, len(source_shape), positive=True)
        steps = [max(pair) - 1 for pair in zip(source_shape, target_shape, strict=True)]
        self.axes = [axis for axis, count in enumerate(steps) if count] or [0]
        first = self.spacing[self.axes[0]]
        even = all(self.spacing[axis] == first for axis in self.axes)
        extents = [steps[axis] * self.spacing[axis] for axis in self.axes]
        self._choose_units(extents, first if even else 1.0)
        #: Whether the solvers see the cells one unit apart on every axis.
        self.unit_spaced = even and self.length == first
        #: Both shapes without the axes that have a single cell, and padded to three.
        self.shapes = self._padded(source_shape), self._padded(target_shape)

    def _padded(self, values: tuple[Any, ...]) -> tuple[Any, ...]:
        return (1,) * (3 - len(self.axes)) + tuple([values[axis] for axis in self.axes])

    @property
    def dimension(self) -> int:
        return len(self.axes)

    @property
    def _steps(self) -> tuple[float, ...]:
        return self._padded(tuple(spacing / self.length for spacing in self.spacing))

    @cached_property
    def places(self) -> tuple[Floats, Floats]:  # type: ignore[override]
        def cells(shape: tuple[int, ...]) -> Floats:
            indices = np.indices(shape[-self.dimension :]).reshape(self.dimension, -1).T
            return np.multiply(indices, self._steps[-self.dimension :], order="C", dtype=np.float64)

        return cells(self.shapes[0]), cells(self.shapes[1])

    def violation(self, u: Floats, v: Floats) -> float:
        arguments = self.shapes, self._steps, self.metric, self.p
        return _core.grid_violation(*arguments, (u, v), Control(1))


class Points(_Coordinates):
    """Two clouds of points, one point per row."""

    def __init__(self, x: object, y: object, metric: object, p: object) -> None:
        super().__init__(metric, p)
        given_x, given_y = _cloud("x", x), _cloud("y", y)
        if given_x.shape[1] != given_y.shape[1]:
            raise InputError(
                "x and y must have the same number of coordinates per point; "
                f"their shapes are {given_x.shape} and {given_y.shape}"
            )
        require_memory(
            48 * (given_x.size + given_y.size), f"holding {len(given_x) + len(given_y):,} points"
        )
        self.x, self.y = _checks.finite_floats("x", given_x), _checks.finite_floats("y", given_y)
        self.source_shape, self.target_shape = (len(self.x),), (len(self.y),)
        self.dimension: int = self.x.shape[1]
        both = np.concatenate([self.x, self.y])
        lossless = True
        if np.abs(both).max() >= 2**53:
            both, lossless = _from_first_point(given_x, given_y, both)
        with np.errstate(over="ignore"):
            self._choose_units(np.ptp(both, axis=0).tolist(), 1.0)
        if self.length != 1:
            both = (both - both.min(axis=0)) / self.length
        if self.length != 1 or not lossless:
            self.exact_unit = None
        self.places = both[: len(self.x)], both[len(self.x) :]

    def violation(self, u: Floats, v: Floats) -> float:
        return _core.points_violation(*self.places, self.metric, self.p, (u, v), Control(1))


def _cloud(name: str, value: object) -> NDArray[Any]:
    array = _checks.real_array(name, value)
    if array.ndim not in (1, 2):
        raise InputError(f"{name} must have one row per point; its shape is {array.shape}")
    _checks.check_bin_count(name, len(array))
    return array.reshape(len(array), -1)


def _from_first_point(x: NDArray[Any], y: NDArray[Any], floats: Floats) -> tuple[Floats, bool]:
    """Large integers, such as times in nanoseconds, lose their last digits as floats. Their
    differences need not. Also says whether the result is known to be exact."""
    if x.dtype.kind == "f" or y.dtype.kind == "f":
        return floats, False
    both = np.concatenate([x.astype(object), y.astype(object)])
    return (both - both[0]).astype(np.float64), True
