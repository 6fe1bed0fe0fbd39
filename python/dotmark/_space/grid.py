"""Masses on a grid, with their place."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dotmark import _checks, _pickling
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._space.arrays import numbers, with_all_digits
from dotmark._space.axes import Axis
from dotmark._space.conventions import spatial
from dotmark._space.frames import Frame, Placement, in_unit_of, share_no_axes
from dotmark._space.labelled import Labelled


class Grid:
    """Masses with their place: element `[i, j]` sits at `origin + (i, j) * spacing`.

    Args:
        masses: An array with 1, 2 or 3 axes. NaN and masked elements are missing cells.
        spacing: From one cell to the next: one number, or one per axis. It is negative on an
            axis whose coordinates descend.
        origin: The centre of the first cell: one number, or one per axis.

    Example:
        >>> dm.solve_grid(dm.Grid([1, 0], spacing=10), dm.Grid([0, 1], 10, origin=5)).distance
        15.0
    """

    def __init__(self, masses: ArrayLike, spacing: ArrayLike = 1, origin: ArrayLike = 0) -> None:
        self._masses = _kept(masses)
        shape = self._masses.shape
        if not 1 <= len(shape) <= 3:
            raise InputError(f"a Grid has 1, 2 or 3 axes, not the shape {shape}")
        steps = _checks.per_axis("spacing", spacing, len(shape), positive=False)
        if 0 in steps:
            raise InputError(f"spacing must not be zero, but is {steps}")
        starts = _checks.per_axis("origin", origin, len(shape), positive=False)
        self._frame = Frame(tuple(map(Axis, shape, starts, steps)))
        if not all(math.isfinite(end) for axis in self._frame.axes for end in axis.ends):
            raise InputError("origin and spacing give coordinates that overflow a float")

    @classmethod
    def from_xarray(cls, array: Any) -> "Grid":
        """The values of a `DataArray`, at its coordinates.

        Coordinates may ascend or descend. Those that are evenly spaced to within their rounding
        count as exactly so; others are kept as they are. The names and units of the axes are kept
        too, so that the two sides of a problem are matched by name and converted. Stations, which
        each have their own latitude and longitude, are solved as points.
        """
        if not hasattr(array, "dims") or not hasattr(array, "dtype"):
            raise InputError(
                f"from_xarray takes a DataArray, not {type(array).__name__}; "
                "of a Dataset, choose one variable"
            )
        labelled = Labelled.of(array)
        dimensions = labelled.dimensions()
        kept = spatial(dimensions, lambda name: f".isel({name}=0)")
        index = tuple(slice(None) if each in kept else 0 for each in dimensions)
        return placed(array[index].values, labelled.frame(index, tuple(x.axis for x in kept)))

    @property
    def masses(self) -> NDArray[Any]:
        """The array of values."""
        return self._masses

    @property
    def spacing(self) -> tuple[float, ...]:
        """For each axis; NaN where the coordinates are uneven."""
        return tuple(axis.step for axis in self._frame.axes)

    @property
    def origin(self) -> tuple[float, ...]:
        """The centre of the first cell."""
        return tuple(axis.start for axis in self._frame.axes)

    @property
    def coordinates(self) -> tuple[Floats, ...]:
        """For each axis, the centres of its cells."""
        return tuple(axis.coordinates.copy() for axis in self._frame.axes)

    def with_masses(self, masses: ArrayLike) -> "Grid":
        """Other masses in the same place."""
        grid = placed(masses, self._frame)
        if grid.masses.shape != self._masses.shape:
            raise InputError(f"masses has shape {grid.masses.shape}, not {self._masses.shape}")
        return grid

    def __reduce__(self) -> tuple[Any, ...]:
        return _pickling.stored("Grid", {"masses": self._masses, "frame": self._frame.state()})

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> "Grid":
        return placed(state["masses"], Frame.from_state(state["frame"]))

    def __repr__(self) -> str:
        names = ", ".join(axis.label for axis in self._frame.measures if axis.label)
        figures = f"shape={self._masses.shape}, spacing={self.spacing}, origin={self.origin}"
        return f"<Grid {figures}{names and f', axes: {names}'}>"


def placed(masses: ArrayLike, frame: Frame) -> Grid:
    grid = Grid(masses)
    grid._frame = frame
    return grid


def frame_in(grid: Grid) -> Frame:
    return grid._frame


def _kept(masses: object) -> NDArray[Any]:
    if isinstance(masses, np.ma.MaskedArray):
        _checks.real_array("masses", masses.data)
        return masses
    return with_all_digits(masses, numbers("masses", masses))


def arranged_like(grid: Grid, model: Grid) -> Grid:
    """The same masses in the same place, with the unit and the order of axes that `model` has."""
    frame = grid._frame
    if share_no_axes(model._frame, frame):
        return placed(grid.masses, in_unit_of(frame, model._frame))
    placement = Placement.of(model._frame, frame)
    order = list(placement.order)
    directions = None if frame.directions is None else frame.directions[order]
    on_earth = None if frame.on_earth is None else frame.on_earth.transpose(*order, -1)
    arranged = replace(frame, axes=placement.axes[1], directions=directions, on_earth=on_earth)
    return placed(grid.masses.transpose(order), arranged)


def has_the_cells_of(grid: Grid, model: Grid, tolerance: float) -> bool:
    """Whether each element lies where that of the even `model` does, to a share of its step."""
    placement = Placement.of(model._frame, grid._frame)
    return list(placement.order) == sorted(placement.order) and all(
        own.count == other.count
        and np.abs(own.coordinates - other.coordinates).max() <= tolerance * abs(own.step)
        for own, other in zip(*placement.axes, strict=True)
    )


def turned_like(grid: Grid, model: Grid) -> Grid:
    """As `arranged_like`, and each even axis also runs the way that it does in `model`."""
    Placement.of(model._frame, grid._frame)
    grid = arranged_like(grid, model)
    frame, masses, axes = grid._frame, grid.masses, list(grid._frame.axes)
    for number, (own, other) in enumerate(zip(frame.axes, model._frame.axes, strict=True)):
        if own.step * other.step < 0 and frame.directions is None and frame.on_earth is None:
            axes[number] = own.reversed()
            masses = np.flip(masses, number)
    return placed(masses, replace(frame, axes=tuple(axes)))
