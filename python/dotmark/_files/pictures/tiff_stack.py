"""Which pages of a TIFF are the slices of its picture or volume, and in which order.

tifffile is made to save what it can from a damaged file: it logs the fault and goes on with
defaults. What is logged depends on its version and on the program, so the faults are sought here.
"""

import io
import json
import math
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

from tifffile import TiffFile, TiffPage, TiffPageSeries, TiffTag

from dotmark._errors import InputError
from dotmark._runtime.control import checkpoint

_ONE_OF_THEM = "save one of them on its own"
ONE_CHANNEL = f"{_ONE_OF_THEM}, or choose with --channel (in Python, channel=)"
_STRIP_OFFSETS = 273
_OME_FILE = re.compile(r"<(\w+:)?UUID\b[^>]*>([^<]*)</(?:\w+:)?UUID>")


@contextmanager
def open_tiff(data: bytes) -> Iterator[TiffFile]:
    with TiffFile(io.BytesIO(data)) as file:
        xml = file.ome_metadata or ""
        if len({match[2] for match in _OME_FILE.finditer(xml)}) != 1:
            yield file
            return
    # All slices are said to be in one file. That is this one, whatever it is called by now.
    with TiffFile(io.BytesIO(data), omexml=_OME_FILE.sub("", xml)) as file:
        yield file


def find_slices(
    file: TiffFile, *, with_channels: bool
) -> tuple[list[TiffPage], int, tuple[int, ...]]:
    """The pages in order; the number of slices, which may all follow the first page; and if those
    have channels, their shape with the channels as the second of three axes."""
    every_page = [_checked(file, page.aspage()) for page in file.pages]
    # Each page points to the next one. Where that is lost, tifffile stops as if at the end.
    file.filehandle.seek(file.pages.next_page_offset or 0)
    if file.filehandle.read(file.tiff.offsetsize) != bytes(file.tiff.offsetsize):
        raise ValueError(f"it ends early, after page {len(file.pages)}")
    pages = [page for page in every_page if _is_slice(page)] or every_page[:1]
    first = pages[0]
    for number, page in enumerate(pages, 1):
        if (page.shape, page.dtype) != (first.shape, first.dtype):
            raise InputError(
                f"page {number} is {page.shape} of {page.dtype}, but page 1 is {first.shape} of "
                f"{first.dtype}; the pages of a stack must be alike"
            )
        _check_segments(page, number)

    series = _only_series(file, with_channels)
    at = series.axes.find("C")
    has_channels = 0 <= at < series.axes.find("Y") and series.shape[at] > 1
    channels = (math.prod(series.shape[:at]), series.shape[at], -1) if has_channels else ()
    count = math.prod(series.shape) // first.size
    if count > len(pages):
        if len(pages) > 1 or not _has_slices_without_pages(first, series, count):
            raise ValueError(f"it describes a shape of {series.shape} but has {len(pages)} pages")
        return pages, count, channels
    return _in_ome_order(pages, series) if series.kind == "ome" else pages, len(pages), channels


def description(page: TiffPage) -> dict[str, Any] | None:
    """What tifffile has noted about the array that it saved, if it did."""
    text = page.shaped_description
    if text is None:
        return None
    return dict(json.loads(text)) if text.startswith("{") else {}


def _is_slice(page: TiffPage) -> bool:
    return not page.is_reduced and not page.is_mask


def _checked(file: TiffFile, page: TiffPage) -> TiffPage:
    """A tag that is passed over may be the one that says that the samples are floats."""
    checkpoint()
    layout = file.tiff
    file.filehandle.seek(page.offset)
    (count,) = struct.unpack(layout.tagnoformat, file.filehandle.read(layout.tagnosize))
    if len(page.tags) != count:
        for index in range(count):
            TiffTag.fromfile(file, offset=page.offset + layout.tagnosize + index * layout.tagsize)
    return page


def _check_segments(page: TiffPage, number: int) -> None:
    """Each strip or tile is in the file, or is left out on purpose: at 0, and of length 0."""
    starts = page.dataoffsets
    sizes = page.databytecounts
    # Some writers give 0 rows per strip for a single strip.
    count = math.prod(page.chunked) if page.is_tiled or page.rowsperstrip else 1
    is_whole = len(starts) == len(sizes) == count and all(
        bool(start) == bool(size) and start + size <= page.parent.filehandle.size
        for start, size in zip(starts, sizes, strict=True)
    )
    # Plain strips in a row are read by the size of the picture, whatever their own lengths.
    if not is_whole or (page.is_contiguous and any(starts) and not _has_room(page, page.nbytes)):
        raise ValueError(f"pixels of page {number} are missing")
    listed = page.tags.get(_STRIP_OFFSETS)
    if listed is not None and listed.count > count:
        raise ValueError(f"page {number} has more strips than its size allows")


def _has_room(page: TiffPage, length: int) -> bool:
    """Whether so many bytes follow the start of the pixels, before the tags or the file's end."""
    start = page.dataoffsets[0]
    return start + length <= (page.offset if page.offset > start else page.parent.filehandle.size)


def _only_series(file: TiffFile, with_channels: bool) -> TiffPageSeries:
    """The first series. Others are allowed only as slices that were saved one at a time."""
    every = [series for series in file.series if _is_slice(series.keyframe)] or file.series[:1]
    if every[0].kind in ("generic", "uniform"):
        _refuse_unused_description(file)
    are_slices = all(series.kind == "generic" for series in every) or (
        all(series.kind == "shaped" and series.size == series.keyframe.size for series in every)
        and len({series.name for series in every}) == 1
    )
    if len(every) > 1 and not are_slices:
        raise _several(f"{len(every)} series, the first of shape {every[0].shape}")
    for series in every:
        sizes = zip(series.axes, series.shape, strict=True)
        stacked = [axis for axis, size in sizes if size > 1 and axis not in "YXS"]
        if len(stacked) - ("C" in stacked) > 1:
            raise _several(f"axes {series.axes}, shape {series.shape}")
        if "C" in stacked and not with_channels:
            raise _several(f"axes {series.axes}, shape {series.shape}", ONE_CHANNEL)
    return every[0]


def _refuse_unused_description(file: TiffFile) -> None:
    """Where the description does not fit the pages, tifffile takes them as they come."""
    is_unused = file.is_shaped
    if file.is_imagej:
        sizes = file.imagej_metadata or {}
        is_unused |= all(
            sizes.get(key, 1) > 0 for key in ("images", "frames", "slices", "channels")
        )
    if file.is_ome:
        places = ElementTree.fromstring(file.ome_metadata or "").findall(".//{*}TiffData")
        is_unused |= bool(places) and len(file.pages) > 1
    if is_unused:
        raise ValueError("its pages do not fit its description")


def _has_slices_without_pages(page: TiffPage, series: TiffPageSeries, count: int) -> bool:
    """ImageJ saves a large stack so, and tifffile any with `truncate=True`."""
    is_meant = series.kind in ("imagej", "stk") or (description(page) or {}).get("truncated")
    return bool(is_meant and page.is_final and _has_room(page, count * page.nbytes))


def _in_ome_order(pages: list[TiffPage], series: TiffPageSeries) -> list[TiffPage]:
    by_offset = {page.offset: page for page in pages}
    ordered = [None if page is None else by_offset.pop(page.offset, None) for page in series.pages]
    if any(page is None for page in ordered):
        raise ValueError(f"it describes a shape of {series.shape} but lacks some of the slices")
    if by_offset:
        raise _several(f"{len(pages)} pages, of which its description has {len(ordered)}")
    return [page for page in ordered if page is not None]


def _several(what: str, remedy: str = _ONE_OF_THEM) -> InputError:
    return InputError(f"this holds several channels or stacks ({what}); {remedy}")
