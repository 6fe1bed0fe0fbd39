"""TIFF pictures and stacks, through tifffile."""

import io
import logging
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from tifffile import EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, TiffFile, TiffPage

from dotmark._errors import InputError
from dotmark._files.picture import Picture, from_samples, require_room
from dotmark._files.raster import from_pillow
from dotmark._files.tiff_codecs import can_decompress, decompress

_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.PALETTE)
_ALPHA = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)


def read_tiff(data: bytes) -> Picture:
    """A picture with two axes, or a stack with the page as the first of three."""
    with _raising_logged_errors(), TiffFile(io.BytesIO(data)) as file:
        pages = [page.aspage() for page in file.pages]
        pages = [page for page in pages if not page.is_reduced and not page.is_mask] or pages[:1]
        _check_stack(file, pages)
        require_room((len(pages), *pages[0].shaped[1:4]), pages[0].samplesperpixel)
        slices = [_read_page(page, data) for page in pages]

    def join(arrays: list[NDArray[Any]]) -> NDArray[Any]:
        stack = np.concatenate([array.reshape(-1, *array.shape[-2:]) for array in arrays])
        return stack[0] if len(stack) == 1 else stack

    opacity = None
    if any(part.opacity is not None for part in slices):
        ones = np.ones(slices[0].brightness.shape)
        opacity = join([ones if part.opacity is None else part.opacity for part in slices])
    return Picture(join([part.brightness for part in slices]), slices[0].white, opacity)


@contextmanager
def _raising_logged_errors() -> Iterator[None]:
    """Where a file is damaged, tifffile often logs an error and goes on with what it has."""
    errors = []
    thread = threading.get_ident()

    def intercept(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return record.thread != thread

    logger = logging.getLogger("tifffile")
    logger.addFilter(intercept)
    try:
        yield
    finally:
        logger.removeFilter(intercept)
    if errors:
        raise ValueError(errors[0])


def _check_stack(file: TiffFile, pages: list[TiffPage]) -> None:
    """The pages must be the slices of one volume, and all of them."""
    # Each page points to the next one. Where that is lost, tifffile stops as if at the end.
    file.filehandle.seek(file.pages.next_page_offset or 0)
    if file.filehandle.read(file.tiff.offsetsize) != bytes(file.tiff.offsetsize):
        raise ValueError(f"it ends early, after page {len(file.pages)}")
    first = pages[0]
    for number, page in enumerate(pages, 1):
        if (page.shape, page.dtype) != (first.shape, first.dtype):
            raise InputError(
                f"page {number} is {page.shape} of {page.dtype}, but page 1 is {first.shape} of "
                f"{first.dtype}; the pages of a stack must be alike"
            )
        if not all(page.databytecounts) or any(
            start + size > file.filehandle.size
            for start, size in zip(page.dataoffsets, page.databytecounts, strict=True)
        ):
            raise ValueError(f"pixels of page {number} are missing")
    series = file.series[0]
    stacked = [
        a for a, n in zip(series.axes, series.shape, strict=True) if n > 1 and a not in "YXS"
    ]
    if len(stacked) > 1 or "C" in stacked or (file.is_ome and len(file.series) > 1):
        raise InputError(
            f"this holds several channels or stacks (axes {series.axes}, shape {series.shape}); "
            "save one of them on its own"
        )
    if math.prod(series.shape) > len(pages) * first.size:
        raise ValueError(f"it describes a shape of {series.shape} but has {len(pages)} pages")
    is_planar = first.planarconfig == PLANARCONFIG.SEPARATE
    if file.is_shaped and is_planar and first.photometric == PHOTOMETRIC.RGB:
        raise InputError(
            f"its {first.samplesperpixel} planes may be colours or slices, since tifffile marks "
            "short stacks as colour; save a stack with photometric='minisblack', or colours "
            "along the last axis"
        )


def _read_page(page: TiffPage, data: bytes) -> Picture:
    if page.photometric in (*_GREY, PHOTOMETRIC.RGB):
        try:
            samples = page.asarray(maxworkers=1).reshape(page.shaped)
        except (ValueError, KeyError, ImportError, NotImplementedError):  # It lacks a codec.
            if not can_decompress(page):
                return _read_with_pillow(page, data)
            samples = decompress(page, data)
        # Either the first axis or the last has the samples of a pixel; the other has length 1.
        pixels = np.moveaxis(samples, 0, -1).reshape(*page.shaped[1:4], -1)
        return _interpret(page, pixels).upright(page.tags.valueof("Orientation"))
    return _read_with_pillow(page, data)


def _read_with_pillow(page: TiffPage, data: bytes) -> Picture:
    """For JPEG and fax compression, packed bits and print colours. Pillow turns it upright."""
    if page.bitspersample > 8:
        raise InputError(
            f"this TIFF ({page.bitspersample} bits, {page.photometric!r}, {page.compression!r}) "
            "cannot be read at full depth; save it as uncompressed grey or RGB, or, if it is "
            "grey or RGB, install the package imagecodecs"
        )
    with Image.open(io.BytesIO(data), formats=["TIFF"]) as image:
        image.seek(page.index)
        return from_pillow(image)


def _interpret(page: TiffPage, samples: NDArray[Any]) -> Picture:
    if samples.dtype.kind not in "biuf":
        raise InputError(f"the pixels must be real numbers, not {samples.dtype}")
    colours = 1 if page.photometric in _GREY else 3
    alpha = page.extrasamples[0] if page.extrasamples else None
    used = colours + (alpha in _ALPHA)
    if colours == 1 and samples.shape[-1] > used:
        raise InputError(f"this holds {samples.shape[-1]} channels; save one of them on its own")
    samples = samples[..., :used]

    # In ImageJ the stored values are the measurement; a palette is only a way to look at them.
    photometric = PHOTOMETRIC.MINISBLACK if page.parent.is_imagej else page.photometric
    if photometric == PHOTOMETRIC.PALETTE:
        return _through_palette(page, samples)
    white = 2**page.bitspersample - 1
    if white < 255:  # Stretched as Pillow stretches it, so that all formats agree.
        samples, white = samples * np.uint8(255 // white), 255
    if samples.dtype.kind != "u" or white > 65535:
        white = None
    picture = from_samples(samples, white, premultiplied=alpha == EXTRASAMPLE.ASSOCALPHA)
    if photometric == PHOTOMETRIC.MINISWHITE:
        brightness = Picture(picture.brightness, white).masses(invert=True)
        return Picture(brightness, white, picture.opacity)
    return picture


def _through_palette(page: TiffPage, samples: NDArray[Any]) -> Picture:
    palette = np.asarray(page.colormap).T
    # The entries have 16 bits, which most writers fill from 8 by a factor of 257, 256 or 1.
    for factor in (257, 256, 1):
        if not (palette % factor).any() and palette.max() <= 255 * factor:
            palette = (palette // factor).astype(np.uint8)
            break
    picture = from_samples(palette.take(samples[..., 0], axis=0), int(np.iinfo(palette.dtype).max))
    opacity = from_samples(samples, 2**page.bitspersample - 1).opacity
    return Picture(picture.brightness, picture.white, opacity)
