"""The flow on a graph. Each line and each arrow is one edge, so none crosses a barrier."""

from typing import TYPE_CHECKING, Any

import numpy as np

from dotmark._checks import Floats
from dotmark.plot._arrows import bounds, draw_arrows
from dotmark.plot._view import View
from dotmark.plot._wrapping import clip_to_window, copies

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more edges than this, only the heaviest in each block of the picture is an arrow.
_MOST_ARROWS = 700
_BLOCKS_ACROSS = 24
# In points, for the heaviest edge. Those with under this share of its mass are left out.
_WIDEST, _FAINTEST = 2.2, 1e-3


def draw_flow(ax: "Axes", view: View, start: Floats, end: Floats, mass: Floats, scale: Any) -> None:
    from matplotlib.collections import LineCollection

    order = np.argsort(mass)
    start, end, mass = start[order], end[order], mass[order]
    style = {"cmap": scale, "clim": (0, mass[-1])}
    if len(mass) <= _MOST_ARROWS:
        draw_arrows(ax, view, start, end, mass, **style)
        return
    start, end, mass = (values[mass >= _FAINTEST * mass[-1]] for values in (start, end, mass))
    original, shift = copies(view, start, end)
    ends = np.stack([view.in_axes(own[original] + shift) for own in (start, end)], axis=1)
    widths = _WIDEST * np.sqrt(mass[original] / mass[-1])
    lines = LineCollection(list(ends), array=mass[original], linewidths=widths, **style)
    lines.set(capstyle="round", rasterized=True)
    ax.add_collection(lines, autolim=False)
    if shift.any():
        clip_to_window(lines, ax, view)
    corner, width = bounds(start, end, view)
    blocks = (start - corner) // (width / _BLOCKS_ACROSS)
    heaviest = np.sort(len(mass) - 1 - np.unique(blocks[::-1], axis=0, return_index=True)[1])
    draw_arrows(ax, view, start[heaviest], end[heaviest], mass[heaviest], zorder=3, **style)
