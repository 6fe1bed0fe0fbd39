"""PNG, JPEG, BMP, GIF and WebP, through Pillow."""

import io
import struct
import zlib

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from dotmark._errors import InputError
from dotmark._files.picture import Picture, from_samples, require_room

# Pillow keeps one byte of each 16-bit colour sample, but can be told which. For each PNG colour
# type: a mode, and the raw modes that between them give every byte. Grey with alpha is four
# bytes, read at once as if they were four channels.
_DEEP_PNG = {
    0: ("LA", ["LA"]),
    2: ("RGB", ["RGB;16B", "RGB;16L"]),
    4: ("RGBA", ["RGBA"]),
    6: ("RGBA", ["RGBA;16B", "RGBA;16L"]),
}
_PNG_PALETTE = 3


def read_raster(data: bytes, kind: str) -> Picture:
    with Image.open(io.BytesIO(data), formats=[kind.upper()]) as image:
        # A JPEG's further frames are previews and depth maps.
        if kind != "JPEG" and (frames := getattr(image, "n_frames", 1)) > 1:
            raise InputError(f"this is an animation of {frames} frames; save one, or a TIFF stack")
        require_room((image.height, image.width), len(image.getbands()))
        picture = _from_png(image, data) if kind == "PNG" else from_pillow(image)
        return picture.upright(image.getexif().get(ExifTags.Base.Orientation))


def from_pillow(image: Image.Image) -> Picture:
    """For images of at most 8 bits a sample."""
    return from_samples(_samples(image), 255)


def _samples(image: Image.Image) -> NDArray[np.uint8]:
    return np.atleast_3d(np.asarray(image.convert("L" if image.mode in ("1", "L") else "RGBA")))


def _from_png(image: Image.Image, data: bytes) -> Picture:
    chunks = _png_chunks(data)
    depth, colour_type, _, _, interlaced = chunks[b"IHDR"][8:13]
    if colour_type == _PNG_PALETTE:
        return from_pillow(image)
    samples: NDArray[np.uint8 | np.uint16]
    if depth == 16:
        mode, raw_modes = _DEEP_PNG[colour_type]
        pixels = chunks[b"IDAT"]
        parts = [
            Image.frombytes(mode, image.size, pixels, "zip", raw, interlaced) for raw in raw_modes
        ]
        pairs = np.stack([np.asarray(part) for part in parts], axis=-1)
        samples = pairs.reshape(image.height, image.width, -1).view(">u2").astype(np.uint16)
    else:
        samples = np.atleast_3d(np.asarray(image.convert("L") if depth == 1 else image))
    white = int(np.iinfo(samples.dtype).max)
    picture = from_samples(samples, white)
    if b"tRNS" not in chunks or samples.shape[-1] in (2, 4):
        return picture
    # One colour stands for transparent. Pillow has stretched depths below 8 to 0..255.
    key = np.frombuffer(chunks[b"tRNS"], ">u2").astype(np.int64) * (white // (2**depth - 1))
    return Picture(picture.brightness, white, (samples != key).any(axis=-1).astype(np.float64))


def _png_chunks(data: bytes) -> dict[bytes, bytes]:
    """The contents by chunk type. Pillow does not test the checksums of the pixels."""
    parts: dict[bytes, list[bytes]] = {}
    start = 8
    while b"IEND" not in parts:
        end = start + 8 + int.from_bytes(data[start : start + 4], "big")
        if end + 4 > len(data):
            raise ValueError("it ends early")
        if (zlib.crc32(data[start + 4 : end]),) != struct.unpack_from(">I", data, end):
            raise ValueError("a checksum is wrong")
        parts.setdefault(data[start + 4 : start + 8], []).append(data[start + 8 : end])
        start = end + 4
    return {kind: b"".join(contents) for kind, contents in parts.items()}
