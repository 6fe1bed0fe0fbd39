"""Marks for the mass that has no arrow: it is unmatched, or goes beyond the cutoff."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from dotmark._checks import Floats
from dotmark.plot._arrows import bounds, merge
from dotmark.plot._view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Label, marker and colour, in the order of `_leftovers`.
_KINDS = (
    ("unmatched source", "o", "#30e070"),
    ("unmatched target", "s", "#ff60ff"),
    ("source beyond the cutoff", "^", "#30e070"),
    ("target beyond the cutoff", "v", "#ff60ff"),
)
# With more marks of one kind than this, those in a block of the picture become one.
_MOST_MARKS = 300
_BLOCKS_ACROSS = 28
# In square points: the heaviest of a few marks, the heaviest of many, and the least that shows.
_AREA_OF_FEW = 150.0
_AREA_OF_MANY = 55.0
_LEAST_AREA = 2.0
# A smaller share of a bin's mass is rounding.
_NOISE = 1e-9


def mark_leftovers(ax: "Axes", view: View) -> None:
    """All kinds share one scale of area. A legend below the picture gives the total of each."""
    marks = {
        kind: _marks(view, side, left)
        for kind, (side, left) in zip(_KINDS, _leftovers(view), strict=True)
        if left.any()
    }
    if not marks:
        return
    if max(len(mass) for _, mass in marks.values()) > _MOST_MARKS:
        marks = _merged(view, marks)
    from matplotlib.patheffects import withStroke

    halo = withStroke(linewidth=2, foreground="black", alpha=0.6)
    heaviest = max(mass.max() for _, mass in marks.values())
    count = sum(len(mass) for _, mass in marks.values())
    area = np.interp(count, [30, _MOST_MARKS], [_AREA_OF_FEW, _AREA_OF_MANY])
    for (label, marker, colour), (places, mass) in marks.items():
        style: dict[str, Any] = {"marker": marker, "facecolors": "none", "edgecolors": colour}
        style |= {"linewidths": 1, "path_effects": [halo]}
        x, y = view.in_axes(places).T
        areas = np.maximum(area * (mass / heaviest), _LEAST_AREA)
        ax.scatter(x, y, areas, label=f"{label}: {mass.sum():.6g}", **style)
    _legend_below(ax)


def _leftovers(view: View) -> list[tuple[int, Floats]]:
    """Of each kind, the side that it lies on and its mass in each bin."""
    masses = view.scene.source, view.scene.target
    return [
        (side, np.where(left > _NOISE * masses[side], left, 0))
        for sides in (view.scene.solution.unmatched, view.scene.beyond_cutoff())
        for side, left in enumerate(sides)
    ]


def _marks(view: View, side: int, left: Floats) -> tuple[Floats, Floats]:
    """The places that have mass left, and that mass."""
    bins = np.flatnonzero(left > 0)
    return view.positions(side, bins), left.ravel()[bins]


def _merged(
    view: View, marks: dict[tuple[str, str, str], tuple[Floats, Floats]]
) -> dict[tuple[str, str, str], tuple[Floats, Floats]]:
    corner, width = bounds(*view.points, view)
    block = math.ceil(width / _BLOCKS_ACROSS) if view.on_grid else width / _BLOCKS_ACROSS
    return {
        kind: merge(places, places, mass, (places - corner) // block)[1:]
        for kind, (places, mass) in marks.items()
    }


def _legend_below(ax: "Axes") -> None:
    """It takes the place of any other legend, and lists what that one did."""
    from matplotlib.collections import PathCollection

    legend = ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.4 if ax.get_xlabel() else 2.4,
        ncols=2,
        fontsize="small",
        facecolor="black",
        labelcolor="white",
        framealpha=1,
    )
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes(np.array([40.0]))
