"""FITS images, through Astropy. An image of the sky is placed in the plane of its projection, by
its intermediate world coordinates."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._files.fields.field import Affine, Field, Index, Variable, kept, unpacked, unplaced
from dotmark._files.fields.streams import unzipped
from dotmark._runtime.optional import require
from dotmark._space.axes import Axis, unit_named
from dotmark._space.conventions import Dimension
from dotmark._space.frames import Frame

# Headers are written with about this many digits.
_PRECISION = 1e4 * sys.float_info.epsilon
_require = partial(require, extra="fits", purpose="reading FITS")


def load(path: str) -> None:
    _require("astropy.io.fits")
    _require("astropy.wcs")


@contextmanager
def opened(path: str, expect: Callable[[int], None]) -> Iterator[dict[str, Variable]]:
    options = {"do_not_scale_image_data": True, "memmap": False}
    with unzipped(path, expect), _require("astropy.io.fits").open(path, **options) as file:
        names = [unit.name for unit in file]
        yield {
            unit.name if unit.name and names.count(unit.name) == 1 else str(number): Variable(
                unit.shape, partial(_field, file, unit)
            )
            for number, unit in enumerate(file)
            if unit.is_image and unit.shape
        }


def _field(file: Any, unit: Any) -> Field:
    header, shape = unit.header.copy(), tuple(map(int, unit.shape))

    def read(index: Index) -> NDArray[Any]:
        stored = unit.section[index]
        has_blank = stored.dtype.kind != "f" and "BLANK" in header
        missing = stored == header["BLANK"] if has_blank else False
        return unpacked(stored, missing, header.get("BSCALE", 1), header.get("BZERO", 0))

    if not any(key.startswith(("CDELT", "CD1_", "CD2_", "CTYPE", "CRVAL")) for key in header):
        names = list(map(_plain_name, range(len(shape))))[::-1]
        return Field([Dimension(name, Axis(n)) for name, n in zip(names, shape, strict=True)], read)
    dimensions, frame = _placement(_require("astropy.wcs").WCS(header, file), shape)
    return Field(dimensions, read, frame)


def _plain_name(number: int) -> str:
    return "xyz"[number] if number < 3 else str(number + 1)


def _placement(
    system: Any, shape: tuple[int, ...]
) -> tuple[list[Dimension], Callable[[Index, tuple[Axis, ...]], Frame]]:
    """FITS counts axes from the last of the array, and pixels from 1."""
    wcs, axes = system.wcs, len(shape)
    wcs.set()
    matrix, sky = system.pixel_scale_matrix, [k for k in (wcs.lng, wcs.lat) if k >= 0]
    reference = np.where(np.isin(range(wcs.naxis), sky), 0, wcs.crval)
    names = [kind.split("-")[0].lower() or _plain_name(k) for k, kind in enumerate(wcs.ctype)]
    origin = reference + matrix @ (1 - wcs.crpix)
    affine = Affine(matrix[:, :axes][:, ::-1], origin, tuple(names), _PRECISION)
    dimensions = []
    for column, count in enumerate(shape):
        axis = affine.axis(column, count, unit_named(str(wcs.cunit[affine.row(column)])))
        # Along the sky, the axes are those of a flat picture.
        plane = {wcs.lng: "x", wcs.lat: "y"}.get(affine.row(column), axis.name)
        dimensions.append(
            Dimension(axis.name, replace(axis, name=plane), axis.name in ("stokes", "time"))
        )

    def frame(index: Index, axes: tuple[Axis, ...]) -> Frame:
        rows = [affine.row(column) for column in kept(index)]
        if system.has_distortion:
            raise unplaced("its pixels are distorted, as its header says")
        if any(wcs.ctype[k][5:8].strip("-") for k in rows if k not in sky):
            raise unplaced("one of its axes is not linear")
        if not set(rows) & set(sky):
            return affine.frame(kept(index), axes)
        centre = ", ".join(f"{wcs.crval[k]:.9g}" for k in sky)
        terms = [*(wcs.ctype[k] for k in sky), f"about ({centre})", wcs.radesys]
        terms += [f"{wcs.equinox:g}"] * wcs.radesys.startswith("FK")
        terms += [f"{value:.9g}" for value in (wcs.lonpole, *(pv[2] for pv in wcs.get_pv()))]
        return affine.frame(kept(index), axes, " ".join(filter(None, terms)))

    return dimensions, frame
