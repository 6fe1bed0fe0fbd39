"""PNG, through libpng, which keeps 16 bits of colour and notices missing rows."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from PIL.PngImagePlugin import PngImageFile

from dotmark._errors import InputError
from dotmark._files.options import Channel
from dotmark._files.pictures.picture import Picture, from_samples
from dotmark._files.pictures.raster import (
    check_size,
    exif_orientation,
    from_image,
    refuse_animation,
    to_samples,
)

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
# Width, height, bits of a sample, colour type, and whether the rows are interlaced.
_HEADER = struct.Struct(">IIBB2x?")
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
# Damage to these does not change the masses.
_NOTE_CHUNKS = b"eXIf tEXt zTXt iTXt tIME pHYs iCCP sRGB gAMA cHRM sBIT bKGD".split()
# The keywords of the text chunks in which Pillow looks for an orientation.
_EXIF_TEXTS = (b"exif\0", b"Raw profile type exif\0", b"XML:com.adobe.xmp\0")

_GREY, _RGB, _PALETTE, _GREY_ALPHA, _RGBA = 0, 2, 3, 4, 6
_SAMPLES = {_GREY: 1, _RGB: 3, _PALETTE: 1, _GREY_ALPHA: 2, _RGBA: 4}
# libpng takes no longer side.
_LONGEST_SIDE = 1_000_000


class _Chunk(NamedTuple):
    kind: bytes
    contents: memoryview
    framed: memoryview


def read(data: bytes, kind: str, channel: Channel) -> Picture:
    chunks = list(_chunks(data))
    if chunks[0].kind != b"IHDR":
        raise ValueError("it has no header")
    width, height, _, colour_type, _ = _HEADER.unpack(chunks[0].contents)
    if colour_type not in _SAMPLES:
        raise ValueError(f"there is no colour type {colour_type}")
    refuse_animation(_count_frames([chunk.kind for chunk in chunks]))
    check_size(height, width, _SAMPLES[colour_type])
    bare = _SIGNATURE + b"".join(chunk.framed for chunk in chunks if chunk.kind in _PIXEL_CHUNKS)
    is_long = max(width, height) > _LONGEST_SIDE
    samples = _decode_long(bare, chunks) if is_long else _decode(bare)
    if channel == "index" and colour_type == _PALETTE:
        with PngImageFile(io.BytesIO(bare)) as image:
            picture = from_image(image, channel)
    else:
        picture = from_samples(samples, int(np.iinfo(samples.dtype).max), channel)
    return picture.upright(_orientation(chunks))


def _chunks(data: bytes) -> Iterator[_Chunk]:
    view = memoryview(data)
    if not data.startswith(_SIGNATURE):
        raise ValueError("its first bytes are damaged")
    start = len(_SIGNATURE)
    kind = b""
    while kind != b"IEND":
        end = start + 8 + int.from_bytes(data[start : start + 4], "big")
        if end + 4 > len(data):
            raise ValueError("it ends early")
        kind = data[start + 4 : start + 8]
        if (zlib.crc32(view[start + 4 : end]),) == struct.unpack_from(">I", data, end):
            yield _Chunk(kind, view[start + 8 : end], view[start : end + 4])
        elif kind not in _NOTE_CHUNKS:
            raise ValueError("a checksum is wrong")
        start = end + 4


def _count_frames(kinds: list[bytes]) -> int:
    """An animation announces each frame, except a still picture that it has for old viewers."""
    if b"acTL" not in kinds or b"IDAT" not in kinds:
        return 1
    return 1 + kinds[kinds.index(b"IDAT") :].count(b"fcTL")


def _decode(bare: bytes) -> NDArray[Any]:
    """A palette becomes colours, a transparent colour alpha, and depths below 8 are stretched."""
    try:
        return np.atleast_3d(imagecodecs.png_decode(bare))
    except imagecodecs.PngError as error:
        raise ValueError(f"its pixels are damaged or missing ({error})") from error


def _decode_long(bare: bytes, chunks: list[_Chunk]) -> NDArray[Any]:
    """Through Pillow, as far as that reads the samples in full."""
    width, height, depth, colour_type, is_interlaced = _HEADER.unpack(chunks[0].contents)
    has_key = colour_type != _PALETTE and any(chunk.kind == b"tRNS" for chunk in chunks)
    if is_interlaced or has_key or (depth == 16 and colour_type != _GREY):
        raise InputError(
            f"with a side of over {_LONGEST_SIDE:,} pixels, a PNG cannot be interlaced, nor have "
            "a transparent colour or 16 bits of colour or alpha; save it as TIFF"
        )
    # Each row begins with a byte that names its filter.
    length = height * (1 + math.ceil(width * depth * _SAMPLES[colour_type] / 8))
    stream = b"".join(chunk.contents for chunk in chunks if chunk.kind == b"IDAT")
    if len(zlib.decompressobj().decompress(stream, length)) < length:
        raise ValueError("its pixels are damaged or missing")
    with PngImageFile(io.BytesIO(bare)) as image:
        return np.atleast_3d(np.asarray(image, np.uint16)) if depth == 16 else to_samples(image)


def _orientation(chunks: list[_Chunk]) -> object:
    """Pillow gets each chunk that may have one on its own, so that a bad one spoils no other."""
    texts = [
        chunk
        for chunk in chunks
        if chunk.kind in (b"tEXt", b"zTXt", b"iTXt")
        and bytes(chunk.contents[:80]).startswith(_EXIF_TEXTS)
    ]
    for chunk in [chunk for chunk in chunks if chunk.kind == b"eXIf"] + texts:
        dot = imagecodecs.png_encode(np.zeros((1, 1), np.uint8))
        # The header of any PNG ends at this byte.
        carrier = b"".join([dot[:33], chunk.framed, dot[33:]])
        with suppress(Exception), PngImageFile(io.BytesIO(carrier)) as image:
            if (orientation := exif_orientation(image)) is not None:
                return orientation
    return None
