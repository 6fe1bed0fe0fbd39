"""Decompressing TIFF pages that tifffile can only read with the large package imagecodecs.

Pillow has the codecs, but narrows or misreads deep samples. So it gets each strip or tile dressed
up as a picture of plain bytes, and the samples are put together here.
"""

import io
import struct
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from tifffile import COMPRESSION, PREDICTOR, TiffPage

# The codecs that work on bytes, whatever those stand for.
_BYTE_CODECS = (
    COMPRESSION.LZW,
    COMPRESSION.ADOBE_DEFLATE,
    COMPRESSION.DEFLATE,
    COMPRESSION.PACKBITS,
    COMPRESSION.LZMA,
    COMPRESSION.ZSTD,
)
_PREDICTORS = (PREDICTOR.NONE, PREDICTOR.HORIZONTAL, PREDICTOR.FLOATINGPOINT)


def can_decompress(page: TiffPage) -> bool:
    return (
        page.compression in _BYTE_CODECS
        and page.predictor in _PREDICTORS
        and page.bitspersample in (8, 16, 32, 64)
        and page.imagedepth == page.fillorder == 1
    )


def decompress(page: TiffPage, data: bytes) -> NDArray[Any]:
    """The samples, in the shape `page.shaped`."""
    planes, _, height, width, samples = page.shaped
    rows, columns = (
        (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, width)
    )
    dtype = np.dtype(page.dtype).newbyteorder(page.parent.byteorder)
    result = np.empty(page.shaped, page.dtype)
    corners = product(range(planes), range(0, height, rows), range(0, width, columns))
    for (plane, top, left), start, size in zip(
        corners, page.dataoffsets, page.databytecounts, strict=True
    ):
        part = result[plane, 0, top : top + rows, left : left + columns]
        shape = len(part), columns * samples * dtype.itemsize
        raw = _decompress_bytes(data[start : start + size], page.compression, shape)
        part[...] = _undo_predictor(raw, page.predictor, dtype, samples)[:, : part.shape[1]]
    return result


def _decompress_bytes(segment: bytes, codec: int, shape: tuple[int, int]) -> NDArray[np.uint8]:
    # Width, height, bits, codec, black is zero, start of the strip, its rows, its length.
    tags = {256: shape[1], 257: shape[0], 258: 8, 259: codec, 262: 1}
    tags |= {273: 8, 278: shape[0], 279: len(segment)}
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    head = b"II*\0" + struct.pack("<I", 8 + len(segment))
    file = head + segment + struct.pack("<H", len(tags)) + entries + bytes(4)
    with Image.open(io.BytesIO(file), formats=["TIFF"]) as image:
        image.load()
        return np.asarray(image)


def _undo_predictor(
    raw: NDArray[np.uint8], predictor: int, dtype: np.dtype[Any], samples: int
) -> NDArray[Any]:
    """From rows of bytes to rows of pixels. A predictor stores differences, which wrap around."""
    rows, size = len(raw), dtype.itemsize
    if predictor == PREDICTOR.FLOATINGPOINT:
        # A row holds the highest byte of every number, then the next of each, and so on.
        summed = raw.reshape(rows, -1, samples).cumsum(axis=1, dtype=np.uint8)
        numbers = np.ascontiguousarray(summed.reshape(rows, size, -1).swapaxes(1, 2))
        return numbers.view(dtype.newbyteorder(">")).reshape(rows, -1, samples)
    pixels = raw.view(dtype).reshape(rows, -1, samples)
    if predictor == PREDICTOR.HORIZONTAL:
        native = pixels.astype(dtype.newbyteorder("="))
        return native.view(f"u{size}").cumsum(axis=1, dtype=f"u{size}").view(native.dtype)
    return pixels
