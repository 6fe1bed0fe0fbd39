"""What labelled arrays say of their axes, by the CF conventions (chapters 4 and 5)."""

import re
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._errors import InputError
from dotmark._space.axes import DEGREE, LATITUDE, LONGITUDE, Axis, conversion, unit_named
from dotmark._space.frames import SOME_PROJECTION, Frame

_NORTH, _EAST = (re.compile(f"degrees?_?{way}", re.I) for way in ("n(orth)?", "e(ast)?"))
_PLAIN_NAMES = {
    "lat": LATITUDE,
    "lon": LONGITUDE,
    "lats": LATITUDE,
    "lons": LONGITUDE,
    "long": LONGITUDE,
    "lng": LONGITUDE,
}
# Unless they have angles for coordinates, these are only the rows and the columns.
_PLAIN_AXES = {
    "lat": "y",
    LATITUDE: "y",
    "lon": "x",
    LONGITUDE: "x",
    "northing": "y",
    "easting": "x",
}
_PLANE_NAMES = {
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "grid_longitude": "x",
    "grid_latitude": "y",
}
_STEP_NAME = re.compile(r"(\w*_)?time(_\w+)?|t|date|year|month|day|step|member|realization|band")
_EPSG = re.compile(r'(?:AUTHORITY|ID)\["EPSG",\s*"?(\d+)"?\]\]\s*$')
_MOST_LISTED = 6


@dataclass(frozen=True, eq=False)
class Dimension:
    """An axis of an array that may have more than a grid can."""

    #: As the data has it.
    name: str
    axis: Axis
    #: Whether it counts times, bands or the like, and is no direction in space.
    is_steps: bool = False
    labels: Callable[[], list[str]] | None = None

    def texts(self) -> list[str]:
        return self.labels() if self.labels else [f"{x:g}" for x in self.axis.coordinates]

    def __str__(self) -> str:
        if self.labels is None and self.axis.counts_cells:
            return f"{self.name} has the positions 0 to {self.axis.count - 1}"
        entries = [f"{k}: {text}" for k, text in enumerate(self.texts())]
        if len(entries) > _MOST_LISTED:
            entries[_MOST_LISTED - 2 : -1] = ["..."]
        unit = f" in {self.axis.unit}" if self.axis.unit else ""
        return f"{self.name}{unit} has {', '.join(entries)}"


def spatial(
    dimensions: list[Dimension], how: Callable[[str], str], *, in_units: bool = True
) -> list[Dimension]:
    """Those that make a grid. All others must have one position.

    `how` says how to choose a position along a dimension of that name.
    """
    places = [each for each in dimensions if not each.is_steps]
    units = [each.axis.unit for each in places if each.axis.count > 1]
    units = units or [each.axis.unit for each in places] or [""]
    # The map is the unit of two axes, or else that of the last.
    unit = max(reversed(units), key=lambda unit: sum(_are_alike(unit, other) for other in units))
    kept = [each for each in places if not in_units or _are_alike(each.axis.unit, unit)]
    if len(kept) > 3 or (len(kept) > 2 and any(each.axis.name == LATITUDE for each in kept)):
        kept = [
            each for each in kept if each.axis.count > 1 or each.axis.name in _PLAIN_NAMES.values()
        ]
    kept = kept[-3:]
    if extra := [each for each in dimensions if each not in kept and each.axis.count > 1]:
        names = " × ".join(each.name for each in kept)
        subject = f"there are several grids of {names}" if kept else "no axis is one of space"
        doubt = (
            "" if all(each.is_steps for each in extra) else ", or give all axes one kind of unit"
        )
        raise InputError(
            f"{subject}: {'; '.join(map(str, extra))}; choose one, as with {how(extra[0].name)}"
            + doubt
        )
    if not kept:
        raise InputError("no axis is one of space")
    return kept


def _are_alike(unit: str, other: str) -> bool:
    return bool(unit) == bool(other) and conversion(unit, other) is not None


def dimensions_of(array: Any) -> list[Dimension]:
    """Of an `xarray.DataArray`. Its values are not read."""
    return [_dimension(array, name, count) for name, count in array.sizes.items()]


def _dimension(array: Any, key: object, count: int) -> Dimension:
    along = [each for each in array.coords.values() if each.dims == (key,)]
    coordinate = next((each for each in along if each.name == key), None)
    if coordinate is None:
        coordinate = next((each for each in along if role_of(each.name, each.attrs)), None)
    if coordinate is None or not count:
        return dimension_at(str(key), str(key), count, {}, array.ndim)
    return dimension_at(
        str(key), str(coordinate.name), coordinate.values, coordinate.attrs, array.ndim
    )


def dimension_at(
    name: str, coordinate: str, values: NDArray[Any] | int, attributes: Mapping[str, Any], axes: int
) -> Dimension:
    """Of an array with so many `axes`. `values` are those of its `coordinate`, or its length."""
    plain = name.lower()
    is_time = attributes.get("axis") == "T" or " since " in str(attributes.get("units"))
    is_steps = (is_time or bool(_STEP_NAME.fullmatch(plain))) and axes > 1
    if not isinstance(values, np.ndarray):
        return Dimension(name, Axis(int(values), name=_PLAIN_AXES.get(plain, plain)), is_steps)
    if is_steps or values.dtype.kind not in "iuf":
        return Dimension(name, Axis(len(values)), True, partial(_texts, values))
    role = role_of(coordinate, attributes)
    unit = unit_named(attributes.get("units"))
    if role:
        axis = Axis.at(values, role, unit or DEGREE)
        return Dimension(name, axis.scaled(conversion(axis.unit, DEGREE) or 1, DEGREE))
    letter = str(attributes.get("axis", "")).lower()
    letter = _PLANE_NAMES.get(str(attributes.get("standard_name")), letter)
    axis = Axis.at(
        values, letter if letter in ("x", "y", "z") else _PLAIN_AXES.get(plain, plain), unit
    )
    # Depth and height both count away from the surface.
    is_down = str(attributes.get("positive")).lower() == "down"
    return Dimension(name, replace(axis, name="depth") if is_down else axis)


def role_of(name: object, attributes: Mapping[str, Any]) -> str:
    """Latitude, longitude, or neither."""
    unit, standard = str(attributes.get("units", "")), str(attributes.get("standard_name", ""))
    if standard in _PLANE_NAMES or conversion(unit_named(unit), DEGREE) is None:
        return ""
    if _NORTH.fullmatch(unit) or _EAST.fullmatch(unit):
        return LATITUDE if _NORTH.fullmatch(unit) else LONGITUDE
    plain = standard or str(name).lower()
    plain = _PLAIN_NAMES.get(plain, plain)
    return plain if plain in (LATITUDE, LONGITUDE) else ""


def is_longitude_first(names: Sequence[object]) -> bool:
    """Of the headings of two columns."""
    words = (set(re.findall("[a-z]+", str(name).lower())) for name in names)
    roles = [{_PLAIN_NAMES.get(word, word) for word in each} for each in words]
    return (
        len(roles) == 2
        and bool(roles[0] & {LONGITUDE, "x"} or roles[1] & {LATITUDE, "y"})
        and LATITUDE not in roles[0]
    )


def _texts(values: NDArray[Any]) -> list[str]:
    if values.dtype.kind == "M":
        values = np.datetime_as_string(values, "s")
    texts = [
        str(value).replace(" ", "T") if hasattr(value, "year") else str(value) for value in values
    ]
    are_days = all(text.endswith("T00:00:00") for text in texts)
    return [text.removesuffix("T00:00:00") for text in texts] if are_days else texts


def frame_of(array: Any, axes: tuple[Axis, ...]) -> Frame:
    """For a `DataArray` that has just these axes."""
    frame = Frame(axes, _projection(array))
    maps = [each for each in array.coords.values() if each.ndim == array.ndim == 2]
    # A model's cells and their corners may both have coordinates, and a variable names its own.
    own = str(array.encoding.get("coordinates", "")).split()
    maps = [each for each in maps if each.name in own] or maps
    found = [role_of(each.name, each.attrs) for each in maps]
    roles = {role: each for role, each in zip(found, maps, strict=True) if found.count(role) == 1}
    if frame.is_geographic or not {LATITUDE, LONGITUDE} <= roles.keys():
        return frame
    angles = [roles[role].transpose(*array.dims) for role in (LATITUDE, LONGITUDE)]
    factors = (conversion(unit_named(each.attrs.get("units")), DEGREE) or 1 for each in angles)
    on_earth = np.stack([each.values for each in angles], -1).astype(np.float64) * list(factors)
    digest = zlib.crc32(np.sort(on_earth.astype(np.float32), axis=None).tobytes())
    system = frame.system or ("" if axes[0].unit else f"the curvilinear grid {digest:08x}")
    return replace(frame, system=system, on_earth=on_earth)


def _projection(array: Any) -> str:
    mappings = [each.attrs for each in array.coords.values() if not each.ndim]
    for attributes in mappings:
        text = str(attributes.get("crs_wkt") or attributes.get("spatial_ref") or "")
        if code := _EPSG.search(text):
            return f"EPSG:{code[1]}"
        if attributes.get("grid_mapping_name", "latitude_longitude") != "latitude_longitude":
            numbers = {key: np.ravel(value) for key, value in sorted(attributes.items())}
            terms = (
                f"{key}={','.join(f'{x:.7g}' for x in value)}"
                for key, value in numbers.items()
                if value.dtype.kind in "iuf"
            )
            return " ".join([str(attributes["grid_mapping_name"]), *terms])
    names = {each.attrs.get("standard_name") for each in array.coords.values() if each.ndim == 1}
    is_named = "grid_mapping" in array.attrs and any(name in _PLANE_NAMES for name in names)
    return SOME_PROJECTION if is_named or "grid_latitude" in names else ""
