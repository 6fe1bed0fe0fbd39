"""What labelled arrays say of their axes, by the CF conventions (chapters 4 and 5)."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._errors import InputError
from dotmark._space.axes import DEGREE, LATITUDE, LONGITUDE, Axis, conversion, unit_named

_NORTH, _EAST = (re.compile(f"degrees?_?{way}", re.I) for way in ("n(orth)?", "e(ast)?"))
_PLAIN_NAMES = {
    "lat": LATITUDE,
    "lon": LONGITUDE,
    "lats": LATITUDE,
    "lons": LONGITUDE,
    "long": LONGITUDE,
    "lng": LONGITUDE,
}
_MAP_AXES = {"northing": "y", "easting": "x"}
# Unless they have angles for coordinates, these are only the rows and the columns.
_PLAIN_AXES = {"lat": "y", LATITUDE: "y", "lon": "x", LONGITUDE: "x"} | _MAP_AXES
_VERTICAL = {"down": "depth", "depth": "depth", "up": "z", "height": "z", "altitude": "z"}
PLANE_NAMES = {
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "projection_x_angular_coordinate": "x",
    "projection_y_angular_coordinate": "y",
    "grid_longitude": "x",
    "grid_latitude": "y",
}
_STEP_NAME = re.compile(r"(\w*_)?time(_\w+)?|t|date|year|month|day|step|member|realization|band")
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


def unplaced(reason: str) -> InputError:
    return InputError(
        f"{reason}; resample it onto a regular grid, or count in cells with --pixels "
        "(in Python, read_image)"
    )


def is_time(name: str, attributes: Mapping[str, Any]) -> bool:
    """Or whether it counts members, bands or the like."""
    is_stated = attributes.get("axis") == "T" or " since " in str(attributes.get("units"))
    return is_stated or _STEP_NAME.fullmatch(name.lower()) is not None


def dimension_at(
    name: str,
    coordinate: str,
    values: NDArray[Any] | int,
    attributes: Mapping[str, Any],
    axes: int,
    bounds: NDArray[Any] | None = None,
) -> Dimension:
    """Of an array with so many `axes`. `values` are those of its `coordinate`, or its length."""
    # A dimension that has no name goes by its number.
    plain = "" if name.isdecimal() else _PLAIN_AXES.get(name.lower(), name.lower())
    is_steps = is_time(name, attributes) and axes > 1
    if not isinstance(values, np.ndarray):
        return Dimension(name, Axis(int(values), name=plain), is_steps)
    if is_steps or values.dtype.kind not in "iuf":
        return Dimension(name, Axis(len(values)), True, partial(_texts, values))
    role, unit = role_of(coordinate, attributes), unit_named(attributes.get("units"))
    if "formula_terms" in attributes and axes > 1:
        unit = "model levels"  # Their heights differ from place to place.
    # Depth and height both count away from the surface.
    way = str(attributes.get("positive", attributes.get("standard_name"))).lower()
    letter = _VERTICAL.get(way) or letter_of(plain or coordinate, attributes)
    axis = Axis.at(values, role or letter or plain, (unit or DEGREE) if role else unit)
    if role:
        factor = conversion(axis.unit, DEGREE) or 1
        axis, bounds = axis.scaled(factor, DEGREE), None if bounds is None else bounds * factor
    return Dimension(name, axis if bounds is None else axis.within(bounds))


def letter_of(name: object, attributes: Mapping[str, Any]) -> str:
    """x, y, z, or none of them."""
    plain = str(attributes.get("axis", name)).lower()
    letter = PLANE_NAMES.get(str(attributes.get("standard_name")), _MAP_AXES.get(plain, plain))
    return letter if letter in ("x", "y", "z") else ""


def role_of(name: object, attributes: Mapping[str, Any]) -> str:
    """Latitude, longitude, or neither."""
    unit, standard = str(attributes.get("units", "")), str(attributes.get("standard_name", ""))
    if standard in PLANE_NAMES or conversion(unit_named(unit), DEGREE) is None:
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
