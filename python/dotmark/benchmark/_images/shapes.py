"""Stand-ins for the class Shapes: ten figures of even mass on an empty ground."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats

# Coarser images are reduced from a drawing at least this fine, so that no figure vanishes.
_FINE_SIZE = 256


def shapes(size: int) -> Iterator[Floats]:
    factor = math.ceil(_FINE_SIZE / size)
    centres = (np.arange(size * factor) + 0.5) * 2 / (size * factor) - 1
    y, x = np.meshgrid(-centres, centres, indexing="ij")
    for figure in _figures(x, y):
        covered = figure.reshape(size, factor, size, factor).sum(axis=(1, 3))
        yield (2 * covered >= covered.max()).astype(np.float64)


def _figures(x: Floats, y: Floats) -> Iterator[NDArray[np.bool_]]:
    """The figures on [−1, 1]², with y pointing up."""
    radius, angle = np.hypot(x, y), np.arctan2(x, y)
    yield np.ones(x.shape, bool)  # the whole square
    yield abs(x) + abs(y) < 0.95  # diamond
    yield np.minimum(abs(x), abs(y)) < 0.3  # cross
    yield (x / 0.98) ** 2 + (y / 0.65) ** 2 < 1  # ellipse
    yield abs(np.maximum(abs(x), abs(y)) - 0.72) < 0.18  # frame
    yield x + y < -0.1  # wedge
    yield (radius < 0.97) & (np.hypot(x - 0.45, y - 0.15) > 0.65)  # crescent
    yield radius < 0.7 + 0.28 * np.cos(5 * angle)  # flower
    yield np.sin(2 * angle + 8 * radius) > 0  # spiral
    yield np.sin(2.5 * np.pi * (x - y) + 0.5) > 0  # stripes
