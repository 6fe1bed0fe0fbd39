"""NetCDF. xarray opens it, and decodes nothing but times."""

import importlib.util
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from dotmark._errors import InputError, UnavailableError
from dotmark._files.fields import hdf5
from dotmark._files.fields.cf import Dataset, Stored
from dotmark._files.fields.field import File, Variable
from dotmark._files.fields.packing import UNWRITTEN
from dotmark._runtime.memory import require_memory
from dotmark._runtime.optional import require
from dotmark._space.labelled import Index

# What the library writes where nothing was written, unless `_FillValue` says otherwise.
# Bytes have no such value.
_UNWRITTEN = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
_DECODING = ("mask_and_scale", "decode_times", "decode_timedelta", "decode_coords", "cache")
_require = partial(require, extra="netcdf", purpose="reading NetCDF")


def load(path: str) -> None:
    _require("xarray")
    _require("scipy.io" if _version(path) in (1, 2) else _engine())
    if _can_look_inside(path):
        hdf5.load(path)


def _version(path: str) -> int:
    """Of the classic formats: 1, 2 or 5. Otherwise the file is HDF5."""
    with open(path, "rb") as file:
        head = file.read(4)
    return head[3] if head[:3] == b"CDF" else 0


def _can_look_inside(path: str) -> bool:
    return not _version(path) and importlib.util.find_spec("h5py") is not None


def _engine() -> str:
    try:
        return _require("netCDF4").__name__
    except UnavailableError:
        with suppress(ImportError):
            return __import__("h5netcdf").__name__
        raise


@contextmanager
def opened(file: File) -> Iterator[dict[str, Variable]]:
    # The NetCDF library follows links to other files, and knows no dialect of HDF5.
    if _can_look_inside(file.path) and not hdf5.is_plain(file.path):
        with hdf5.opened(file) as variables:
            yield variables
        return
    with ExitStack() as stack:
        groups = {name: stack.enter_context(each) for name, each in _groups(file.path).items()}
        stored = [
            _stored(f"{group}/{name}".lstrip("/"), variable)
            for group, dataset in groups.items()
            for name, variable in dataset.variables.items()
        ]
        if any(each.attributes.get("varid") == "MINC standard variable" for each in stored):
            raise InputError(hdf5.MINC)
        file.expect(8 * sum(each.shape[0] for each in stored if len(each.shape) == 1))
        yield Dataset(stored, next(iter(groups.values())).attrs).variables()


def _groups(path: str) -> dict[str, Any]:
    """As stored. In a classic file that ends early, the C library makes up zeros, and SciPy and
    the library's reader for memory do not."""
    xarray, version = _require("xarray"), _version(path)
    options: dict[str, Any] = dict.fromkeys(_DECODING, False)
    if "create_default_indexes" in xarray.open_dataset.__code__.co_varnames:
        options["create_default_indexes"] = False
    if version in (1, 2):
        return {"": xarray.open_dataset(path, engine="scipy", **options)}
    if version == 5:
        require_memory(2 * Path(path).stat().st_size, "reading it")
        inside = _require("netCDF4").Dataset("memory", memory=Path(path).read_bytes())
        return {"": xarray.open_dataset(xarray.backends.NetCDF4DataStore(inside), **options)}
    return dict(xarray.open_groups(path, engine=_engine().lower(), **options))


def _stored(path: str, variable: Any) -> Stored:
    def read(index: Index) -> NDArray[Any]:
        part = variable[index]
        if part.ndim == 1 and " since " in str(part.attrs.get("units")):
            xarray = _require("xarray")
            # Times only label the steps, so odd ones may stay numbers.
            with suppress(ValueError, OverflowError):
                part = xarray.decode_cf(xarray.Dataset({"the times": part}))["the times"]
        values: NDArray[Any] = part.values
        return values.astype(str) if values.dtype.kind == "S" else values

    attributes = {UNWRITTEN: _UNWRITTEN.get(variable.dtype.str[1:], []), **variable.attrs}
    dims = tuple(map(str, variable.dims))
    return Stored(path, dims, variable.shape, variable.dtype, attributes, read)
