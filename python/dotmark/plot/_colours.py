"""The colours of all pictures. Black is no mass, and more mass is brighter."""

from typing import TYPE_CHECKING, Any

import numpy as np

from dotmark._checks import Floats

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

NO_MASS = "black"
SOURCE = "#ff8c2a"
TARGET = "#3d9bff"

MASS = (NO_MASS, "white")
DIFFERENCE = (TARGET, NO_MASS, SOURCE)
MASS_MOVED = ("#707070", "white")
COST = (NO_MASS, "#7a1c6d", "#f0642a", "#fff6a0")
# These are about equally bright, so that brightness is left to show the mass.
LENGTH = ("#3d7bff", "#00a890", "#a0a800", "#ff7a1a", "#ff4080")

# A bin shows in full if it has this share of the mass of a typical one.
_FULLY_SHOWN = 0.5


def scale(colours: tuple[Any, ...]) -> "Colormap":
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("dotmark", colours)


def bright_end(values: Floats) -> float:
    """Where a colour scale ends, so that a few hot pixels do not leave the rest dark."""
    positive = values[values > 0]
    return float(np.quantile(positive, 0.998, method="higher")) if positive.size else 1.0


def opacity(masses: Floats) -> Floats:
    """From 0 without mass to 1. Half of all the mass is in bins lighter than the typical one."""
    ordered = np.sort(masses[masses > 0])
    if not ordered.size:
        return np.zeros(masses.shape)
    sums = np.cumsum(ordered)
    typical = min(ordered[np.searchsorted(sums, sums[-1] / 2)], bright_end(ordered))
    return np.asarray(np.minimum(masses, _FULLY_SHOWN * typical) / (_FULLY_SHOWN * typical))
