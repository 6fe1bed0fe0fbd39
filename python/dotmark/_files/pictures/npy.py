"""NumPy's `.npy`. Three axes are a volume, and never colour."""

import io

import numpy as np

from dotmark._files.options import Channel
from dotmark._files.pictures.picture import Picture, plain_numbers, white_of


def read(data: bytes, kind: str, channel: Channel) -> Picture:
    stored = np.load(io.BytesIO(data), allow_pickle=False)
    return Picture(plain_numbers(stored), white_of(stored.dtype))
