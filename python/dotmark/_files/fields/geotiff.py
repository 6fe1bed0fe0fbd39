"""GeoTIFF, through rasterio. Only the file itself is read, and none that lie beside it."""

import math
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._files.fields.field import Affine, Field, File, Variable, kept, unpacked
from dotmark._files.no_data import marked, no_data_among
from dotmark._runtime.optional import require
from dotmark._space.axes import DEGREE, LATITUDE, LONGITUDE, Axis, unit_named
from dotmark._space.conventions import Dimension, unplaced
from dotmark._space.frames import Frame
from dotmark._space.labelled import Index

_SETTINGS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "PROJ_NETWORK": "OFF",
}
# Pixel sizes are often rounded to about ten digits.
_PRECISION = 1e5 * sys.float_info.epsilon


def load(path: str) -> ModuleType:
    return require("rasterio", extra="geotiff", purpose="placing a GeoTIFF")


@contextmanager
def opened(file: File) -> Iterator[dict[str, Variable]]:
    """Each page may have a place of its own, so each is a variable."""
    rasterio = load(file.path)
    with rasterio.Env(**_SETTINGS), ExitStack() as stack:

        def variable(name: str | Path) -> Variable:
            page = stack.enter_context(rasterio.open(name, driver="GTiff"))
            return Variable(page.shape, partial(_field, page))

        with rasterio.open(Path(file.path), driver="GTiff") as first:
            pages = {f"page{k}": variable(name) for k, name in enumerate(first.subdatasets, 1)}
        yield pages or {"data": variable(Path(file.path))}


def _field(file: Any) -> Field:
    kinds = zip(file.indexes, file.colorinterp, strict=True)
    bands = [number for number, kind in kinds if kind.name != "alpha"]
    crs, turn = file.crs, file.transform
    is_geographic = bool(crs and crs.is_geographic)
    unit, factor = _unit(crs)
    matrix = factor * np.array([[turn.e, turn.d], [turn.b, turn.a]])
    # The transform leads to the corner of a pixel.
    origin = factor * np.array([turn.f, turn.c]) + matrix.sum(axis=1) / 2
    affine = Affine(
        matrix, origin, (LATITUDE, LONGITUDE) if is_geographic else ("y", "x"), _PRECISION
    )
    axes = (affine.axis(number, count, unit) for number, count in enumerate(file.shape))
    dimensions = [Dimension("band", Axis(len(bands)), True), *(Dimension(a.name, a) for a in axes)]

    def read(index: Index) -> NDArray[Any]:
        if not isinstance(index[0], int):
            raise TypeError("bands are read one at a time")
        band = bands[index[0]]
        stored = file.read(band, masked=True)[index[1:]]
        declared = no_data_among((file.tags() | file.tags(band)).items())
        missing = np.ma.getmaskarray(stored) | marked(stored.data, declared)
        return unpacked(stored.data, missing, file.scales[band - 1], file.offsets[band - 1])

    def frame(index: Index, axes: tuple[Axis, ...]) -> Frame:
        if turn.is_identity and (file.gcps[0] or file.rpcs):
            raise unplaced("it is placed by control points, and not on a regular grid")
        code = crs and crs.to_epsg()
        system = f"EPSG:{code}" if code else (crs.to_proj4() or crs.to_wkt()) if crs else ""
        return affine.frame([number - 1 for number in kept(index)], axes, system)

    return Field(dimensions, read, frame)


def _unit(crs: Any) -> tuple[str, float]:
    """The unit that the grid is given, and what its coordinates are multiplied by for that."""
    if not crs:
        return "", 1.0
    name, size = crs.units_factor
    if crs.is_geographic:
        return DEGREE, 1.0 if unit_named(name) == DEGREE else math.degrees(size)
    return (unit_named(name), 1.0) if unit_named(name) in ("m", "km", "ft", "") else ("m", size)
