"""An array with coordinates and attributes, from a file or from xarray, and where its cells lie."""

import re
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats
from dotmark._space.axes import DEGREE, LATITUDE, LONGITUDE, Axis, conversion, unit_named
from dotmark._space.conventions import (
    PLANE_NAMES,
    Dimension,
    dimension_at,
    is_time,
    letter_of,
    role_of,
    unplaced,
)
from dotmark._space.frames import Frame
from dotmark._space.projections import SOME_PROJECTION, has_rotated_pole, system_of

#: For each dimension, one position or all of them.
Index = tuple[int | slice, ...]

# As the unit of an axis, this keeps stations from making a grid with any other axis.
_STATIONS = "stations"
_ON_EARTH, _ON_MAP = (LATITUDE, LONGITUDE), ("y", "x")


@dataclass(frozen=True, eq=False)
class Coordinate:
    name: str
    dims: tuple[str, ...]
    attributes: Mapping[str, Any]
    read: Callable[[Index], NDArray[Any]]
    #: The two edges of each cell.
    bounds: Callable[[], NDArray[Any]] | None = None

    @property
    def role(self) -> str:
        """Latitude, longitude, x, y, z, or none of them."""
        return role_of(self.name, self.attributes) or letter_of(self.name, self.attributes)

    @property
    def unit(self) -> str:
        return unit_named(self.attributes.get("units"))

    def texts(self) -> list[str]:
        return list(map(str, self.read((slice(None),)).tolist()))


def names_in(attribute: object) -> list[str]:
    return str(attribute or "").replace(",", " ").split()


def mapping_name(attribute: object) -> str:
    """In the long form, as `osgb: x y wgs84: lat lon`, the first that is not for latitudes."""
    parts = re.findall(r"(\S+?) *:((?: +[^\s:]+(?![^\s]| *:))*)", str(attribute or ""))
    planar = [name for name, own in parts if not any(role_of(x, {}) for x in own.split())]
    return str((planar or [name for name, _ in parts] or names_in(attribute) or [""])[0])


class Labelled:
    def __init__(
        self,
        dims: Sequence[str],
        shape: Sequence[int],
        attributes: Mapping[str, Any],
        coordinates: list[Coordinate],
        mappings: Mapping[str, Mapping[str, Any]],
    ) -> None:
        """`coordinates` have only dimensions of the array. `mappings` may be its grid mapping."""
        self._dims, self._shape, self._coordinates = tuple(dims), tuple(shape), coordinates
        self._named = [x.rpartition("/")[2] for x in names_in(attributes.get("coordinates"))]
        name = mapping_name(attributes.get("grid_mapping"))
        self._mappings = [mappings[name]] if name in mappings else [*mappings.values(), attributes]
        systems = set(filter(None, map(system_of, self._mappings)))
        standard = {str(x.attributes.get("standard_name")) for x in coordinates if len(x.dims) == 1}
        is_planar = name and name not in mappings and standard & PLANE_NAMES.keys()
        is_projected = is_planar or systems or "grid_latitude" in standard
        self._system = systems.pop() if len(systems) == 1 else SOME_PROJECTION * bool(is_projected)

    @classmethod
    def of(cls, array: Any) -> "Labelled":
        """An `xarray.DataArray`. Its values are not read."""

        def coordinate(each: Any) -> Coordinate:
            dims = tuple(map(str, each.dims))
            return Coordinate(str(each.name), dims, each.attrs, lambda at: each.variable[at].values)

        return cls(
            list(map(str, array.dims)),
            array.shape,
            array.encoding | array.attrs,
            [coordinate(each) for each in array.coords.values() if each.ndim],
            {str(name): each.attrs for name, each in array.coords.items() if not each.ndim},
        )

    def dimensions(self) -> list[Dimension]:
        return list(map(self._dimension, self._dims, self._shape))

    def _own(self, dim: str) -> Coordinate | None:
        return next((x for x in self._coordinates if (x.name, x.dims) == (dim, (dim,))), None)

    def _is_time(self, dim: str) -> bool:
        own = self._own(dim)
        return len(self._dims) > 1 and is_time(dim, own.attributes if own else {})

    def _with_roles(self, dims: set[str]) -> dict[str, Coordinate]:
        """Those that vary along just these dimensions, and perhaps in time."""
        found: dict[str, list[Coordinate]] = {}
        for each in self._coordinates:
            if dims <= set(each.dims) and all(map(self._is_time, set(each.dims) - dims)):
                found.setdefault(each.role, []).append(each)
        # A model's cells and their corners may both have coordinates, and a variable names its own.
        found = {k: [x for x in own if x.name in self._named] or own for k, own in found.items()}
        return {role: own[0] for role, own in found.items() if role and len(own) == 1}

    def _lists_stations(self, dim: str, count: int) -> bool:
        roles, own = self._with_roles({dim}).keys(), self._own(dim)
        is_measured = (
            own and own.unit and own.role in ("", "z") and not is_time(dim, own.attributes)
        )
        others = zip(self._dims, self._shape, strict=True)
        is_one_of_many = count == 1 and any(n > 1 and not self._is_time(x) for x, n in others)
        has_places = roles >= set(_ON_EARTH) or roles >= set(_ON_MAP)
        is_section = own and own.role in _ON_MAP and not roles >= set(_ON_MAP)
        return has_places and not (
            is_measured or is_section or is_one_of_many or self._is_time(dim)
        )

    def _dimension(self, dim: str, count: int) -> Dimension:
        own, axes = self._own(dim), len(self._dims)
        if count and self._lists_stations(dim, count):
            labels = None if own is None else own.texts
            return Dimension(dim, Axis(count, unit=_STATIONS), False, labels)
        # A coordinate that only numbers the cells gives way to one that places them.
        if not self._is_time(dim) and (own is None or not (own.unit or own.role)):
            along = {k: x for k, x in self._with_roles({dim}).items() if len(x.dims) == 1}
            roles = (*_ON_EARTH, *_ON_MAP, *"z" * (own is None))
            own = next((along[role] for role in roles if role in along), own)
        if own is None or not count:
            return dimension_at(dim, dim, count, {}, axes)
        bounds = own.bounds and own.bounds()
        found = dimension_at(dim, own.name, own.read((slice(None),)), own.attributes, axes, bounds)
        if found.axis.name in _ON_EARTH and has_rotated_pole(self._system):
            letter = _ON_MAP[_ON_EARTH.index(found.axis.name)]
            return replace(found, axis=replace(found.axis, name=letter))
        return found

    def frame(self, index: Index, axes: tuple[Axis, ...]) -> Frame:
        """Of the part that has just these axes."""
        at = dict(zip(self._dims, index, strict=True))
        dims = [dim for dim in self._dims if isinstance(at[dim], slice)]
        frame, roles = Frame(axes, self._system), self._with_roles(set(dims[-2:]))

        def values(role: str) -> Floats:
            own = roles[role]
            left = [dim for dim in own.dims if dim in dims]
            part = own.read(tuple(at[dim] for dim in own.dims)).astype(np.float64)
            return part.transpose([left.index(dim) for dim in dims[-2:]])

        on_earth = None
        if roles.keys() >= set(_ON_EARTH):
            angles = [values(x) * (conversion(roles[x].unit, DEGREE) or 1) for x in _ON_EARTH]
            on_earth = np.stack(angles, -1)
        is_bare = all(axis.counts_cells for axis in axes[-2:])
        if roles.keys() >= set(_ON_MAP) and (axes[0].unit == _STATIONS or is_bare):
            if len(axes) > 2:
                raise unplaced("its x and y vary from cell to cell, and it has a third axis")
            letters = [*"z" * _is_third_axis(roles), *_ON_MAP]
            listed = tuple(Axis.listing(values(x), x, roles[x].unit) for x in letters)
            return _scattered(frame, listed, on_earth)
        if on_earth is not None and axes[0].unit == _STATIONS:
            listed = tuple(Axis.listing(on_earth[:, k], _ON_EARTH[k], DEGREE) for k in (0, 1))
            return _scattered(replace(frame, system=""), listed, on_earth)
        if on_earth is None and is_bare and any("GeoTransform" in x for x in self._mappings):
            raise unplaced("it is placed by a GeoTransform, and has no coordinates")
        if on_earth is None or frame.is_geographic:
            return frame
        digest = zlib.crc32(np.sort(on_earth.astype(np.float32), axis=None).tobytes())
        system = frame.system or ("" if axes[-1].unit else f"the curvilinear grid {digest:08x}")
        return replace(frame, system=system, on_earth=on_earth if len(axes) == 2 else None)


def _is_third_axis(roles: Mapping[str, Coordinate]) -> bool:
    """The heights of stations on a map are not; the z of points in space is."""
    return "z" in roles and roles["z"].name.lower() == "z" and roles["z"].unit == roles["x"].unit


def _scattered(frame: Frame, listed: tuple[Axis, ...], on_earth: Floats | None) -> Frame:
    axes = tuple(Axis(axis.count) for axis in frame.axes)
    return Frame(axes, frame.system, None, on_earth, scattered=listed)
