"""How brightness, colour, transparency and orientation become mass."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats, real_array
from dotmark._errors import InputError
from dotmark._files.options import Channel
from dotmark._runtime.memory import require_memory
from dotmark._space.frames import Frame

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
    missing: NDArray[np.bool_] | None = None
    """The cells that the file declares to have no data."""
    frame: Frame | None = None
    has_place: bool = False
    """Whether the file states a size or place that is of use only if it is asked for."""

    def masses(self, *, invert: bool) -> NDArray[Any]:
        values = self.brightness
        if invert:
            values = (
                np.fmax.reduce(values, axis=None) if self.white is None else self.white
            ) - values
        return values if self.opacity is None else values * self.opacity

    def upright(self, orientation: object) -> "Picture":
        if not isinstance(orientation, int) or orientation not in _ORIENTATIONS:
            return self
        swap, flips = _ORIENTATIONS[orientation]

        def turn(array: NDArray[Any]) -> NDArray[Any]:
            return np.flip(array.swapaxes(-2, -1) if swap else array, flips)

        opacity, missing = (None if x is None else turn(x) for x in (self.opacity, self.missing))
        return replace(self, brightness=turn(self.brightness), opacity=opacity, missing=missing)


def white_of(dtype: np.dtype[Any]) -> int | None:
    """For an array that is no picture."""
    return {"b1": 1, "u1": 255, "u2": 65535}.get(dtype.str[1:])


def plain_numbers(stored: NDArray[Any]) -> NDArray[Any]:
    array = real_array("the array", stored)
    kind = np.uint8 if array.dtype == bool else array.dtype.newbyteorder("=")
    return array.astype(kind, copy=False)


def of_channel(colours: NDArray[Any], white: int | None, channel: str | int) -> Picture:
    """The channels are along the last axis. A grey picture has the same in red, green and blue."""
    count = colours.shape[-1]
    if count == 1 and channel in (0, 1, 2, "sum", "index"):
        return Picture(colours[..., 0], white)
    if channel == "sum":
        total = colours.sum(axis=-1, dtype=np.float64 if colours.dtype.kind == "f" else np.int64)
        return Picture(total, white and count * white)
    if channel == "index":
        raise InputError("this picture has no palette, and so no index; choose a channel or 'sum'")
    if not isinstance(channel, int) or channel >= count:
        raise InputError(f"there is no channel {channel}: this has {count}, counted from 0")
    return Picture(colours[..., channel], white)


def from_samples(
    samples: NDArray[Any],
    white: int | None,
    channel: Channel = None,
    *,
    premultiplied: bool = False,
) -> Picture:
    """The last axis holds grey or red, green and blue, and then perhaps alpha."""
    has_alpha = samples.shape[-1] in (2, 4)
    colour = samples[..., :-1] if has_alpha else samples
    opaque = white or (1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max)
    if channel is not None:
        chosen = of_channel(colour, white, channel)
        brightness, white = chosen.brightness, chosen.white
    elif all((colour[..., band] == colour[..., 0]).all() for band in range(1, colour.shape[-1])):
        brightness = colour[..., 0]
    else:
        brightness = colour @ _LUMA / 1000
    if not has_alpha:
        return Picture(brightness, white)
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
