"""How brightness, colour, transparency and orientation become mass."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats
from dotmark._memory import require_memory

# ITU-R BT.601, in thousandths, so that a grey pixel of a colour picture keeps its exact value.
_LUMA = np.array([299.0, 587.0, 114.0])

# For EXIF and TIFF orientations: whether to swap rows and columns, and the axes to flip after that.
_ORIENTATIONS = {
    2: (False, (-1,)),
    3: (False, (-2, -1)),
    4: (False, (-2,)),
    5: (True, ()),
    6: (True, (-1,)),
    7: (True, (-2, -1)),
    8: (True, (-2,)),
}


@dataclass(frozen=True)
class Picture:
    brightness: NDArray[Any]
    white: int | None
    """The brightness of white, where the file's depth fixes one."""
    opacity: Floats | None = None
    """From 0 to 1; None if the picture is opaque throughout."""

    def masses(self, *, invert: bool) -> NDArray[Any]:
        values = self.brightness
        if invert:
            values = (values.max() if self.white is None else self.white) - values
        return values if self.opacity is None else values * self.opacity

    def upright(self, orientation: object) -> "Picture":
        if not isinstance(orientation, int) or orientation not in _ORIENTATIONS:
            return self
        swap, flips = _ORIENTATIONS[orientation]

        def turn(array: NDArray[Any]) -> NDArray[Any]:
            return np.flip(array.swapaxes(-2, -1) if swap else array, flips)

        opacity = None if self.opacity is None else turn(self.opacity)
        return Picture(turn(self.brightness), self.white, opacity)


def from_samples(
    samples: NDArray[Any], white: int | None, *, premultiplied: bool = False
) -> Picture:
    """The last axis holds grey or red, green and blue, and then perhaps alpha."""
    has_alpha = samples.shape[-1] in (2, 4)
    colour = samples[..., :-1] if has_alpha else samples
    is_grey = all(
        (colour[..., band] == colour[..., 0]).all() for band in range(1, colour.shape[-1])
    )
    brightness = colour[..., 0] if is_grey else colour @ _LUMA / 1000
    if not has_alpha:
        return Picture(brightness, white)
    opaque = white or (1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max)
    opacity = samples[..., -1].astype(np.float64) / opaque
    if (opacity == 1).all():
        return Picture(brightness, white)
    if premultiplied:
        brightness = np.minimum(brightness / np.where(opacity > 0, opacity, 1), white or np.inf)
    return Picture(brightness, white, opacity)


def require_room(shape: tuple[int, ...], samples: int) -> None:
    """A small compressed file can hold a huge picture. Each sample may become a float."""
    needed = float(np.prod(shape, dtype=np.float64)) * samples * 12
    require_memory(needed, f"a picture of {' × '.join(map(str, shape))} pixels")
