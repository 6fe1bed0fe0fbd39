"""The cells of two grids that start at the same place."""

import math
from functools import cached_property, lru_cache
from typing import Any, TypeVar

from dotmark import _checks, _core
from dotmark._errors import InputError
from dotmark._model.axes import Axis
from dotmark._model.coordinates import Coordinates
from dotmark._model.frames import Placement
from dotmark._model.geometry import Feature, Layout
from dotmark._model.outcome import Entries, Outcome
from dotmark._verify.costs import GridCosts

_MAX_AXES = 3
_PLAIN_TYPES = frozenset({bool, int, float, str})

T = TypeVar("T")


class Grids(Coordinates):
    def __init__(
        self,
        source_shape: tuple[int, ...],
        target_shape: tuple[int, ...],
        spacing: object,
        metric: object,
        p: object,
        periodic: object = False,
        *,
        keep_whole: bool = False,
    ) -> None:
        """`keep_whole` leaves a whole spacing as it is, so that a penalty or cap stays whole."""
        super().__init__(metric, p)
        _check_axes(source_shape, target_shape)
        self.source_shape, self.target_shape = source_shape, target_shape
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

    def _padded(self, values: tuple[T, ...], filler: T) -> tuple[T, ...]:
        kept = [values[axis] for axis in self._axes]
        return (filler,) * (_MAX_AXES - len(kept)) + tuple(kept)

    @property
    def features(self) -> frozenset[Feature]:
        return super().features | {Feature.GRID, *[Feature.PLANE] * (len(self.spacing) == 2)}

    @property
    def layout(self) -> Layout:
        source, target = (
            tuple(Axis(count, step=step) for count, step in zip(shape, self.spacing, strict=True))
            for shape in (self.source_shape, self.target_shape)
        )
        axes = zip(source, self.wraps, strict=True)
        periods = tuple(axis.count * axis.step if wraps else math.inf for axis, wraps in axes)
        return Layout(Placement((source, target), tuple(range(len(source)))), periods=periods)

    def ground(self) -> _core.Ground:
        return self._ground

    @cached_property
    def _ground(self) -> _core.Ground:
        shapes = self._padded(self.source_shape, 1), self._padded(self.target_shape, 1)
        steps = self._padded(tuple(step / self.scale.length for step in self.spacing), 1.0)
        return _core.Ground.grids(
            shapes, steps, self._padded(self.wraps, False), self._solver_metric, self.p
        )

    def given_costs(self) -> GridCosts:
        return GridCosts(
            (self.source_shape, self.target_shape), self.spacing, self.metric, self.p, self.wraps
        )

    def is_faithful(self, outcome: Outcome) -> bool:
        return True

    def gradient(self, plan: Entries, cutoff: float | None) -> dict[str, Any]:
        return {}

    def options(self) -> dict[str, Any]:
        return super().options() | {"spacing": self.spacing, "periodic": self.wraps}

    def state(self) -> dict[str, Any]:
        shapes = {"source_shape": self.source_shape, "target_shape": self.target_shape}
        return {"kind": "grids", **shapes, **self.options()}


def grids_for(
    shapes: tuple[tuple[int, ...], tuple[int, ...]], *options: object, keep_whole: bool
) -> Grids:
    """As `Grids`. Small images come in great numbers, so the last few geometries are kept."""
    make = _recent if _PLAIN_TYPES.issuperset(map(type, options)) else Grids
    return make(*shapes, *options, keep_whole=keep_whole)


_recent = lru_cache(maxsize=16, typed=True)(Grids)


def _check_axes(source: tuple[int, ...], target: tuple[int, ...]) -> None:
    if len(source) > _MAX_AXES and len(target) > _MAX_AXES:
        rule = f"may have at most {_MAX_AXES} axes, and solve_points takes more"
    elif len(source) != len(target) or not source:
        rule = "must have the same number of axes, 1, 2 or 3"
    else:
        return
    raise InputError(f"source and target {rule}; their shapes are {source} and {target}")
