"""Axes that wrap. A picture shows one period of each, its *window*."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats
from dotmark.plot._view import View

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


def _windows(view: View) -> dict[int, tuple[float, float]]:
    """The two edges of each axis that wraps."""
    windows = {}
    for axis, period in enumerate(view.periods):
        if period < math.inf:
            low = -0.5 if view.on_grid else _low_edge(view, axis)
            windows[axis] = low, low + period
    return windows


def _low_edge(view: View, axis: int) -> float:
    """The usual ranges, such as 0 to 360 and -180 to 180, if one of them holds the points."""
    values, period = np.vstack(view.points)[:, axis], view.periods[axis]
    for low in (0.0, -period / 2):
        if ((low <= values) & (values <= low + period)).all():
            return low
    return float(values.min() + values.max() - period) / 2


def show_edges(ax: "Axes", view: View) -> None:
    """For points. The edges of an image are those of the picture."""
    for axis, edges in _windows(view).items():
        for edge in edges:
            line = ax.axvline if axis == 0 else ax.axhline
            line(edge, color="0.7", linestyle="--", linewidth=0.8)


def copies(view: View, start: Floats, end: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Each arrow, and again for each edge that it crosses: its number, and the copy's shift."""
    original, shift = np.arange(len(start)), np.zeros_like(start)
    for axis, (low, high) in _windows(view).items():
        heads = end[original, axis]
        crosses = (heads < low) | (heads > high)
        back = shift[crosses]
        back[:, axis] = -(high - low) * np.floor((heads[crosses] - low) / (high - low))
        original, shift = np.concatenate([original, original[crosses]]), np.vstack([shift, back])
    order = np.argsort(original, kind="stable")
    return original[order], shift[order]


def clip_to_window(artist: "Artist", ax: "Axes", view: View) -> None:
    """For points, since the axes reach beyond the window. They end where an image does."""
    if view.on_grid:
        return
    from matplotlib.path import Path
    from matplotlib.transforms import Bbox, BboxTransformTo, blended_transform_factory

    windows = _windows(view)
    # Along an axis that does not wrap, the box goes from one side of the axes to the other.
    edges = np.array([windows.get(axis, (0, 1)) for axis in (0, 1)])
    units = (ax.transData if axis in windows else ax.transAxes for axis in (0, 1))
    box = BboxTransformTo(Bbox(edges.T)) + blended_transform_factory(*units)
    artist.set_clip_path(Path.unit_rectangle(), box)
