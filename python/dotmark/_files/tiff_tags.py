"""What a TIFF says of its values and their place, beside the pixels."""

from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray
from tifffile import TiffFile, TiffPage

from dotmark._files.no_data import marked, no_data_among
from dotmark._files.picture import Picture
from dotmark._space.axes import Axis, conversion, unit_named
from dotmark._space.frames import Frame

_GDAL_METADATA, _GDAL_NO_DATA = 42112, 42113
_TIE_POINTS, _TRANSFORMATION = 33922, 34264
_X_RESOLUTION, _Y_RESOLUTION = 282, 283
# ImageJ keeps a pixel size as a fraction with this denominator.
_IMAGEJ_PRECISION = 1e-6


def is_georeferenced(page: TiffPage) -> bool:
    return _TIE_POINTS in page.tags or _TRANSFORMATION in page.tags


def as_declared(picture: Picture, page: TiffPage, samples: NDArray[Any]) -> Picture:
    """With the cells that have no data, and GDAL's scale and offset. `samples` are as stored."""
    # GDAL writes these tags on the first page alone.
    tags = page.parent.pages.first.tags
    items = _gdal_items(tags.valueof(_GDAL_METADATA))
    values = no_data_among([("nodata", str(tags.valueof(_GDAL_NO_DATA, ""))), *items])
    missing = np.asarray(marked(samples, values).all(axis=-1)) if values else None
    scale, offset = (float(dict(items).get(name, x)) for name, x in (("scale", 1), ("offset", 0)))
    if (scale, offset) != (1, 0) and samples.shape[-1] == 1:
        picture = replace(picture, brightness=picture.brightness * scale + offset, white=None)
    return replace(picture, missing=missing)


def _gdal_items(text: object) -> list[tuple[str, str]]:
    try:
        items = ElementTree.fromstring(str(text or "")).findall("Item")
    except ElementTree.ParseError:
        return []
    roles = ((item.get("role"), item.get("name", "").upper(), item.text or "") for item in items)
    return [(role or name, text) for role, name, text in roles]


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
        axes.append(Axis(count, 0.0, size * factor, None, name, unit, _IMAGEJ_PRECISION))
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
