"""FITS images, through Astropy. An image of the sky is placed in the plane of its projection, by
its intermediate world coordinates."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._files.fields.field import Affine, Field, File, Variable, kept, unpacked
from dotmark._runtime.optional import require
from dotmark._space.axes import Axis, unit_named
from dotmark._space.conventions import Dimension, unplaced
from dotmark._space.frames import Frame
from dotmark._space.labelled import Index

# Headers are written with about this many digits.
_PRECISION = 1e4 * sys.float_info.epsilon
# The codes of the standard for axes that are not linear, and those of AIPS.
_NOT_LINEAR = re.compile(r"....-(LOG|TAB|GR[IA]|[FWAV]2[FWAV])|FELO|MULTISPE")
_PLACE_CARD = re.compile(r"(CDELT|CTYPE|CRVAL|CRPIX|CROTA|CUNIT|CD|PC|PV)\d|RADESYS|EQUINOX")
_DISTORTED = re.compile(r"....-(TNX|ZPX|TPD|TPU)")
_DISTORTION_CARD = re.compile(r"C[PQ]DIS\d|D2IM(DIS\d|EXT)|AMD[XY]1$")
_require = partial(require, extra="fits", purpose="reading FITS")


def load(path: str) -> None:
    _require("astropy.io.fits")
    _require("astropy.wcs")


@contextmanager
def opened(file: File) -> Iterator[dict[str, Variable]]:
    """An extension goes by its name, by its number, and by its name and version, as `SCI,2`."""
    options = {"do_not_scale_image_data": True, "memmap": False}
    with _require("astropy.io.fits").open(file.path, **options) as units:
        names, variables = [unit.name for unit in units], {}
        versions = [f"{unit.name},{unit.ver}" for unit in units]
        for number, unit in enumerate(units):
            own = [unit.name] * (bool(unit.name) and names.count(unit.name) == 1)
            own += [versions[number]] * (bool(unit.name) and versions.count(versions[number]) == 1)
            own += [str(number)]
            if unit.is_image and unit.shape:
                field = partial(_field, units, unit)
                variables[own[0]] = Variable(unit.shape, field, other_names=tuple(own[1:]))
        yield variables


def _field(file: Any, unit: Any) -> Field:
    header, shape = unit.header.copy(), tuple(map(int, unit.shape))

    def read(index: Index) -> NDArray[Any]:
        stored = unit.section[index]
        has_blank = stored.dtype.kind != "f" and "BLANK" in header
        missing = stored == header["BLANK"] if has_blank else False
        return unpacked(stored, missing, header.get("BSCALE", 1), header.get("BZERO", 0))

    if header.get("INHERIT") is True and not _states_place(header):
        header.update({key: x for key, x in file[0].header.items() if _PLACE_CARD.match(key)})
    if not _states_place(header):
        names = list(map(_plain_name, range(len(shape))))[::-1]
        return Field([Dimension(name, Axis(n)) for name, n in zip(names, shape, strict=True)], read)
    dimensions, frame = _placement(_require("astropy.wcs").WCS(header, file), header, shape)
    return Field(dimensions, read, frame)


def _states_place(header: Any) -> bool:
    """Some cards say nothing while they have their default."""
    for key in header:
        if key.startswith(("CDELT", "CD1_", "CD2_", "CTYPE", "CRVAL", "PLTRAH")):
            return True
        if (pair := re.fullmatch(r"PC0*(\d)_?0*(\d)", key)) and header[key] != (pair[1] == pair[2]):
            return True
        if re.fullmatch(r"(CRPIX|CROTA)\d", key) and header[key]:
            return True
    return False


def _is_distorted(system: Any, header: Any) -> bool:
    """Astropy knows only some kinds, and passes over the others."""
    kinds = [str(header.get(f"CTYPE{k}", "")) for k in range(1, system.naxis + 1)]
    terms = {key: header[key] for key in header if re.fullmatch(r"PV\d_\d+", key) and header[key]}
    # The gnomonic projection has no parameters. SCAMP gives it those of a polynomial.
    of_polynomial = any(int(key[2]) == system.wcs.lat + 1 or int(key[4:]) > 4 for key in terms)
    is_polynomial = any(x[5:] == "TPV" or (x[5:] == "TAN" and of_polynomial) for x in kinds)
    is_identity = all(key.endswith("_1") and value == 1 for key, value in terms.items())
    return bool(
        system.has_distortion
        or (is_polynomial and not is_identity)
        or any(map(_DISTORTED.match, kinds))
        or any(map(_DISTORTION_CARD.match, header))
    )


def _plain_name(number: int) -> str:
    return "xyz"[number] if number < 3 else str(number + 1)


def _placement(
    system: Any, header: Any, shape: tuple[int, ...]
) -> tuple[list[Dimension], Callable[[Index, tuple[Axis, ...]], Frame]]:
    """FITS counts axes from the last of the array, and pixels from 1."""
    wcs, axes = system.wcs, len(shape)
    wcs.set()
    matrix, sky = system.pixel_scale_matrix, [k for k in (wcs.lng, wcs.lat) if k >= 0]
    reference = np.where(np.isin(range(wcs.naxis), sky), 0, wcs.crval)
    kinds = [kind.split("-")[0].lower() for kind in wcs.ctype]
    is_telling = [x not in ("", "linear", "pixel") and kinds.count(x) == 1 for x in kinds]
    names = [x if is_telling[k] else _plain_name(k) for k, x in enumerate(kinds)]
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
        if _is_distorted(system, header):
            raise unplaced("its pixels are distorted, as its header says")
        is_logarithmic = header.get("DC-FLAG") == 1 and 0 in rows  # As IRAF says it.
        if is_logarithmic or any(_NOT_LINEAR.match(wcs.ctype[k]) for k in rows if k not in sky):
            raise unplaced("one of its axes is not linear")
        if not set(rows) & set(sky):
            return replace(affine.frame(kept(index), axes), offset=None)
        centre = ", ".join(f"{wcs.crval[k]:.9g}" for k in sky)
        terms = [*(wcs.ctype[k] for k in sky), f"about ({centre})", wcs.radesys]
        terms += [f"{wcs.equinox:g}"] * wcs.radesys.startswith("FK")
        terms += [f"{value:.9g}" for value in (wcs.lonpole, *(pv[2] for pv in wcs.get_pv()))]
        return affine.frame(kept(index), axes, " ".join(filter(None, terms)))

    return dimensions, frame
