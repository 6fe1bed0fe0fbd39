"""PBM, PGM and PPM. Pillow would round the samples to another depth."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._errors import InputError
from dotmark._files.options import Channel
from dotmark._files.pictures.picture import Picture, from_samples

_COMMENT = rb"#[^\r\n]*"
_NUMBER = rb"(?:\s|%b[\r\n])+(\d+)" % _COMMENT


def read(data: bytes, kind: str, channel: Channel) -> Picture:
    form = int(data[1:2])
    is_bitmap, is_text = form in (1, 4), form < 4
    header = re.match(b"P." + _NUMBER * (2 if is_bitmap else 3) + rb"(?:%b)?\s" % _COMMENT, data)
    if header is None:
        raise ValueError("its header is damaged")
    width, height, white = (*map(int, header.groups()), 1)[:3]
    if not (0 < white <= 0xFFFF and width and height):
        raise ValueError("its size or depth is out of range")
    depth, body = np.uint8 if white <= 0xFF else np.uint16, data[header.end() :]
    row = math.ceil(width / 8) if form == 4 else width * (3 if form in (3, 6) else 1)
    samples: NDArray[Any]
    if is_text:
        words = re.findall(rb"\S" if is_bitmap else rb"\S+", re.sub(_COMMENT, b"", body))
        samples, rest = (
            np.fromiter(map(int, words[: height * row]), np.int64),
            words[height * row :],
        )
    else:
        stored = np.dtype(depth).newbyteorder(">")
        samples = np.frombuffer(body, stored, min(height * row, len(body) // stored.itemsize))
        rest = body[samples.nbytes :].split(None, 1)
    if len(samples) < height * row:
        raise ValueError("it ends early")
    if rest:
        raise InputError("more follows its first picture; save one, or a TIFF stack")
    if form == 4:
        samples = np.unpackbits(samples.reshape(height, row), axis=1, count=width)
    if not 0 <= samples.min() <= samples.max() <= white:
        raise ValueError(f"a sample is not from 0 to {white}")
    samples = samples.astype(depth).reshape(height, width, -1)
    # In a bitmap, 1 is black.
    return (
        from_samples((1 - samples) * 255, 255, channel)
        if is_bitmap
        else from_samples(samples, white, channel)
    )
