"""The grid on which both sides are drawn: the source's own, extended to cover the target."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats
from dotmark._runtime.memory import require_memory
from dotmark._space.axes import Axis
from dotmark._space.frames import Placement

# A place this near to the centre of a cell is that centre.
_CENTRED = 1e-4


@dataclass(frozen=True)
class Canvas:
    """A *place* counts its cells along each axis, and need not be whole."""

    placement: Placement
    axes: tuple[Axis, ...]
    #: In cells; infinite unless the axis wraps.
    periods: tuple[float, ...]

    @classmethod
    def of(cls, placement: Placement, periods: tuple[float, ...]) -> "Canvas":
        """`periods` are in the units of the axes."""
        axes, cells = [], []
        for own, other, period in zip(*placement.axes, periods, strict=True):
            own = own if own.is_even else _sorted(own)
            if period < math.inf:
                turns = round((sum(own.ends) - sum(other.ends)) / 2 / period)
                other = replace(
                    other, start=other.start + turns * period, listed=_moved(other, turns * period)
                )
            width = abs(own.step) if own.is_even else np.ptp(own.cell_edges()) / own.count
            is_closed = abs(width * own.count - period) < width / 2
            axis = own if is_closed else _extended(own, other)
            is_closed = is_closed or abs(width * axis.count - period) < width / 2
            axes.append(axis)
            cells.append(axis.count if is_closed else period / width)
        return cls(placement, tuple(axes), tuple(cells))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.count for axis in self.axes)

    def require_room(self) -> None:
        require_memory(
            24 * math.prod(self.shape), f"a grid of shape {self.shape}, which covers both images,"
        )

    def place_of(self, number: int, coordinates: Floats) -> Floats:
        """Along one axis. Where it wraps, the place is on the canvas if any of its copies is."""
        axis, period = self.axes[number], self.periods[number]
        if axis.listed is None:
            places = (coordinates - axis.start) / axis.step
        else:
            places = _continued(coordinates, axis.listed, np.arange(axis.count, dtype=np.float64))
        if period < math.inf:
            places = places - period * np.floor((places - (axis.count - 1) / 2) / period + 0.5)
        return np.where(np.abs(places - np.rint(places)) < _CENTRED, np.rint(places), places)

    def coordinates_at(self, number: int, places: Floats) -> Floats:
        axis = self.axes[number]
        if axis.listed is None:
            return axis.start + axis.step * places
        return _continued(places, np.arange(axis.count, dtype=np.float64), axis.listed)

    def places(self, side: int, bins: NDArray[np.integer]) -> Floats:
        """A row for each of these bins."""
        axes, order = (
            self.placement.axes[side],
            self.placement.order if side else range(len(self.axes)),
        )
        shape = [
            axis.count for _, axis in sorted(zip(order, axes, strict=True), key=lambda x: x[0])
        ]
        indices = np.unravel_index(bins, shape)
        lines = (self.place_of(number, axis.coordinates) for number, axis in enumerate(axes))
        return np.column_stack([line[indices[k]] for line, k in zip(lines, order, strict=True)])

    def image(self, side: int, values: NDArray[Any]) -> Floats:
        """One side's values, each shared among the cells that its own cell overlaps."""
        self.require_room()
        image = np.asarray(values.transpose(self.placement.order) if side else values, np.float64)
        for number, axis in enumerate(self.placement.axes[side]):
            lines = np.moveaxis(image, number, 0)
            shared = self._overlaps(number, axis) @ lines.reshape(axis.count, -1)
            image = np.moveaxis(shared.reshape(-1, *lines.shape[1:]), 0, number)
        return image

    def _overlaps(self, number: int, axis: Axis) -> Any:
        from scipy.sparse import csr_array

        own, centres = self.axes[number], self.place_of(number, axis.coordinates)
        halves = abs(axis.step / own.step) / 2 if axis.is_even and own.is_even else 0.5
        halves = 0.5 if abs(halves - 0.5) < _CENTRED or axis.count == 1 else halves
        cells = np.floor(centres - halves + 0.5)[:, None] + np.arange(math.ceil(2 * halves) + 1)
        offsets = cells - centres[:, None]
        shares = (np.minimum(offsets + 0.5, halves) - np.maximum(offsets - 0.5, -halves)).clip(0)
        rows = (
            cells % own.count if self.periods[number] == own.count else cells.clip(0, own.count - 1)
        )
        columns = np.indices(cells.shape)[0]
        entries = (shares / (2 * halves)).ravel(), (rows.astype(np.intp).ravel(), columns.ravel())
        return csr_array(entries, shape=(own.count, axis.count))


def _sorted(axis: Axis) -> Axis:
    listed = np.unique(axis.coordinates)
    if len(listed) == 1:
        return replace(axis, count=1, step=1.0, listed=None)
    listed = listed[::-1] if axis.coordinates[0] > axis.coordinates[-1] else listed
    return replace(axis, count=len(listed), start=listed[0], listed=listed)


def _moved(axis: Axis, distance: float) -> Floats | None:
    return None if axis.listed is None else axis.listed + distance


def _extended(own: Axis, other: Axis) -> Axis:
    if own.listed is None:
        places = [(end - own.start) / own.step for end in other.ends]
        first = min(0, math.floor(min(places) + _CENTRED))
        last = max(own.count - 1, math.ceil(max(places) - _CENTRED))
        return replace(own, count=last - first + 1, start=own.start + first * own.step)
    (low, high), theirs = own.ends, np.unique(other.coordinates)
    margin = _CENTRED * (high - low) / own.count
    listed = np.sort(
        np.append(own.listed, theirs[(theirs < low - margin) | (theirs > high + margin)])
    )
    listed = listed[::-1] if own.listed[0] > own.listed[-1] else listed
    return replace(own, count=len(listed), start=listed[0], listed=listed)


def _continued(x: Floats, known: Floats, values: Floats) -> Floats:
    """Linear interpolation, which goes on beyond the ends. `known` ascends or descends."""
    if known[0] > known[-1]:
        known, values = known[::-1], values[::-1]
    after = np.searchsorted(known, x).clip(1, len(known) - 1)
    share = (x - known[after - 1]) / (known[after] - known[after - 1])
    return np.asarray(values[after - 1] + share * (values[after] - values[after - 1]))
