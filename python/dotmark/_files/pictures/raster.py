"""BMP, GIF and WebP, through Pillow; and what the other formats need of Pillow."""

import io
from importlib import import_module

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from dotmark._checks import MAX_BINS
from dotmark._errors import InputError, TooLargeError
from dotmark._files.options import Channel
from dotmark._files.pictures.picture import Picture, from_samples, require_room

# More than a problem can have, since a picture may be read in order to be cropped. It is as many
# as Pillow unpacks.
_MOST_PIXELS = MAX_BINS * 8 // 3

_OPAQUE_MODES = {"1": "L", "L": "L", "RGB": "RGB", "CMYK": "RGB"}


class _Source(io.BytesIO):
    """Any library can tell Pillow, for the whole process, to make up what a short file lacks."""

    must_have_more = False

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        if self.must_have_more and size and not data:
            raise ValueError("it ends early")
        return data


def read(data: bytes, kind: str, channel: Channel) -> Picture:
    with open_picture(data, kind) as image:
        refuse_animation(getattr(image, "n_frames", 1))
        return from_image(image, channel).upright(exif_orientation(image))


def from_image(image: Image.Image, channel: Channel) -> Picture:
    samples = to_samples(image)
    if channel == "index" and image.mode == "P":
        return Picture(np.asarray(image), None, from_samples(samples, 255).opacity)
    return from_samples(samples, 255, channel)


def open_picture(data: bytes, kind: str) -> Image.Image:
    """As `Image.open`, but with this package's limit on the size."""
    name = kind if kind == "WebP" else kind.capitalize()
    opener = getattr(import_module(f"PIL.{name}ImagePlugin"), f"{name}ImageFile")
    image: Image.Image = opener(_Source(data))
    check_size(image.height, image.width, len(image.getbands()))
    return image


def check_size(height: int, width: int, samples: int) -> None:
    if height * width > _MOST_PIXELS:
        raise TooLargeError(
            f"a picture of {height} × {width} has {height * width:,} pixels; the limit for a "
            f"problem is {MAX_BINS:,} (8192 × 8192), so crop it or scale it down"
        )
    require_room((height, width), samples)


def refuse_animation(frames: int) -> None:
    if frames > 1:
        raise InputError(f"this is an animation of {frames} frames; save one, or a TIFF stack")


def to_samples(image: Image.Image) -> NDArray[np.uint8]:
    """For images of at most 8 bits a sample."""
    if isinstance(source := getattr(image, "fp", None), _Source):
        source.must_have_more = True
    is_opaque = "transparency" not in image.info
    mode = _OPAQUE_MODES.get(image.mode, "RGBA") if is_opaque else "RGBA"
    return np.atleast_3d(np.asarray(image.convert(mode)))


def exif_orientation(image: Image.Image) -> object:
    """None if there is none. A viewer shows a picture with damaged EXIF data as it is stored."""
    try:
        return image.getexif().get(ExifTags.Base.Orientation)
    except Exception:
        return None
