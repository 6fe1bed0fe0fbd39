"""What a TIFF says of its values and their place, beside the pixels."""

from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray
from tifffile import TiffFile, TiffPage

from dotmark._errors import InputError
from dotmark._files.no_data import gdal_items, marked, no_data_among
from dotmark._files.options import Channel
from dotmark._files.pictures.picture import Picture
from dotmark._space.axes import Axis, conversion, unit_named
from dotmark._space.frames import Frame

_GDAL_METADATA, _GDAL_NO_DATA = 42112, 42113
_TIE_POINTS, _TRANSFORMATION = 33922, 34264
_X_RESOLUTION, _Y_RESOLUTION = 282, 283
# ImageJ keeps a pixel size as a fraction with this denominator.
_IMAGEJ_PRECISION = 1e-6


def is_georeferenced(page: TiffPage) -> bool:
    return _TIE_POINTS in page.tags or _TRANSFORMATION in page.tags


def as_declared(
    picture: Picture, page: TiffPage, samples: NDArray[Any], channel: Channel
) -> Picture:
    """With the cells that have no data, and the scale and offset. `samples` are as stored."""
    # GDAL writes these tags on the first page alone, unless it appends a dataset.
    has_own = is_georeferenced(page) or _GDAL_METADATA in page.tags or _GDAL_NO_DATA in page.tags
    tags = page.tags if has_own else page.parent.pages.first.tags
    count, items = samples.shape[-1], gdal_items(tags.valueof(_GDAL_METADATA))
    is_one = count == 1 or (isinstance(channel, int) and channel < count)
    band = channel if isinstance(channel, int) and count > 1 else 0
    own = [(x.name, x.text) for x in items if not is_one or x.band in (None, str(band))]
    values = no_data_among([("nodata", str(tags.valueof(_GDAL_NO_DATA, ""))), *own])
    if values:
        gaps = marked(samples, values)
        missing = gaps[..., band] if is_one else (np.any if channel == "sum" else np.all)(gaps, -1)
        picture = replace(picture, missing=np.asarray(missing))
    scale, offset = _imagej_scale(page.parent) or (
        float(dict(own).get(name, x)) for name, x in (("scale", 1), ("offset", 0))
    )
    if all(float(x) == (name == "scale") for name, x in own if name in ("scale", "offset")) and (
        (scale, offset) == (1, 0)
    ):
        return picture
    if not is_one:
        raise InputError("each of its bands has a scale; choose one with --channel (channel=)")
    return replace(picture, brightness=picture.brightness * scale + offset, white=None)


def _imagej_scale(file: TiffFile) -> tuple[float, float] | None:
    """ImageJ keeps signed 16-bit values so, as a straight line from the stored ones."""
    noted = (file.is_imagej and file.imagej_metadata) or {}
    if "cf" not in noted:
        return None
    if noted["cf"] != 0:
        raise InputError(
            "its values are calibrated by a curve; to apply that, make it 32-bit in ImageJ"
        )
    return float(noted.get("c1", 1)), float(noted.get("c0", 0))


def masked_out(file: TiffFile, shape: tuple[int, ...]) -> NDArray[np.bool_] | None:
    """Where a mask page has zero, as GDAL marks cells without data."""
    pages = (page.aspage() for page in file.pages)
    masks = [page for page in pages if page.is_mask and not page.is_reduced and page.shape == shape]
    return masks[0].asarray() == 0 if len(masks) == 1 else None


def calibration(file: TiffFile, shape: tuple[int, ...]) -> Frame | None:
    """The voxel size that a microscope or ImageJ has noted. Dots per inch are only for printing."""
    sizes = _ome_sizes(file) if file.is_ome else _imagej_sizes(file) if file.is_imagej else {}
    names = "zyx"[-len(shape) :]
    if not all(name in sizes and 0 < sizes[name][0] < np.inf for name in names):
        return None
    unit, axes = sizes["x"][1], []
    for name, count in zip(names, shape, strict=True):
        size, own = sizes[name]
        if (factor := conversion(own, unit)) is None:
            return None
        # ImageJ notes the pixel at which the coordinate is zero.
        zero = (file.imagej_metadata or {}).get(f"{name}origin", 0)
        start = 0.0 - zero * size * factor if isinstance(zero, int | float) else 0.0
        axes.append(Axis(count, start, size * factor, None, name, unit, _IMAGEJ_PRECISION))
    return Frame(tuple(axes))


def _ome_sizes(file: TiffFile) -> dict[str, tuple[float, str]]:
    try:
        pixels = ElementTree.fromstring(file.ome_metadata or "").find(".//{*}Pixels")
        noted = {} if pixels is None else pixels.attrib
        keys = {name: f"PhysicalSize{name.upper()}" for name in "xyz"}
        return {
            name: (float(noted[key]), unit_named(noted.get(f"{key}Unit", "µm")))
            for name, key in keys.items()
            if key in noted
        }
    except (ElementTree.ParseError, ValueError):
        return {}


def _imagej_sizes(file: TiffFile) -> dict[str, tuple[float, str]]:
    noted, tags = file.imagej_metadata or {}, file.pages.first.tags
    if not (unit := unit_named(noted.get("unit"))):
        return {}
    sizes = {}
    if noted.get("frames", 1) == 1 and isinstance(step := noted.get("spacing", 1), (int, float)):
        sizes["z"] = abs(float(step)), unit_named(noted.get("zunit", unit))
    for name, code in (("x", _X_RESOLUTION), ("y", _Y_RESOLUTION)):
        fraction = tags.valueof(code)
        if isinstance(fraction, tuple) and len(fraction) == 2 and fraction[0]:
            sizes[name] = fraction[1] / fraction[0], unit_named(noted.get(f"{name}unit", unit))
    return sizes
