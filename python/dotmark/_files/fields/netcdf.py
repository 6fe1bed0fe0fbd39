"""NetCDF, through xarray, by the CF conventions."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._errors import UnavailableError
from dotmark._files.fields.field import Field, Index, Variable
from dotmark._runtime.memory import require_memory
from dotmark._runtime.optional import require
from dotmark._space.conventions import dimensions_of, frame_of, role_of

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


def _version(path: str) -> int:
    """Of the classic formats: 1, 2 or 5."""
    with open(path, "rb") as file:
        head = file.read(4)
    return head[3] if head[:3] == b"CDF" else 0


def _engine() -> str:
    try:
        return _require("netCDF4").__name__
    except UnavailableError:
        with suppress(ImportError):
            return __import__("h5netcdf").__name__
        raise


@contextmanager
def opened(path: str, expect: Callable[[int], None]) -> Iterator[dict[str, Variable]]:
    with ExitStack() as stack:
        variables = {}
        for group, stored in _groups(path).items():
            stack.enter_context(stored)
            sizes = sum(stored[name].size for name in stored.dims if name in stored.variables)
            require_memory(64 * sizes, f"reading {sizes:,} coordinates")
            expect(8 * sizes)
            decoded = _decoded(stored)
            for name, array in decoded.data_vars.items():
                if array.ndim and array.dtype.kind in "biuf":
                    field = partial(_field, array, stored.variables[name])
                    variables[f"{group}/{name}".lstrip("/")] = Variable(array.shape, field)
        yield variables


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


def _decoded(stored: Any) -> Any:
    for variable in stored.variables.values():
        # The old way to say that bytes are unsigned is a valid range that goes beyond 127.
        most = variable.attrs.get("valid_max", variable.attrs.get("valid_range", 0))
        if variable.dtype == np.int8 and np.asarray(most).dtype.kind == "i" and np.max(most) > 127:
            variable.attrs["_Unsigned"] = "true"
    decode = partial(
        _require("xarray").decode_cf, stored, decode_coords="all", decode_timedelta=False
    )
    try:
        decoded = decode()
    except (ValueError, OverflowError):
        # Times only label the steps, so odd ones may stay numbers.
        decoded = decode(decode_times=False)
    # Many files do not say that their latitudes and longitudes are coordinates.
    unlinked = [name for name, each in decoded.data_vars.items() if role_of(name, each.attrs)]
    return decoded.set_coords(unlinked)


def _field(array: Any, stored: Any) -> Field:
    def read(index: Index) -> NDArray[Any]:
        values = stored[index].values
        missing = invalid(values, stored.attrs)
        fill = _UNWRITTEN.get(values.dtype.str[1:])
        if fill is not None and not {"_FillValue", "_Unsigned"} & stored.attrs.keys():
            missing |= values == values.dtype.type(fill)
        return np.ma.masked_array(array.variable[index].values, missing)

    return Field(dimensions_of(array), read, lambda index, axes: frame_of(array[index], axes))


def invalid(stored: NDArray[Any], attributes: Any) -> NDArray[np.bool_]:
    """The cells outside the valid range, which is that of the stored values (CF, section 2.5.1)."""
    low, high = np.ravel(attributes.get("valid_range", [-np.inf, np.inf]))
    ends = [
        np.ravel(attributes.get(f"valid_{end}", x))[0] for end, x in (("min", low), ("max", high))
    ]
    if str(attributes.get("_Unsigned")).lower() == "true" and stored.dtype.kind == "i":
        ends = [int(x) % 256**stored.itemsize if -np.inf < x < 0 else x for x in ends]
        stored = stored.astype(f"u{stored.itemsize}")
    is_given = [isinstance(x, np.floating) and bool(np.isfinite(x)) for x in ends]
    if stored.dtype.kind != "f" and any(is_given) and "scale_factor" in attributes:
        # Against the conventions, but common: a range of floats beside packed integers.
        scale, offset = attributes["scale_factor"], attributes.get("add_offset", 0)
        stored = stored * np.float64(np.ravel(scale)[0]) + np.ravel(offset)[0]
        step = abs(np.ravel(scale)[0])
        ends = [ends[0] - step, ends[1] + step]
    elif stored.dtype.kind == "f":
        ends = [stored.dtype.type(x) for x in ends]
    return np.asarray((stored < ends[0]) | (stored > ends[1]))
