"""Saving masses as an image file that `read_image` reads back."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._files.atomic import atomic_write

# The numbers of axes that each format holds.
_AXES = {".png": (2,), ".tif": (2, 3), ".tiff": (2, 3), ".npy": (1, 2, 3), ".csv": (2,)}


def image_writer(path: Path, ndim: int, *, invert: bool) -> Callable[[Floats], None]:
    """Raises at once if the name does not suit. With `invert`, a PNG has dark mass on white."""
    suffix = path.suffix.lower()
    if ndim not in _AXES.get(suffix, ()):
        names = (name for name, axes in _AXES.items() if ndim in axes and name != ".tiff")
        raise InputError(f"{path}: for {ndim} axes, the name must end in {' or '.join(names)}")

    def write(masses: Floats) -> None:
        # Libraries that write to a file themselves do not say why that has failed.
        _encode(encoded := io.BytesIO(), masses, suffix, invert)
        with atomic_write(path) as file:
            file.write(encoded.getbuffer())

    return write


def _encode(file: BinaryIO, masses: Floats, suffix: str, invert: bool) -> None:
    if suffix == ".npy":
        np.save(file, masses)
    elif suffix == ".csv":
        np.savetxt(file, masses, fmt="%.17g", delimiter=",")
    elif suffix == ".png":
        from PIL import Image

        levels = np.rint(masses / masses.max() * 0xFFFF).astype(np.uint16)
        Image.fromarray(~levels if invert else levels).save(file, "PNG")
    else:
        import tifffile

        tifffile.imwrite(file, masses, photometric="minisblack")
