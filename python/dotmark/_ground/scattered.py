"""The cells of two arrays that share no axes, as points: stations, or volumes that are turned."""

from typing import Any

import numpy as np

from dotmark import _checks
from dotmark._checks import Entries, Floats, Mask
from dotmark._errors import InputError
from dotmark._ground.base import Ground, Layout
from dotmark._ground.placed import Cells
from dotmark._ground.points import Points
from dotmark._space.frames import as_points


class Scattered(Points):
    def __init__(self, cells: Cells, metric: str, p: float, periodic: object) -> None:
        if any(_checks.flags_per_axis("periodic", periodic, len(cells.shapes[0]))):
            raise InputError("periodic needs two grids, and not stations or rotated volumes")
        if metric != "euclidean" and not any(frame.scattered for frame in cells.frames):
            raise InputError(
                f"the grids are rotated against each other, so they have no axes in common for "
                f"the metric {metric!r}; use the Euclidean metric, or resample one onto the other"
            )
        self._cells, (self._unit, *sides) = cells, as_points(*cells.frames)
        x, y = map(_with_places, ("source", "target"), sides, cells.missing)
        super().__init__(x, y, metric, p)
        self.shapes = cells.shapes

    def joined(self) -> Ground:
        is_one_grid = self.shapes[0] == self.shapes[1] and np.array_equal(self.x, self.y)
        return self if is_one_grid else super().joined()

    def slopes(self, plan: Entries, cutoff: float | None) -> dict[str, Any]:
        return {}

    @property
    def layout(self) -> Layout:
        return Layout(points=(self.x, self.y), periods=self.periods, missing=self._cells.missing)

    def options(self) -> dict[str, Any]:
        return super().options() | ({"unit": self._unit} if self._unit else {})

    def state(self) -> dict[str, Any]:
        return self._cells.state() | {"metric": self.metric, "p": self.p}


def _with_places(name: str, points: Floats, missing: Mask | None) -> Floats:
    """A station without data needs no place, and is put at that of another."""
    is_placed = np.isfinite(points).all(axis=1)
    is_lost = ~is_placed if missing is None else ~is_placed & ~missing.ravel()
    if is_lost.any():
        raise InputError(f"station {np.argmax(is_lost)} of {name} has a value, but no position")
    points[~is_placed] = points[np.argmax(is_placed)] if is_placed.any() else 0
    return points
