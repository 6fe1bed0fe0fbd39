"""HDF5, through h5py. Attributes are read by the CF conventions, and coordinates from scales."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._errors import InputError
from dotmark._files.fields import odim
from dotmark._files.fields.cf import Dataset, Stored
from dotmark._files.fields.field import SINGLE, Field, File, Variable
from dotmark._runtime.optional import require
from dotmark._space.axes import Axis
from dotmark._space.conventions import unplaced
from dotmark._space.frames import Frame
from dotmark._space.labelled import Index

MINC = "this is MINC, whose steps and scale are not read; convert it to NIfTI, as nibabel does"
_OWN_LIBRARY = "whose place and scale are not read; convert it to NetCDF, as {} does"
#: Dialects that keep the meaning of their values apart from them, by a path that each has.
_REFUSED = {
    "minc-2.0/image": MINC,
    "image1/calibration": "this is a KNMI radar image, " + _OWN_LIBRARY.format("pysteps"),
    "scan1/calibration": "this is a KNMI radar volume, " + _OWN_LIBRARY.format("wradlib"),
    "scan0/moment_0": "this is a GAMIC radar volume, " + _OWN_LIBRARY.format("xradar"),
    "DataSet/ResolutionLevel 0": "this is Imaris, whose voxel size and padding are not read; "
    "export it as OME-TIFF",
}
#: Those that only keep the place apart: by a path, or an attribute of the root or of the group.
_NOT_PLACED = {
    "HDFEOS INFORMATION": "the text of HDF-EOS",
    "GEOTRANSFORM_GDAL_TABLE": "a transform among the attributes",
    "axes": "the axes of NeXus",
}
_ELSEWHERE = "its values are kept in other files; copy them into one with h5repack"
_NO_COORDINATE = "This is a netCDF dimension but not a netCDF variable"


def load(path: str) -> ModuleType:
    return require("h5py", extra="hdf5", purpose="reading HDF5 and MATLAB 7.3")


def open_file(path: str) -> Any:
    return load(path).File(path, "r", locking=False)


@contextmanager
def opened(file: File) -> Iterator[dict[str, Variable]]:
    with open_file(file.path) as root:
        items, links = members(root)
        if refusal := next((text for path, text in _REFUSED.items() if path in items), None):
            raise InputError(refusal)
        arrays = {path: item for path, item in items.items() if getattr(item, "dtype", None)}
        if odim.fits(items):
            variables = odim.variables({"": root} | items, attributes_of, read_inside)
        else:
            stored = [_stored(path, array) for path, array in arrays.items()]
            marks = {*items, *root.attrs}
            variables = {
                path: variable._replace(open=partial(_field, variable, arrays[path], marks))
                for path, variable in Dataset(stored, attributes_of(root)).variables().items()
            }
        if links and not any(not each.is_auxiliary for each in variables.values()):
            raise InputError(_ELSEWHERE)
        yield variables


def is_plain(path: str) -> bool:
    """Whether the file is in no dialect, and holds all of its values itself."""
    with open_file(path) as root:
        items, links = members(root)
        is_dialect = odim.fits(items) or any(name in items for name in _REFUSED)
        return not (links or is_dialect or any(map(_is_elsewhere, items.values())))


def members(root: Any) -> tuple[dict[str, Any], bool]:
    """The groups and datasets by their paths; and whether links lead to other files. No link is
    followed."""
    items: dict[str, Any] = {}
    root.visititems(items.__setitem__)
    groups = [root, *(item for item in items.values() if hasattr(item, "keys"))]
    links = (group.get(name, getlink=True) for group in groups for name in group)
    return items, any(hasattr(link, "filename") for link in links)


def _is_elsewhere(item: Any) -> bool:
    return bool(getattr(item, "is_virtual", False) or getattr(item, "external", None))


def read_inside(dataset: Any, index: Index = ()) -> NDArray[Any]:
    if _is_elsewhere(dataset):
        raise InputError(_ELSEWHERE)
    values = np.asarray(dataset[index])
    return np.vectorize(_plain, [object])(values) if values.dtype.kind in "SO" else values


def attributes_of(item: Any) -> dict[str, Any]:
    """With text as `str`, and without the brackets that some writers put around one value."""
    found = {}
    for name in item.attrs:
        with suppress(OSError, TypeError):  # NumPy has no type for some.
            value = item.attrs[name]
            is_one = isinstance(value, np.ndarray) and value.size == 1
            found[name] = _plain(value.ravel()[0] if is_one else value)
    return found


def _plain(value: Any) -> Any:
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _stored(path: str, dataset: Any) -> Stored:
    attributes, shape = attributes_of(dataset), dataset.shape or ()
    listed = re.findall(r"\w+", str(attributes.get("DimensionNames", "")))
    dims, scales = listed if len(listed) == len(shape) else list(map(str, range(len(shape)))), {}
    for number, own in enumerate(dataset.dims if shape and not dataset.is_scale else ()):
        scale = own[0] if len(own) and own[0].shape == (shape[number],) else None
        dims[number] = own.label or (dims[number] if scale is None else scale.name.split("/")[-1])
        if scale is not None and not str(_plain(scale.attrs.get("NAME"))).startswith(
            _NO_COORDINATE
        ):
            scales[dims[number]] = scale.name.lstrip("/")
    is_auxiliary = dataset.is_scale or attributes.get("CLASS") == "PALETTE"
    read = partial(read_inside, dataset)
    return Stored(path, tuple(dims), shape, dataset.dtype, attributes, read, scales, is_auxiliary)


def _field(variable: Variable, dataset: Any, marks: set[str]) -> Field:
    field = variable.open()
    # ImageJ and ilastik keep the voxel size so, slices first.
    sizes = np.ravel(dataset.attrs.get("element_size_um", []))[-dataset.ndim :]
    if len(sizes) == dataset.ndim and ((sizes > 0) & (sizes < np.inf)).all():
        sized = [
            replace(each, axis=replace(each.axis, step=size, unit="µm", precision=SINGLE))
            if each.axis.counts_cells and not each.is_steps
            else each
            for each, size in zip(field.dimensions, sizes.tolist(), strict=True)
        ]
        field = replace(field, dimensions=sized)
    marks = marks | {*dataset.parent.attrs, *dataset.attrs}
    if "NX_class" not in marks:
        marks -= {"axes"}

    def frame(index: Index, axes: tuple[Axis, ...]) -> Frame:
        placed = field.frame(index, axes)
        is_bare = placed.on_earth is None and all(x.counts_cells for x in placed.measures)
        for mark in _NOT_PLACED.keys() & marks if is_bare else ():
            raise unplaced(f"it is placed by {_NOT_PLACED[mark]}, which is not read")
        return placed

    return replace(field, frame=frame)
