"""Two grids with a place of their own or with missing cells, on a flat map."""

import math
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dotmark import _checks, _core
from dotmark._checks import Floats, Integers, Mask, Shapes, Sides
from dotmark._ground.base import Feature, Ground, Layout
from dotmark._ground.distances import Distances
from dotmark._ground.grid import Grids, grids_on
from dotmark._ground.points import Points
from dotmark._runtime.control import Control
from dotmark._runtime.lazy import lazy
from dotmark._runtime.memory import require_memory
from dotmark._space.axes import Axis
from dotmark._space.frames import Frame, Placement
from dotmark._space.lattice import Lattice, doubt_between, periods_of, under_grids

# Coordinates that are multiples of this were not rounded, and nor are their differences.
_ROUND = 2.0**-8

# A coordinate lies on a step if it is off by no more than this share of its axis.
_ON_A_STEP = 2.0**-50


@dataclass(frozen=True)
class Cells:
    """Those of two grids, on whatever ground."""

    frames: tuple[Frame, Frame]
    #: For each side, the cells without data if it has any.
    missing: tuple[Mask | None, Mask | None]

    @property
    def shapes(self) -> Shapes:
        return self.frames[0].shape, self.frames[1].shape

    def options(self) -> dict[str, Any]:
        options = {"spacing": tuple(abs(axis.step) for axis in self.frames[0].axes)}
        for name, frame in zip(("source", "target"), self.frames, strict=True):
            options[f"{name}_origin"] = tuple(axis.start for axis in frame.axes)
            options[f"{name}_spacing"] = tuple(axis.step for axis in frame.axes)
        return options

    def state(self) -> dict[str, Any]:
        frames = [frame.state() for frame in self.frames]
        return {"kind": "placed", "frames": frames, "missing": self.missing}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Cells":
        source, target = map(Frame.from_state, state["frames"])
        return cls((source, target), state["missing"])


class Placed(Distances):
    def __init__(self, cells: Cells, metric: str, p: float, periodic: object) -> None:
        self._cells, self.shapes, self.metric, self.p = cells, cells.shapes, metric, p
        self.wraps = _checks.flags_per_axis("periodic", periodic, len(self.shapes[0]))
        self.placement = Placement.of(*cells.frames)
        self.placement.require_one_range_of_longitudes(self.wraps)
        self._periods = periods_of(self.placement, self.wraps)
        ends = [first.ends + second.ends for first, second in self._pairs]
        spans = zip(ends, self._periods, strict=True)
        self._fit_scale([min(max(x) - min(x), period / 2) for x, period in spans], 1.0)

    @property
    def _pairs(self) -> list[tuple[Axis, Axis]]:
        return list(zip(*self.placement.axes, strict=True))

    @lazy
    def _plain(self) -> Grids | None:
        """The same costs, if both grids begin at one place and take the same steps."""
        if list(self.placement.order) != sorted(self.placement.order) or any(
            (first.start, first.step) != (second.start, second.step) or not first.is_even
            for first, second in self._pairs
        ):
            return None
        spacing = [abs(axis.step) for axis in self.placement.axes[0]]
        return Grids(*self.shapes, spacing, self.metric, self.p, self.wraps)

    @lazy
    def _lines(self) -> tuple[list[Floats], list[Floats]]:
        """Each side's coordinates on each axis, counted from the first source to keep digits."""
        lines: tuple[list[Floats], list[Floats]] = [], []
        for (first, second), period in zip(self._pairs, self._periods, strict=True):
            x, y = first.coordinates, second.coordinates
            if first.is_even and second.is_even:
                x = replace(first, start=0.0).coordinates
                y = replace(second, start=second.start - first.start).coordinates
                # A target that only rounding keeps apart from a source is in its place.
                cells = np.rint(y / first.step)
                is_same = np.abs(y - cells * first.step) <= doubt_between(first, second)
                y = np.where(
                    is_same, (cells % first.count if period < math.inf else cells) * first.step, y
                )
            for own, coordinates in zip(lines, (x, y), strict=True):
                own.append(coordinates if period == math.inf else coordinates % period)
        return lines

    @lazy
    def _points(self) -> Points:
        bins = sum(map(math.prod, self.shapes))
        require_memory(48 * bins, f"the coordinates of {bins:,} cells")
        x, y = (self.placement.positions(side, self._lines[side]) for side in (0, 1))
        points = Points(x, y, self.metric, self.p, self._periods)
        points.scale = self.scale
        return points

    def _lengths(self, sources: Integers, targets: Integers) -> Floats:
        if self._plain is not None:
            return self._plain._lengths(sources, targets)
        start, end = map(np.unravel_index, (sources, targets), self.shapes)
        axes = zip(*self._lines, start, self.placement.order, strict=True)
        apart = np.abs(np.column_stack([y[end[k]] - x[i] for x, y, i, k in axes]))
        return np.asarray(np.minimum(apart, self._periods - apart))

    def violation(self, u: Floats, v: Floats) -> float:
        if self._plain is not None:
            return self._plain.violation(u, v)
        arrays = (
            u.reshape(self.shapes[0]),
            v.reshape(self.shapes[1]).transpose(self.placement.order),
        )
        if not (self.is_squared or (self.metric, self.p) == ("cityblock", 1)):
            found = self._violation_on_one_grid(arrays)
            return self._points.violation(u, v) if found is None else found
        # The cost is a sum over the axes, which are checked one by one, in increasing order.
        source, target = (
            array[np.ix_(*map(np.argsort, lines))].ravel()
            for array, lines in zip(arrays, self._lines, strict=True)
        )
        axes = zip(*self._lines, self._periods, strict=True)
        lines = [(np.sort(x).tolist(), np.sort(y).tolist(), period) for x, y, period in axes]
        return _core.axes_violation(lines, (self.metric, self.p), (source, target), Control(1))

    def _violation_on_one_grid(self, potentials: Sides) -> float | None:
        """The lattice only suggests the steps. None unless the caller's coordinates lie on them."""
        if (lattice := self.lattice) is None:
            return None
        cells: tuple[list[Integers], list[Integers]] = [], []
        for x, y, step, count, period in zip(
            *self._lines, lattice.spacing, lattice.shape, self._periods, strict=True
        ):
            for own, line in zip(cells, (x, y), strict=True):
                places = (line - min(x.min(), y.min())) / step
                own.append(np.rint(places).astype(np.int64))
                is_off = np.abs(places - own[-1]).max() > _ON_A_STEP * count
                is_open = period == math.inf or abs(period / step - count) <= _ON_A_STEP * count
                if is_off or own[-1].max() >= count or not is_open:
                    return None
        u, v = np.full((2, *lattice.shape), -math.inf)
        u[np.ix_(*cells[0])], v[np.ix_(*cells[1])] = potentials
        return grids_on(lattice, self, False).violation(u.ravel(), v.ravel())

    def step(self) -> float:
        lattice = self.shifted_lattice
        return 0.0 if lattice is None else grids_on(lattice, self, False).step()

    def doubt(self) -> tuple[float, float]:
        """Steps and offsets that only their rounding keeps from a lattice are solved as on it."""
        lattice = self.shifted_lattice
        if self._plain is not None or lattice is None:
            return 0.0, 0.0
        errors = [0.0 if _are_round(*pair) else 2 * doubt_between(*pair) for pair in self._pairs]
        share = max(np.divide(errors, lattice.spacing)) * max(1, self.p)
        # With a shift, a step may be any part of a cell.
        return float(share), any(lattice.shift) * float(np.dot(errors, lattice.spacing))

    @lazy
    def lattice(self) -> Lattice | None:
        return under_grids(self.placement, self.wraps, may_shift=False)

    @lazy
    def shifted_lattice(self) -> Lattice | None:
        """At the squared cost, the targets may all be off it by one vector."""
        if self.is_squared and not any(self.wraps) and self._plain is None:
            return under_grids(self.placement, self.wraps, may_shift=True)
        return self.lattice

    def moved_onto(self, lattice: Lattice) -> "Placed":
        """With the targets on the cells that they are off."""
        moved, still = copy(self), replace(lattice, shift=(0.0,) * len(lattice.shift))
        targets = tuple(
            replace(second, start=second.start - math.copysign(1, first.step) * shift)
            for (first, second), shift in zip(self._pairs, lattice.shift, strict=True)
        )
        moved.placement = replace(self.placement, axes=(self.placement.axes[0], targets))
        moved.lattice = moved.shifted_lattice = still
        return moved

    @property
    def features(self) -> frozenset[Feature]:
        if self.shifted_lattice is None:
            return super().features
        return super().features | {Feature.GRID, *[Feature.PLANE] * (len(self.wraps) == 2)}

    def native(self) -> _core.Ground:
        return self._points.native()

    def on_lattice(self, keep_whole: bool) -> tuple[Lattice, Ground] | None:
        lattice = self.lattice
        return None if lattice is None else (lattice, grids_on(lattice, self, keep_whole))

    def for_many(self) -> Ground | None:
        return self._plain

    def joined(self) -> Ground:
        if self.has_one_grid:
            return self
        x, y = map(self.placement.positions, (0, 1))
        return Points(x, y, self.metric, self.p, self._periods).joined()

    @property
    def has_one_grid(self) -> bool:
        """Whether source `k` and target `k` are one cell."""
        if self.shapes[0] != self.shapes[1]:
            return False
        if (lattice := self.lattice) is not None:
            return all(cells is None for cells in lattice.cells)
        return np.array_equal(self.placement.positions(0), self.placement.positions(1))

    @property
    def layout(self) -> Layout:
        return Layout(self.placement, periods=self._periods, missing=self._cells.missing)

    def options(self) -> dict[str, Any]:
        unit = {"unit": name} if (name := self.placement.axes[0][0].unit) else {}
        return super().options() | {"periodic": self.wraps, **self._cells.options(), **unit}

    def state(self) -> dict[str, Any]:
        return self._cells.state() | {"metric": self.metric, "p": self.p, "periodic": self.wraps}


def _are_round(*axes: Axis) -> bool:
    return all(x.doubt < _ROUND / 4 and x.start % _ROUND == x.step % _ROUND == 0 for x in axes)
