"""Stand-ins for ClassicImages and MicroscopyImages, from files in scikit-image's wheel.

The files are opened where they lie, as scikit-image's own loaders may try to download.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dotmark._checks import Floats
from dotmark._errors import UnavailableError
from dotmark._runtime.optional import require

if TYPE_CHECKING:
    from PIL.Image import Image

# Each file with its credit and licence, as scikit-image documents them.
PHOTOGRAPHS = {
    "camera.png": "Lav Varshney, CC0",
    "astronaut.png": "NASA, public domain",
    "chelsea.png": "Stefan van der Walt, CC0",
    "coffee.png": "Rachel Michetti, CC0",
    "rocket.jpg": "SpaceX, public domain",
    "coins.png": "Brooklyn Museum, no known copyright restrictions",
    "clock_motion.png": "Stefan van der Walt, public domain",
    "brick.png": "CC0Textures, CC0",
    "grass.png": "linolafett, CC0",
    "gravel.png": "CC0Textures, CC0",
}
MICROGRAPHS = {
    "ihc.png": "Center for Microscopy And Molecular Imaging, no known copyright restrictions",
    "cell.png": "Müller, Schürmann, Girardo, Cojoc and Guck (2018), CC0",
}

_CLIPPING_SIDES = 64, 320
# The real clippings are bright structures on a ground of empty pixels, mostly this share of them.
_EMPTY_SHARE = 0.15, 0.65


def photographs(size: int) -> Iterator[Floats]:
    """The central square of each photograph."""
    for file in PHOTOGRAPHS:
        picture = _open(file)
        yield _clip(picture, min(picture.size), (0.5, 0.5), size)


def micrographs(size: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Eight random clippings of stained tissue and two of a cell, less their background."""
    from PIL.ImageOps import invert

    tissue, cell = map(_open, MICROGRAPHS)
    side = int(np.clip(2 * size, *_CLIPPING_SIDES))
    for picture in [invert(tissue)] * 8 + [cell] * 2:
        clipping = _clip(picture, side, (rng.random(), rng.random()), size)
        signal = np.maximum(clipping - np.quantile(clipping, rng.uniform(*_EMPTY_SHARE)), 0)
        yield signal if signal.any() else clipping


def _open(file: str) -> "Image":
    import PIL.Image

    package = require("skimage", extra="benchmark", purpose="a stand-in made from photographs")
    path = Path(package.__path__[0], "data", file)
    if not path.is_file():
        raise UnavailableError(f"this installation of scikit-image does not carry {file}")
    with PIL.Image.open(path) as picture:
        return picture.convert("L")


def _clip(picture: "Image", side: int, place: tuple[float, float], size: int) -> Floats:
    """A square of `side` pixels, at `place` from (0, 0) to (1, 1), resampled to `size`."""
    from PIL.Image import Resampling

    left, top = int(place[0] * (picture.width - side)), int(place[1] * (picture.height - side))
    square = picture.crop((left, top, left + side, top + side)).convert("F")
    resampling = Resampling.BOX if size <= side else Resampling.BILINEAR
    return np.asarray(square.resize((size, size), resampling), dtype=np.float64)
