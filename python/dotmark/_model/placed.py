"""Two grids with a place of their own or with missing cells, as a plain problem."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._memory import require_memory
from dotmark._model.axes import LATITUDE
from dotmark._model.barriers import Barriers, require_steps
from dotmark._model.coordinates import METRICS, checked_power
from dotmark._model.frames import Frame, Placement
from dotmark._model.geometry import Geometry, Layout
from dotmark._model.grids import Grids
from dotmark._model.lattice import Lattice, periods_of, under_grids
from dotmark._model.outcome import Entries
from dotmark._model.points import Points
from dotmark._model.sphere import GREAT_CIRCLE, Sphere
from dotmark._model.units import scale_for_lengths
from dotmark._verify.barriers import BarrierCosts
from dotmark._verify.costs import Costs
from dotmark._verify.mapped import MappedCosts, ShiftedCosts, scattered

Mask = NDArray[np.bool_]

# Stored latitudes may pass a pole by this many degrees.
_PAST_THE_POLE = 1e-4


class Placed:
    """`solvable` has the same costs, between the cells of `lattice` if there is one.

    Args:
        frames: On a sphere, geographic ones.
        missing: For each side, its missing cells if it has any.
        is_balanced: All mass moves, and there is no cutoff.
    """

    solvable: Geometry

    def __init__(
        self,
        frames: tuple[Frame, Frame],
        missing: tuple[Mask | None, Mask | None],
        *,
        metric: object,
        radius: float | None,
        p: object,
        periodic: object,
        barriers: bool,
        is_balanced: bool,
    ) -> None:
        self._frames, self._missing, self._radius = frames, missing, radius
        self._barriers, self._is_balanced = barriers, is_balanced
        self.source_shape, self.target_shape = frames[0].shape, frames[1].shape
        self.metric = GREAT_CIRCLE if radius else _checks.choice("metric", metric, METRICS)
        self.p = checked_power(p)
        self._wraps = _checks.flags_per_axis("periodic", periodic, len(self.source_shape))
        if barriers:
            require_steps(self.metric, self.p)
        self.lattice: Lattice | None = None
        self._placement: Placement | None = None
        if radius:
            self._lay_on_sphere(radius)
        else:
            self._lay_flat()

    def _lay_on_sphere(self, radius: float) -> None:
        if any(self._wraps):
            raise InputError(
                "periodic has no meaning with metric 'greatcircle': a sphere has no edge"
            )
        if all(frame.on_earth is None for frame in self._frames):
            self._placement = Placement.of(*self._frames)
        self._periods = tuple(
            math.inf if a.name == LATITUDE else 360.0 for a in self._frames[0].axes
        )
        sides = zip(("source", "target"), self._frames, self._missing, strict=True)
        x, y = (_angles(*side) for side in sides)
        self.solvable = Sphere(x, y, radius, self.p)

    def _lay_flat(self) -> None:
        placement = self._placement = Placement.of(*self._frames)
        placement.require_one_range_of_longitudes(self._wraps)
        self._periods = periods_of(placement, self._wraps)
        is_squared = (self.metric, self.p) == ("euclidean", 2)
        may_shift = is_squared and self._is_balanced and not any(self._wraps)
        lattice = self.lattice = under_grids(placement, self._wraps, may_shift=may_shift)
        if lattice is None and self._barriers:
            raise InputError(
                "missing='barrier' needs the cells of both grids on one even lattice, "
                "and near each other; resample one grid onto the other"
            )
        if lattice is None:
            bins = math.prod(self.source_shape) + math.prod(self.target_shape)
            require_memory(48 * bins, f"the coordinates of {bins:,} cells")
            x, y = placement.positions(0), placement.positions(1)
            self.solvable = Points(x, y, self.metric, self.p, self._periods)
            return
        options = lattice.shape, lattice.shape, lattice.spacing, self.metric, self.p, self._wraps
        self.solvable = grids = Grids(*options, keep_whole=not self._is_balanced)
        if any(lattice.shift):
            scale_for_lengths(math.hypot(*lattice.shift) + math.sqrt(grids.largest_cost), 1, 2)
        if self._barriers and (blocked := self._blocked(lattice)).any():
            self.solvable = Barriers(grids, blocked)

    def _blocked(self, lattice: Lattice) -> Mask:
        assert self._placement is not None
        for axes in self._placement.axes:
            steps = zip(axes, lattice.spacing, strict=True)
            if any(axis.count > 1 and abs(axis.step) > 1.5 * step for axis, step in steps):
                raise InputError(
                    "missing='barrier' needs both grids to have one spacing, and to be whole "
                    "cells apart; resample one grid onto the other"
                )
        # A cell that is in neither grid is no way round.
        count = lattice.size
        blocked, outside = np.zeros(count, np.bool_), np.ones(count, np.bool_)
        for frame, mask, cells in zip(self._frames, self._missing, lattice.cells, strict=True):
            outside &= scattered(np.zeros(frame.shape, np.bool_), cells, count, True)
            if mask is not None:
                blocked |= scattered(mask, cells, count, False)
        return (blocked | outside).reshape(lattice.shape)

    @property
    def layout(self) -> Layout:
        own = {"missing": self._missing, "barriers": isinstance(self.solvable, Barriers)}
        if self._placement is None:
            assert self.solvable.layout is not None
            return replace(self.solvable.layout, **own)  # type: ignore[arg-type]
        return Layout(self._placement, None, self._periods, self._radius, **own)  # type: ignore[arg-type]

    def given_costs(self) -> Costs:
        return self.guided_costs(None, math.inf)

    def guided_costs(self, v: Floats | None, limit: float) -> Costs:
        """With barriers, quick on the plan that `v` belongs to, and right up to `limit`."""
        costs, lattice = self.solvable.given_costs(), self.lattice
        if lattice is None:
            return costs
        count = lattice.size
        if any(lattice.shift):
            costs = ShiftedCosts(
                (lattice.shape, lattice.shape),
                lattice.spacing,
                self.metric,
                2,
                self._wraps,
                lattice.shift,
            )
        if isinstance(costs, BarrierCosts) and v is not None:
            costs = replace(costs, guide=scattered(v, lattice.cells[1], count, np.nan), limit=limit)
        return MappedCosts(costs, lattice.cells, count)

    def gradient(self, plan: Entries, cutoff: float | None) -> dict[str, Any]:
        return {}

    def options(self) -> dict[str, Any]:
        options: dict[str, Any] = {"p": self.p, "metric": self.metric, "periodic": self._wraps}
        options["spacing"] = tuple(abs(axis.step) for axis in self._frames[0].axes)
        for name, frame in zip(("source", "target"), self._frames, strict=True):
            options[f"{name}_origin"] = tuple(axis.start for axis in frame.axes)
            options[f"{name}_spacing"] = tuple(axis.step for axis in frame.axes)
        if self._radius:
            options |= self.solvable.options()
        elif self._placement is not None and (unit := self._placement.axes[0][0].unit):
            options["unit"] = unit
        return options | ({"missing": "barrier"} if self._barriers else {})

    def state(self) -> dict[str, Any]:
        return {
            "kind": "placed",
            "frames": [frame.state() for frame in self._frames],
            "missing": self._missing,
            "metric": self.metric,
            "radius": self._radius,
            "p": self.p,
            "periodic": self._wraps,
            "barriers": self._barriers,
            "is_balanced": self._is_balanced,
        }

    @classmethod
    def from_state(cls, frames: list[dict[str, Any]], **arguments: Any) -> "Placed":
        source, target = map(Frame.from_state, frames)
        return cls((source, target), **arguments)


def _angles(name: str, frame: Frame, missing: Mask | None) -> Floats:
    """The latitude and longitude of each cell."""
    if frame.on_earth is None:
        angles = Placement.of(frame, frame).positions(0)
        angles = angles if frame.axes[0].name == LATITUDE else angles[:, ::-1].copy()
    else:
        angles = frame.on_earth.reshape(-1, 2).copy()
    is_placed = (np.abs(angles[:, 0]) <= 90 + _PAST_THE_POLE) & np.isfinite(angles[:, 1])
    if missing is not None and frame.on_earth is not None:
        angles[missing.ravel() & ~is_placed] = 0
        is_placed |= missing.ravel()
    if not is_placed.all():
        index = _checks.first_index(~is_placed.reshape(frame.shape))
        latitude, longitude = angles[np.argmin(is_placed)]
        raise InputError(
            f"{name}{index} lies at latitude {latitude:g} and longitude {longitude:g}; a latitude "
            "is from -90 to 90 degrees, and comes first in the origin and spacing of a Grid"
        )
    angles[:, 0] = angles[:, 0].clip(-90, 90)
    return angles
