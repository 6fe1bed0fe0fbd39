"""The variables of a NetCDF or HDF5 file, by the CF conventions: which are data, and which are
their coordinates."""

import posixpath
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._files.fields.field import Field, Reading, Variable
from dotmark._files.fields.packing import Packing
from dotmark._runtime.memory import require_memory
from dotmark._space.axes import Axis
from dotmark._space.conventions import letter_of, role_of, unplaced
from dotmark._space.frames import Frame
from dotmark._space.labelled import Coordinate, Index, Labelled, mapping_name, names_in

# The attributes by which a variable names others that are no data of their own.
_LINKS = (
    *("coordinates", "bounds", "climatology", "grid_mapping", "cell_measures", "geometry"),
    *("node_coordinates", "node_count", "part_node_count", "interior_ring"),
)
# With one of these on it or on its dimension, a variable is placed in a way that is not read.
_NOT_PLACED = {
    "compress": "compressed by gathering",
    "sample_dimension": "a ragged array",
    "instance_dimension": "a ragged array",
    "coordinate_interpolation": "placed by tie points",
    "geometry": "placed by lines or polygons",
    "mesh": "on a UGRID mesh",
}


@dataclass(frozen=True, eq=False)
class Stored:
    """A variable as it is in the file."""

    #: With its groups, as `day/one/rain`.
    path: str
    #: A dimension that has no name goes by its number.
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    attributes: Mapping[str, Any]
    read: Reading
    #: For some dimensions, the path of the coordinate that is attached to them.
    scales: Mapping[str, str] = field(default_factory=dict)
    #: Whether it is known to be a coordinate, a palette or the like.
    is_auxiliary: bool = False

    @property
    def name(self) -> str:
        return posixpath.basename(self.path)

    def names(self, attribute: str) -> list[str]:
        """Without the keys that some lists have, as in `area: cell_area`."""
        words = names_in(self.attributes.get(attribute))
        if attribute == "grid_mapping":
            return [word.rstrip(":") for word in words]
        return [word for word in words if not word.endswith(":")]

    def values(self, index: Index) -> NDArray[Any]:
        """Of a coordinate, whose valid range is too often wrong to be of use."""
        count = int(np.prod([n for n, at in zip(self.shape, index, strict=True) if at == _ALL]))
        require_memory(64 * count, f"reading {count:,} coordinates")
        stored = self.read(index)
        if stored.dtype.kind not in "iuf":
            return stored
        values = Packing(self.dtype, self.attributes, has_range=False).unpacked(stored)
        return np.ma.filled(values.astype(np.float64), np.nan) if values.mask.any() else values.data


_ALL = slice(None)


class Dataset:
    def __init__(self, variables: list[Stored], attributes: Mapping[str, Any]) -> None:
        self._attributes, self._by_path = attributes, {each.path: each for each in variables}
        self._by_name: dict[str, list[Stored]] = {}
        for each in variables:
            self._by_name.setdefault(each.name, []).append(each)
        self._mappings = [
            found
            for each in variables
            for found in self._named(each, mapping_name(each.attributes.get("grid_mapping")))
        ]
        linked = {
            found
            for each in variables
            for link in _LINKS
            for name in each.names(link)
            for found in self._named(each, name)
        }
        corners = {
            found.dims[-1]
            for each in variables
            for name in each.names("bounds")
            for found in self._named(each, name)
            if len(found.dims) == len(each.dims) + 1 and not found.dims[-1].isdecimal()
        }
        everywhere = names_in(attributes.get("coordinates"))
        self._auxiliary = [
            each
            for each in variables
            if each.is_auxiliary
            or each in linked
            or each.name in everywhere
            or each.dims == (each.name,)
            or corners & set(each.dims[-1:])
            # Many files do not say that these are coordinates.
            or role_of(each.name, each.attributes)
            or (len(each.dims) == 1 and letter_of(each.name, each.attributes))
        ]

    def variables(self) -> dict[str, Variable]:
        auxiliary = set(self._auxiliary)
        return {
            path: Variable(
                each.shape,
                partial(self._field, each),
                each in auxiliary or " since " in str(each.attributes.get("units")),
            )
            for path, each in self._by_path.items()
            if each.shape and each.dtype.kind in "biuf"
        }

    def _named(self, near: Stored, name: str) -> Iterator[Stored]:
        """The one variable of that name: by its path, else in the nearest group above, else in any
        other (CF, section 2.7)."""
        group = near.path
        while group and name:
            group = posixpath.dirname(group)
            path = posixpath.normpath(posixpath.join("/", group, name)).lstrip("/")
            if path in self._by_path:
                yield self._by_path[path]
                return
        if len(others := self._by_name.get(name, [])) == 1:
            yield others[0]

    def _coordinates(self, array: Stored) -> list[Coordinate]:
        named = [x for name in array.names("coordinates") for x in self._named(array, name)]
        found: dict[str, tuple[Stored, tuple[str, ...]]]
        found = {dim: (self._by_path[path], (dim,)) for dim, path in array.scales.items()}
        nearest = (x for own in self._auxiliary for x in self._named(array, own.name) if x is own)
        for each in (*named, *nearest):
            dims = _shared_dims(each, array, is_named=each in named)
            if dims and each is not array and each.path not in array.scales.values():
                found.setdefault(each.name, (each, dims))
        return [
            Coordinate(name, dims, each.attributes, each.values, self._bounds(each))
            for name, (each, dims) in found.items()
        ]

    def _bounds(self, coordinate: Stored) -> Any:
        for name in coordinate.names("bounds"):
            for bounds in self._named(coordinate, name):
                return partial(bounds.values, (_ALL,) * len(bounds.dims))
        return None

    def _field(self, array: Stored) -> Field:
        own = mapping_name(array.attributes.get("grid_mapping"))
        others = {x.path: x.attributes for x in (*self._mappings, *self._auxiliary) if not x.dims}
        mapping = next(self._named(array, own), None)
        mappings = {own: mapping.attributes} if mapping else others | {"/": self._attributes}
        labelled = Labelled(
            array.dims, array.shape, array.attributes, self._coordinates(array), mappings
        )

        def frame(index: Index, axes: tuple[Axis, ...]) -> Frame:
            placed = labelled.frame(index, axes)
            dims = {dim for dim, at in zip(array.dims, index, strict=True) if at == _ALL}
            if not placed.scattered and (fault := self._unread_place(array, dims)):
                raise unplaced(f"it is {fault}")
            return placed

        packing = Packing(array.dtype, array.attributes)
        return Field(
            labelled.dimensions(), lambda at: packing.unpacked(array.read(at)), frame, packing.white
        )

    def _unread_place(self, array: Stored, dims: set[str]) -> str | None:
        marks = set(array.attributes) if len(dims) == 1 else {"coordinate_interpolation"}
        marks &= set(array.attributes)
        for each in self._by_path.values():
            if len(each.dims) == 1 and each.dims[0] in dims:
                marks |= each.attributes.keys() & {"compress", "instance_dimension"}
            if str(each.attributes.get("sample_dimension")) in dims:
                marks.add("sample_dimension")
        return next((fault for mark, fault in _NOT_PLACED.items() if mark in marks), None)


def _shared_dims(other: Stored, array: Stored, *, is_named: bool) -> tuple[str, ...]:
    """Those of `array` along which the `other` varies; none if it does not fit."""
    sizes = dict(zip(array.dims, array.shape, strict=True))
    if not any(dim.isdecimal() for dim in other.dims):
        fits = [sizes.get(dim) for dim in other.dims] == list(other.shape)
        return other.dims if fits and len(set(other.dims)) == len(other.dims) else ()
    # Without names, only the lengths can tell.
    if other.shape == array.shape:
        return array.dims
    runs = [
        array.dims[k : k + len(other.shape)]
        for k in range(len(array.shape))
        if is_named and array.shape[k : k + len(other.shape)] == other.shape
    ]
    if len(runs) > 1:
        # The attribute lists them in no fixed order, but maps have their rows first.
        role = role_of(other.name, other.attributes) or letter_of(other.name, other.attributes)
        return runs[-1] if role in ("longitude", "x") else runs[-2]
    return runs[0] if runs else ()
