"""HDF5, through h5py. Attributes are read by the CF conventions, and coordinates from scales."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._errors import InputError
from dotmark._files.fields.field import SINGLE, Field, Index, Variable, unpacked
from dotmark._files.fields.netcdf import invalid
from dotmark._runtime.memory import require_memory
from dotmark._runtime.optional import require
from dotmark._space.axes import Axis
from dotmark._space.conventions import Dimension, dimension_at


def load(path: str) -> ModuleType:
    return require("h5py", extra="hdf5", purpose="reading HDF5 and MATLAB 7.3")


@contextmanager
def opened(path: str, expect: Callable[[int], None]) -> Iterator[dict[str, Variable]]:
    with load(path).File(path, "r", locking=False) as file:
        arrays = datasets(file).items()
        yield {name: Variable(a.shape, partial(_field, a)) for name, a in arrays if not a.is_scale}


def datasets(file: Any) -> dict[str, Any]:
    """Those that are arrays of real numbers. Links to other files are not followed."""
    found = {}

    def visit(name: str, item: Any) -> None:
        if getattr(item, "shape", None) and item.dtype.kind in "biuf":
            found[name] = item

    file.visititems(visit)
    return found


def require_inside(dataset: Any) -> None:
    if dataset.is_virtual or dataset.external:
        raise InputError("its values are kept in other files; copy them into one with h5repack")


def _field(dataset: Any) -> Field:
    require_inside(dataset)
    attributes = _attributes(dataset)

    def read(index: Index) -> NDArray[Any]:
        stored = dataset[index]
        missing = invalid(stored, attributes)
        for name in ("_FillValue", "missing_value"):
            marks = np.ravel(attributes.get(name, []))
            missing |= np.isin(
                stored, marks.astype(stored.dtype) if stored.dtype.kind == "f" else marks
            )
        scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        return unpacked(stored, missing, np.ravel(scale)[0], np.ravel(offset)[0])

    return Field([_dimension(dataset, k, attributes) for k in range(dataset.ndim)], read)


def _dimension(dataset: Any, number: int, attributes: dict[str, Any]) -> Dimension:
    count, own = dataset.shape[number], dataset.dims[number]
    scale = own[0] if len(own) and own[0].shape == (count,) else None
    name = own.label or (str(number) if scale is None else scale.name.rpartition("/")[2])
    if scale is not None:
        require_inside(scale)
        require_memory(64 * count, f"reading {count:,} coordinates")
        return dimension_at(name, name, scale[()], _attributes(scale), dataset.ndim)
    # ImageJ and ilastik keep the voxel size so, slices first.
    sizes = np.ravel(attributes.get("element_size_um", []))[-dataset.ndim :]
    if len(sizes) == dataset.ndim and ((sizes > 0) & (sizes < np.inf)).all():
        return Dimension(
            name, Axis(count, 0.0, float(sizes[number]), None, own.label, "µm", SINGLE)
        )
    return (
        dimension_at(name, name, count, {}, dataset.ndim)
        if own.label
        else Dimension(name, Axis(count))
    )


def _attributes(item: Any) -> dict[str, Any]:
    """Those that bear on the values and coordinates."""
    names = "units standard_name axis positive _FillValue missing_value scale_factor add_offset"
    names += " valid_range valid_min valid_max element_size_um"
    found = {name: item.attrs[name] for name in names.split() if name in item.attrs}
    return {k: v.decode(errors="replace") if isinstance(v, bytes) else v for k, v in found.items()}
