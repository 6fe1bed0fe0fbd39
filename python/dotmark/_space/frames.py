"""Where a grid lies, and whether two grids lie in one space."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._space.axes import DEGREE, LATITUDE, LONGITUDE, Axis, conversion
from dotmark._space.projections import SOME_PROJECTION

# Directions that differ by less than this are one, as stored in single precision.
SAME_DIRECTION = 1e-5
_PLANE_NAMES = {LATITUDE: "y", LONGITUDE: "x"}
_HEIGHTS = {"z", "height", "altitude", "elevation"}
_REMEDY = "resample one grid onto the other"


@dataclass(frozen=True, eq=False)
class Frame:
    axes: tuple[Axis, ...]
    #: The projection or reference system, in any words that are equal for equal ones.
    system: str = ""
    #: If the axes are turned: for each, the unit vector along which its coordinates grow.
    directions: Floats | None = None
    #: The latitude and the longitude of each cell, where those are not the axes.
    on_earth: Floats | None = None
    #: If the axes lie in a space of x, y and z: where all coordinates are zero, in metres.
    offset: Floats | None = None
    #: If the cells form no grid: for each direction, the coordinates of all cells, row by row.
    scattered: tuple[Axis, ...] = ()

    @property
    def measures(self) -> tuple[Axis, ...]:
        """The axes along which distance is measured."""
        return self.scattered or self.axes

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.count for axis in self.axes)

    @property
    def is_geographic(self) -> bool:
        return any(axis.name in _PLANE_NAMES for axis in self.measures)

    @property
    def counts_cells(self) -> bool:
        """Whether it says no more than the shape of an array does."""
        is_bare = all(axis.counts_cells and not axis.name for axis in self.measures)
        return is_bare and self.directions is None and self.on_earth is None and not self.system

    def state(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Frame":
        lists = {key: tuple(Axis(**x) for x in state.get(key, ())) for key in ("axes", "scattered")}
        return cls(**{**state, **lists})


@dataclass(frozen=True, eq=False)
class Placement:
    """Two grids in one space. The axes of both are in the source's order and unit."""

    axes: tuple[tuple[Axis, ...], tuple[Axis, ...]]
    #: For each of those, which axis of the target's array it is.
    order: tuple[int, ...]

    @classmethod
    def of(cls, source: Frame, target: Frame) -> "Placement":
        if source.scattered or target.scattered:
            raise InputError("this needs two grids, and not stations or other scattered cells")
        if len(source.axes) != len(target.axes):
            raise InputError(
                "source and target must have the same number of axes, 1, 2 or 3; "
                f"their shapes are {source.shape} and {target.shape}"
            )
        order = _matching(source.axes, target.axes)
        _require_one_system(source, target)
        if not _are_parallel(source, target):
            raise InputError(
                f"the axes of one grid are rotated against those of the other, or lie in another "
                f"plane; {_REMEDY}"
            )
        sides = source.axes, tuple(target.axes[k] for k in order)
        names = ({a.name, b.name} for a, b in zip(*sides, strict=True))
        if any("depth" in pair and pair & _HEIGHTS for pair in names):
            raise InputError("one grid counts depth, and the other z; give both the same direction")
        unit = next((axis.unit for axis in sides[0] + sides[1] if axis.unit), "")
        first, second = (tuple(_in_unit(axis, unit) for axis in side) for side in sides)
        first = tuple(replace(a, name=a.name or b.name) for a, b in zip(first, second, strict=True))
        return cls((first, second), order)

    def along(self, side: int, per_axis: list[Any]) -> list[Any]:
        """Values for each axis, shaped so that they broadcast to one side's array."""
        order = self.order if side else range(len(per_axis))
        others = [[k for k in range(len(per_axis)) if k != own] for own in order]
        return [np.expand_dims(values, rest) for values, rest in zip(per_axis, others, strict=True)]

    def positions(self, side: int, lines: list[Floats] | None = None) -> Floats:
        """A row for each cell, in the order of that side's array. `lines` replace coordinates."""
        columns = self.along(side, lines or [axis.coordinates for axis in self.axes[side]])
        return np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, len(columns))

    def require_one_range_of_longitudes(self, wraps: tuple[bool, ...]) -> None:
        for first, second, is_periodic in zip(*self.axes, wraps, strict=True):
            low, high = sorted((first.ends, second.ends))
            are_apart = low[0] < 0 <= high[0] and low[1] <= 180 < high[1]
            if first.name == LONGITUDE and are_apart and not is_periodic:
                raise InputError(
                    f"longitudes run from {low[0]:g} to {low[1]:g} in one grid and from "
                    f"{high[0]:g} to {high[1]:g} in the other; use metric='greatcircle', or "
                    "give both the same range"
                )


def geographic(frame: Frame, name: str) -> Frame:
    """With its two axes as latitude and longitude in degrees, unless it has `on_earth`."""
    names = [axis.name for axis in frame.axes]
    if frame.scattered:
        if frame.on_earth is None:
            raise InputError(f"metric 'greatcircle' needs latitudes and longitudes of {name}")
        return frame
    if len(names) != 2:
        raise InputError(
            f"metric 'greatcircle' needs two axes, latitude and longitude; {name} has the shape "
            f"{frame.shape}"
        )
    if sorted(names) == [LATITUDE, LONGITUDE] and frame.directions is None:
        return replace(frame, on_earth=None)
    if frame.on_earth is not None:
        return frame
    if all(axis.name and axis.counts_cells for axis in frame.axes):
        raise InputError(
            f"metric 'greatcircle' needs latitudes and longitudes, but {name} has no coordinates "
            f"on its axes {' and '.join(names)}; give its values an origin and a spacing"
        )
    are_angles = all(conversion(axis.unit, DEGREE) is not None for axis in frame.axes)
    if frame.system or frame.directions is not None or not are_angles:
        labels = " and ".join(axis.label for axis in frame.axes)
        raise InputError(
            f"metric 'greatcircle' needs latitudes and longitudes, but {name} is projected or "
            f"rotated, with the axes {labels}; use the Euclidean metric, or reproject it"
        )
    is_swapped = names[0] in ("x", LONGITUDE) or names[1] in ("y", LATITUDE)
    roles = (LONGITUDE, LATITUDE) if is_swapped else (LATITUDE, LONGITUDE)
    pairs = zip(frame.axes, roles, strict=True)
    return Frame(tuple(replace(_in_unit(axis, DEGREE), name=role) for axis, role in pairs))


def cell_sizes(frame: Frame, radius: float | None) -> Floats:
    """The length, area or volume of each cell; with a `radius`, on that sphere."""
    if frame.scattered:
        raise InputError("density=True cannot tell the areas of stations or scattered cells")
    if (
        frame.on_earth is not None
        and not frame.is_geographic
        and (radius or not frame.axes[0].unit)
    ):
        raise InputError(
            "density=True cannot tell the areas of a curvilinear or projected grid on the sphere; "
            "multiply the values by the cell areas that come with the data"
        )
    sizes = np.ones(())
    for axis in frame.axes:
        low, high = axis.cell_edges() if axis.bounds is None else axis.bounds
        is_even = axis.is_even and axis.bounds is None
        widths = np.full(axis.count, abs(axis.step)) if is_even else high - low
        if axis.bounds is not None and not ((widths > 0) & (widths < np.inf)).all():
            raise InputError(f"density=True needs the bounds of {axis.name}, which are not sound")
        if axis.name == LONGITUDE and widths.sum() > 360 + widths.min() / 2:
            raise InputError(
                f"the longitudes cover {widths.sum():g} degrees, so density=True would count some "
                "area twice; leave out the repeated column"
            )
        if axis.name == LATITUDE:
            # As a product, the difference of two sines keeps its digits.
            low, high = np.radians(np.clip([low, high], -90, 90))
            widths = np.degrees(2 * np.cos((high + low) / 2) * np.sin((high - low) / 2))
        sizes = np.multiply.outer(sizes, widths * (radius * math.pi / 180 if radius else 1))
    return sizes


def in_unit_of(frame: Frame, model: Frame) -> Frame:
    """With one unit on all axes: the first that `model` has, or else its own first."""
    unit = next((axis.unit for axis in model.measures + frame.measures if axis.unit), "")
    axes = tuple(_in_unit(axis, unit) for axis in frame.measures)
    return replace(frame, scattered=axes) if frame.scattered else replace(frame, axes=axes)


def share_no_axes(source: Frame, target: Frame) -> bool:
    """Whether their cells can be compared, but only as points."""
    if source.scattered or target.scattered:
        return True
    in_one_space = source.offset is not None and target.offset is not None
    are_alike = len(source.axes) == len(target.axes)
    return in_one_space and are_alike and not _are_parallel(source, target)


def as_points(source: Frame, target: Frame) -> tuple[str, Floats, Floats]:
    """The source's unit, and in that the cells of two frames that share no axes."""
    if not (source.scattered or target.scattered):
        frames = in_unit_of(source, source), in_unit_of(target, source)
        unit = frames[0].axes[0].unit
        x, y = (
            Placement.of(frame, frame).positions(0) @ _directions(frame) + _offset(frame, unit)
            for frame in frames
        )
        return unit, x, y
    if len(source.measures) != len(target.measures):
        first, second = (
            ", ".join(x.name or "a plain axis" for x in own.measures) for own in (source, target)
        )
        raise InputError(f"source has {first}, and target has {second}; both need the same axes")
    both = Placement.of(*(Frame(x.measures, x.system, x.directions) for x in (source, target)))
    both.require_one_range_of_longitudes((False,) * len(both.order))
    x, y = (
        np.column_stack([axis.coordinates for axis in both.axes[side]])
        if frame.scattered
        else both.positions(side)
        for side, frame in enumerate((source, target))
    )
    return both.axes[0][0].unit, x, y


def _directions(frame: Frame) -> Floats:
    """Of one that has an offset."""
    upright = np.eye(3)[["xyz".index(axis.name) for axis in frame.axes]]
    return upright if frame.directions is None else frame.directions


def _offset(frame: Frame, unit: str) -> Floats:
    assert frame.offset is not None
    return frame.offset * (conversion("m", unit) or 1)


def _matching(source: tuple[Axis, ...], target: tuple[Axis, ...]) -> tuple[int, ...]:
    """Axes of the same name go together, and the others in their order."""
    wanted, offered = (
        [_PLANE_NAMES.get(axis.name, axis.name) for axis in side] for side in (source, target)
    )
    shared = {name for name in wanted if name and wanted.count(name) == offered.count(name) == 1}
    rest = iter(k for k, name in enumerate(offered) if name not in shared)
    return tuple(offered.index(name) if name in shared else next(rest) for name in wanted)


def _in_unit(axis: Axis, unit: str) -> Axis:
    factor = conversion(axis.unit, unit)
    if factor is None:
        raise InputError(
            f"the axis {axis.label} cannot be measured in {unit}, as another is; {_REMEDY}"
        )
    return axis.scaled(factor, unit)


def _require_one_system(source: Frame, target: Frame) -> None:
    for own, other in ((source, target), (target, source)):
        is_projected = own.system and not own.is_geographic
        are_known = not {own.system, other.system} & {"", SOME_PROJECTION}
        if own.system != other.system and (are_known or (is_projected and other.is_geographic)):
            first, second = (side.system or "latitude and longitude" for side in (source, target))
            raise InputError(
                f"the grids are in different projections or reference systems, {first:.400} and "
                f"{second:.400}; {_REMEDY}"
            )


def _are_parallel(source: Frame, target: Frame) -> bool:
    """And, if both are slices of one space, whether they lie in one plane."""
    first, second = source.directions, target.directions
    if source.offset is not None and target.offset is not None:
        first, second = _directions(source), _directions(target)
        unit = source.axes[0].unit
        here, there = _offset(source, unit), _offset(target, unit)
        reach = np.abs([*here, *(end for axis in source.axes for end in axis.ends)]).max()
        if len(source.axes) < 3 and np.abs(here - there).max() > SAME_DIRECTION * reach:
            return False
    if first is None or second is None or first.shape != second.shape:
        return first is second
    order = list(_matching(source.axes, target.axes))
    return bool(np.abs(first - second[order]).max() <= SAME_DIRECTION)
