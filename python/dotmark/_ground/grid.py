"""The cells of two grids that start at the same place."""

import math
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from dotmark import _checks, _core
from dotmark._checks import Floats, Integers, Shapes
from dotmark._errors import InputError
from dotmark._ground.base import Feature, Ground, Layout
from dotmark._ground.distances import Distances
from dotmark._runtime.control import Control
from dotmark._runtime.lazy import lazy
from dotmark._space.axes import Axis
from dotmark._space.frames import Placement
from dotmark._space.lattice import Lattice

_MAX_AXES = 3
_PLAIN_TYPES = frozenset({bool, int, float})

T = TypeVar("T")


class Grids(Distances):
    def __init__(
        self,
        source_shape: tuple[int, ...],
        target_shape: tuple[int, ...],
        spacing: object,
        metric: str,
        p: float,
        periodic: object = False,
        keep_whole: bool = False,
    ) -> None:
        """`keep_whole` leaves a whole spacing as it is, so that a penalty or cap stays whole."""
        _check_axes(source_shape, target_shape)
        self.shapes, self.metric, self.p = (source_shape, target_shape), metric, p
        self.spacing = _checks.per_axis("spacing", spacing, len(source_shape), positive=True)
        self.wraps = _checks.flags_per_axis("periodic", periodic, len(source_shape))
        for axis, wraps in enumerate(self.wraps):
            if wraps and source_shape[axis] != target_shape[axis]:
                raise InputError(
                    f"axis {axis} is periodic, so it must be as long in both grids; "
                    f"their shapes are {source_shape} and {target_shape}"
                )
        steps = [max(pair) - 1 for pair in zip(source_shape, target_shape, strict=True)]
        # The solvers do not see an axis on which both grids have a single cell.
        self._axes = [axis for axis, count in enumerate(steps) if count] or [0]
        first = self.spacing[self._axes[0]]
        even = all(self.spacing[axis] == first for axis in self._axes)
        even = even and not (keep_whole and first.is_integer())
        steps = [
            (count + 1) // 2 if wraps else count
            for count, wraps in zip(steps, self.wraps, strict=True)
        ]
        extents = [steps[axis] * self.spacing[axis] for axis in self._axes]
        self._fit_scale(extents, first if even else 1.0)

    def _lengths(self, sources: Integers, targets: Integers) -> Floats:
        start = np.unravel_index(sources, self.shapes[0])
        end = np.unravel_index(targets, self.shapes[1])
        cells = np.abs(np.subtract(end, start)).T
        if any(self.wraps):
            cells = np.where(self.wraps, np.minimum(cells, self.shapes[0] - cells), cells)
        return np.asarray(cells * self.spacing, dtype=np.float64)

    def violation(self, u: Floats, v: Floats) -> float:
        shapes = on_three_axes(self.shapes[0], 1), on_three_axes(self.shapes[1], 1)
        spacing, wraps = on_three_axes(self.spacing, 1.0), on_three_axes(self.wraps, False)
        cost = self.metric, self.p
        return _core.grid_violation(shapes, spacing, wraps, cost, (u, v), Control(1))

    def step(self) -> float:
        return float(max(self.spacing[axis] for axis in self._axes) ** self.p)

    @property
    def features(self) -> frozenset[Feature]:
        return super().features | {Feature.GRID, *[Feature.PLANE] * (len(self.spacing) == 2)}

    def native(self) -> _core.Ground:
        return self._native

    @lazy
    def _native(self) -> _core.Ground:
        def seen(values: tuple[T, ...], filler: T) -> tuple[T, ...]:
            return on_three_axes(tuple(values[axis] for axis in self._axes), filler)

        shapes = seen(self.shapes[0], 1), seen(self.shapes[1], 1)
        steps = seen(tuple(step / self.scale.length for step in self.spacing), 1.0)
        wraps = seen(self.wraps, False)
        return _core.Ground.grids(shapes, steps, wraps, self._native_metric, self.p)

    def joined(self) -> Ground:
        assert self.shapes[0] == self.shapes[1]
        return self

    @property
    def layout(self) -> Layout:
        source, target = (
            tuple(Axis(count, step=step) for count, step in zip(shape, self.spacing, strict=True))
            for shape in self.shapes
        )
        axes = zip(source, self.wraps, strict=True)
        periods = tuple(axis.count * axis.step if wraps else math.inf for axis, wraps in axes)
        return Layout(Placement((source, target), tuple(range(len(source)))), periods=periods)

    def options(self) -> dict[str, Any]:
        return super().options() | {"spacing": self.spacing, "periodic": self.wraps}

    def state(self) -> dict[str, Any]:
        shapes = {"source_shape": self.shapes[0], "target_shape": self.shapes[1]}
        return {"kind": "grids", **shapes, **self.options()}


def grids_for(
    shapes: Shapes, *, spacing: object, metric: str, p: float, periodic: object, keep_whole: bool
) -> Grids:
    """As `Grids`. Small images come in great numbers, so the last few grounds are kept."""
    make = _recent if type(spacing) in _PLAIN_TYPES and type(periodic) in _PLAIN_TYPES else Grids
    return make(*shapes, spacing, metric, p, periodic, keep_whole)


_recent = lru_cache(maxsize=16, typed=True)(Grids)


def grids_on(lattice: Lattice, like: Distances, keep_whole: bool) -> Grids:
    """With all cells of a lattice on both sides."""
    shape, spacing = lattice.shape, lattice.spacing
    return Grids(shape, shape, spacing, like.metric, like.p, like.wraps, keep_whole)


def on_three_axes(values: tuple[T, ...], filler: T) -> tuple[T, ...]:
    """As Rust takes them."""
    return (filler,) * (_MAX_AXES - len(values)) + values


def _check_axes(source: tuple[int, ...], target: tuple[int, ...]) -> None:
    if len(source) > _MAX_AXES and len(target) > _MAX_AXES:
        rule = f"may have at most {_MAX_AXES} axes, and solve_points takes more"
    elif len(source) != len(target) or not source:
        rule = "must have the same number of axes, 1, 2 or 3"
    else:
        return
    raise InputError(f"source and target {rule}; their shapes are {source} and {target}")
