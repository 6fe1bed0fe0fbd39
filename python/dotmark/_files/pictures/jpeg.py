"""JPEG. Where pixels are missing, libjpeg makes them up and only warns, which Pillow ignores."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import simplejpeg
from numpy.typing import NDArray

from dotmark._files.options import Channel
from dotmark._files.pictures.picture import Picture, from_samples
from dotmark._files.pictures.raster import exif_orientation, open_picture, to_samples

_START, _END = b"\xff\xd8", b"\xff\xd9"
# Within a scan, 0xff is followed by 0 or is a restart marker. Before a marker it may be repeated.
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
_SCAN = 0xDA
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_SEQUENTIAL_FRAMES = (0xC0, 0xC1, 0xC9)
_PROGRESSIVE_FRAMES = (0xC2, 0xC6, 0xCA, 0xCE)
_JFIF, _ADOBE = 0xE0, 0xEE
_NOTES = {*range(0xE0, 0xF0), 0xFE} - {_ADOBE}
_PLAIN_JFIF = b"\xff\xe0\x00\x10JFIF\x00\x01\x01\x00\x00\x01\x00\x01\x00\x00"

# The warnings of libjpeg after which it makes up pixels.
_LOSS = re.compile(r"premature end|bad \w+ code|instead of RST|progression sequence", re.I)


class _Segment(NamedTuple):
    code: int
    contents: bytes
    framed: bytes
    """With its marker and length, and for a scan with the coded pixels that follow."""


def read(data: bytes, kind: str, channel: Channel) -> Picture:
    """The first frame: further ones are previews and depth maps."""
    with open_picture(data, "JPEG") as image:
        samples = decode_whole(data, {"L": "GRAY", "RGB": "RGB"}.get(image.mode))
        picture = from_samples(to_samples(image) if samples is None else samples, 255, channel)
        return picture.upright(exif_orientation(image))


def decode_whole(data: bytes, colours: str | None = None) -> NDArray[np.uint8] | None:
    """Raise if pixels are missing. The samples as GRAY or RGB, if asked for and to be had here."""
    segments = list(_segments(data))
    _check_scans(segments)
    # Only the first warning is reported, so whatever may cause a harmless one is left out.
    is_sequential = any(segment.code in _SEQUENTIAL_FRAMES for segment in segments)
    bare = b"".join([_START, *(_essence(segment, is_sequential) for segment in segments), _END])
    try:
        if colours is not None:
            return np.asarray(simplejpeg.decode_jpeg(bare, colours, strict=True))
        is_print = simplejpeg.decode_jpeg_header(bare)[2] in ("CMYK", "YCCK")
        colours = "CMYK" if is_print else "GRAY"
        simplejpeg.decode_jpeg(bare, colours, min_height=1, min_width=1, strict=True)
    except (ValueError, KeyError) as error:
        if _LOSS.search(str(error)):
            raise ValueError(f"its pixels are damaged or missing ({error})") from error
    return None


def _segments(data: bytes) -> Iterator[_Segment]:
    marker = _MARKER.search(data)
    while marker is not None:
        if marker[0] == _END:
            return
        start = marker.start()
        code = data[start + 1]
        end = start + 2 + max(2, int.from_bytes(data[start + 2 : start + 4], "big"))
        marker = _MARKER.search(data, end)
        stop = end if code != _SCAN else len(data) if marker is None else marker.start()
        yield _Segment(code, data[start + 4 : end], data[start:stop])


def _essence(segment: _Segment, is_sequential: bool) -> bytes:
    if segment.code == _SCAN and is_sequential:
        # Such a scan has all frequencies in full, but some cameras leave the fields at 0.
        end = 4 + len(segment.contents)
        return b"".join([segment.framed[: end - 3], bytes([0, 63, 0]), segment.framed[end:]])
    if segment.code == _JFIF and segment.contents.startswith(b"JFIF\0"):
        return _PLAIN_JFIF  # It says that the colours are YCbCr.
    return b"" if segment.code in _NOTES else segment.framed


def _check_scans(segments: list[_Segment]) -> None:
    """Each colour's 64 frequencies come in some scan, down to the last bit (ITU-T T.81, B.2)."""
    missing: set[tuple[int, int]] = set()
    is_progressive = False
    for code, contents, _ in segments:
        if code in _FRAMES:
            is_progressive = code in _PROGRESSIVE_FRAMES
            missing = {(colour, frequency) for colour in contents[6::3] for frequency in range(64)}
        elif code == _SCAN and len(contents) >= 6:
            low, high, bits = contents[-3:] if is_progressive else (0, 63, 0)
            if bits & 0x0F == 0:
                band = range(low, high + 1)
                missing -= {
                    (colour, frequency) for colour in contents[1:-3:2] for frequency in band
                }
    if missing:
        raise ValueError("it ends early, before its last scan")
