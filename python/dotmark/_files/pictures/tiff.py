"""TIFF pictures and stacks, through tifffile."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, TIFF, TiffFile, TiffPage

from dotmark._checks import MAX_BINS
from dotmark._errors import InputError
from dotmark._files.options import Channel
from dotmark._files.pictures.jpeg import decode_whole
from dotmark._files.pictures.picture import Picture, from_samples, of_channel, require_room
from dotmark._files.pictures.raster import from_image, open_picture, to_samples
from dotmark._files.pictures.tiff_stack import ONE_CHANNEL, description, find_slices, open_tiff
from dotmark._files.pictures.tiff_tags import as_declared, calibration, is_georeferenced, masked_out
from dotmark._runtime.control import checkpoint

_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.PALETTE)
_ALPHA = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
# The three fax codecs, which only the newest imagecodecs has, and the old kind of JPEG.
_PILLOW_CODECS = (2, 3, 4, 6)
_ORIENTATION = 274
# An array up to this size is as likely a small volume as a photograph.
_SMALL_PIXELS = 64 * 64


def read(data: bytes, kind: str, channel: Channel) -> Picture:
    """A picture with two axes, or a stack with the page as the first of three."""
    with _without_logging(), open_tiff(data) as file:
        pages, count, channels = find_slices(file, with_channels=channel is not None)
        first, within = pages[0], None if channels else channel
        require_room((count, *first.shaped[1:4]), first.samplesperpixel)
        if count > len(pages):
            slices = [_read_run(first, count, data, within)]
        else:
            slices = [_read_page(page, data, within) for page in pages]
        if channel is None:
            _refuse_slices_as_colours(first, count, slices[0])
        picture = _stack(_as_they_look(slices, pages))
        if channels and channel is not None:
            stacks = picture.brightness.reshape(*channels, *picture.brightness.shape[-2:])
            chosen = of_channel(np.moveaxis(stacks, 1, -1), picture.white, channel)
            if picture.missing is not None:
                gaps = np.moveaxis(picture.missing.reshape(stacks.shape), 1, -1)
                chosen = replace(chosen, missing=of_channel(gaps, None, channel).brightness > 0)
            picture = _stack([chosen])
        if picture.missing is None:
            picture = replace(picture, missing=masked_out(file, picture.brightness.shape))
        frame = calibration(file, picture.brightness.shape)
        return replace(picture, frame=frame, has_place=bool(frame) or is_georeferenced(first))


def is_geotiff(stream: IO[bytes]) -> bool:
    with _without_logging(), TiffFile(stream, name="") as file:
        return is_georeferenced(file.pages.first)


@contextmanager
def _without_logging() -> Iterator[None]:
    """What matters of tifffile's complaints about this thread's file is raised as an error."""
    thread = threading.get_ident()

    def is_of_other_thread(record: logging.LogRecord) -> bool:
        return threading.get_ident() != thread

    # Older versions log under the name of the module.
    loggers = [logging.getLogger("tifffile"), logging.getLogger("tifffile.tifffile")]
    for logger in loggers:
        logger.addFilter(is_of_other_thread)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_of_other_thread)


def _refuse_slices_as_colours(page: TiffPage, count: int, picture: Picture) -> None:
    """Unless told otherwise, tifffile takes an axis of length 3 or 4 for the colours."""
    noted = description(page)
    if noted is None or page.photometric != PHOTOMETRIC.RGB:
        return
    if page.planarconfig == PLANARCONFIG.SEPARATE:
        raise InputError(
            f"its {page.samplesperpixel} planes may be colours or slices, since tifffile marks "
            "short stacks as colour; save a stack with photometric='minisblack', or colours "
            "along the last axis"
        )
    if count * page.imagedepth > 1 or "axes" in noted or page.bitspersample <= 8:
        return
    if page.imagelength * page.imagewidth <= _SMALL_PIXELS or picture.opacity is not None:
        raise InputError(
            f"the last axis of its shape {page.shape} may be colours or part of a volume, since "
            "tifffile marks a short axis as colour; save a volume with "
            "photometric='minisblack', or colours with metadata={'axes': 'YXS'}"
        )


def _as_they_look(slices: list[Picture], pages: list[TiffPage]) -> list[Picture]:
    """Where white is zero and the depth fixes no black, that is the whole stack's largest value."""
    negatives = [index for index, page in enumerate(pages) if _is_negative(page)]
    positives = list(slices)
    if negatives:
        largest = np.max([slices[index].brightness.max() for index in negatives])
        for index in negatives:
            part = slices[index]
            black = largest if part.white is None else part.white
            positives[index] = replace(part, brightness=black - part.brightness)
    return positives


def _is_negative(page: TiffPage) -> bool:
    """Whether white is zero in what `_read_page` returns. Pillow inverts on its own."""
    is_marked = page.photometric == PHOTOMETRIC.MINISWHITE and not page.parent.is_imagej
    return is_marked and not _needs_pillow(page)


def _stack(slices: list[Picture]) -> Picture:
    def join(arrays: list[NDArray[Any]]) -> NDArray[Any]:
        parts = [array.reshape(-1, *array.shape[-2:]) for array in arrays]
        stack = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return stack[0] if len(stack) == 1 else stack

    opacity = None
    if any(part.opacity is not None for part in slices):
        ones = np.ones(slices[0].brightness.shape)
        opacity = join([ones if part.opacity is None else part.opacity for part in slices])
    missing = None
    if any(part.missing is not None for part in slices):
        none = np.zeros(slices[0].brightness.shape, np.bool_)
        missing = join([none if part.missing is None else part.missing for part in slices])
    return Picture(join([part.brightness for part in slices]), slices[0].white, opacity, missing)


def _read_run(page: TiffPage, count: int, data: bytes, channel: Channel) -> Picture:
    """Plain slices that follow one another, of which only the first has tags."""
    stored = np.dtype(page.dtype).newbyteorder(page.parent.byteorder)
    samples = np.frombuffer(data, stored, count * page.size, page.dataoffsets[0])
    planes = samples.astype(page.dtype).reshape(count, *page.shaped)
    return _from_planes(page, planes.swapaxes(0, 1), channel)


def _read_page(page: TiffPage, data: bytes, channel: Channel) -> Picture:
    checkpoint()
    if page.compression == COMPRESSION.JPEG:
        _check_jpeg(page, data)
    if _needs_pillow(page):
        return _read_with_pillow(page, data, channel)
    if not any(page.databytecounts):
        return _from_planes(page, np.full(page.shaped, page.nodata, page.dtype), channel)
    return _from_planes(page, page.asarray(maxworkers=1).reshape(page.shaped), channel)


def _check_jpeg(page: TiffPage, data: bytes) -> None:
    """Each strip or tile is a JPEG, whose tables may be kept in a tag, as a JPEG of their own."""
    tables = (page.jpegtables or b"").removesuffix(b"\xff\xd9")
    for start, size in zip(page.dataoffsets, page.databytecounts, strict=True):
        if size:
            decode_whole(tables + data[start : start + size])


def _from_planes(page: TiffPage, planes: NDArray[Any], channel: Channel) -> Picture:
    # Either the first axis or the last has the samples of a pixel; the other has length 1.
    shape = (-1, page.imagelength, page.imagewidth, page.samplesperpixel)
    pixels = (planes if len(planes) == 1 else np.moveaxis(planes, 0, -1)).reshape(shape)
    picture = as_declared(_interpret(page, pixels, channel), page, pixels, channel)
    return picture.upright(page.tags.valueof(_ORIENTATION))


def _needs_pillow(page: TiffPage) -> bool:
    if page.compression in _PILLOW_CODECS or page.compression not in TIFF.DECOMPRESSORS:
        return True
    is_cmyk = page.photometric == PHOTOMETRIC.SEPARATED and page.samplesperpixel == 4
    if is_cmyk and page.bitspersample == 8:
        return page.compression == COMPRESSION.JPEG
    return page.photometric not in (*_GREY, PHOTOMETRIC.RGB)


def _read_with_pillow(page: TiffPage, data: bytes, channel: Channel) -> Picture:
    """For fax compression and rarer colour spaces. Pillow turns it upright."""
    colours = getattr(page.photometric, "name", page.photometric)
    codec = getattr(page.compression, "name", page.compression)
    fault = f"this TIFF ({page.bitspersample} bits, colours {colours}, compression {codec})"
    remedy = "save it as grey or RGB, with LZW, Deflate or no compression"
    if page.bitspersample > 8:
        raise InputError(f"{fault} cannot be read at full depth; {remedy}")
    try:
        with open_picture(data, "TIFF") as image, _without_size_warning(page):
            image.seek(page.index)
            return from_image(image, channel)
    except (OSError, SyntaxError) as error:
        raise InputError(
            f"{fault} is damaged, or Pillow has no decoder for it; {remedy}"
        ) from error


@contextmanager
def _without_size_warning(page: TiffPage) -> Iterator[None]:
    """Pillow applies its own limit as it unpacks a TIFF. Filters are global, so rarely touched."""
    if page.imagelength * page.imagewidth <= MAX_BINS:
        yield
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        yield


def _interpret(page: TiffPage, samples: NDArray[Any], channel: Channel) -> Picture:
    if samples.dtype.kind not in "biuf":
        raise InputError(f"the pixels must be real numbers, not {samples.dtype}")
    if page.photometric == PHOTOMETRIC.SEPARATED:
        return _from_inks(samples, channel)
    colours = 1 if page.photometric in _GREY else 3
    alpha = page.extrasamples[0] if page.extrasamples else None
    used = colours + (alpha in _ALPHA)
    if colours == 1 and samples.shape[-1] > used:
        if channel is not None:
            return of_channel(samples, None, channel)
        raise InputError(f"this holds {samples.shape[-1]} channels; {ONE_CHANNEL}")
    samples = samples[..., :used]

    # In ImageJ the stored values are the measurement; a palette is only a way to look at them.
    if page.photometric == PHOTOMETRIC.PALETTE and not page.parent.is_imagej:
        return _through_palette(page, samples, channel)
    white = 2**page.bitspersample - 1
    if white in (1, 3, 15):  # Stretched as Pillow stretches it, so that all formats agree.
        samples, white = samples * np.uint8(255 // white), 255
    if samples.dtype.kind != "u" or white > 65535:
        white = None
    return from_samples(samples, white, channel, premultiplied=alpha == EXTRASAMPLE.ASSOCALPHA)


def _from_inks(samples: NDArray[np.uint8], channel: Channel) -> Picture:
    size = (samples.shape[2], samples.shape[0] * samples.shape[1])
    colours = to_samples(Image.frombytes("CMYK", size, samples.tobytes()))
    return from_samples(colours.reshape(*samples.shape[:-1], -1), 255, channel)


def _through_palette(page: TiffPage, samples: NDArray[Any], channel: Channel) -> Picture:
    opacity = from_samples(samples, 2**page.bitspersample - 1).opacity
    if channel == "index":
        return Picture(samples[..., 0], None, opacity)
    palette = np.asarray(page.colormap).T
    # The entries have 16 bits, which most writers fill from 8 by a factor of 257, 256 or 1.
    for factor in (257, 256, 1):
        if not (palette % factor).any() and palette.max() <= 255 * factor:
            palette = (palette // factor).astype(np.uint8)
            break
    picture = from_samples(
        palette.take(samples[..., 0], axis=0), int(np.iinfo(palette.dtype).max), channel
    )
    return Picture(picture.brightness, picture.white, opacity)
