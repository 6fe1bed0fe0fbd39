"""Arrows that can be told apart: merged, scaled and drawn."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from dotmark._checks import Floats
from dotmark.plot._view import View
from dotmark.plot._wrapping import clip_to_window, copies

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More arrows than this, or more length of arrow in widths of the picture, hide one another.
_MOST_ARROWS = 700
_MOST_LENGTH = 45.0
# Merged arrows are drawn from the heaviest down, until they hold this share of the moving mass.
_SHOWN_SHARE = 0.8
# In widths of the picture: what the longest arrow is stretched to, unless it is mere rounding.
_VISIBLE_LENGTH = 0.05
_NOISE = 1e-9


def rescaled(start: Floats, end: Floats, width: float, room: float) -> tuple[Floats, str]:
    """New heads, if the arrows would be longer than `room` or too short to see, and a note."""
    steps = end - start
    longest = float(np.linalg.norm(steps, axis=1).max())
    if (factor := round(longest / room)) > 1:
        return start + steps / factor, f"\narrows at 1/{factor} of their length"
    if longest > _NOISE * width and (factor := round(_VISIBLE_LENGTH * width / longest)) > 1:
        return start + steps * factor, f"\narrows at {factor:,} times their length"
    return end, ""


def legible(
    start: Floats, end: Floats, mass: Floats, view: View
) -> tuple[Floats, Floats, Floats, str]:
    """The finest arrows that can be told apart, heaviest last, and a note on what was done."""
    corner, width = bounds(start, end, view)
    if len(mass) <= _MOST_ARROWS:
        order = np.argsort(mass)
        return start[order], end[order], mass[order], ""
    on_grid = view.on_grid
    block = max(1, width // 128) if on_grid else width / 128
    while True:
        tails, heads, masses = merge(
            start, end, mass, np.hstack([start - corner, end - corner]) // block
        )
        order = np.argsort(-masses)
        shares = np.cumsum(masses[order]) / masses.sum()
        count = int(np.searchsorted(shares, _SHOWN_SHARE)) + 1
        shown = order[:count][::-1]
        length = np.linalg.norm(heads[shown] - tails[shown], axis=1).sum() / width
        if count <= _MOST_ARROWS and length <= _MOST_LENGTH:
            break
        block = math.ceil(1.25 * block) if on_grid else 1.25 * block
    size = f"{block:.0f} × {block:.0f}" if on_grid else f"{block:.2g} wide"
    merged = "" if on_grid and block == 1 else f", blocks {size}"
    note = f"\n{shares[count - 1]:.0%} of moving mass{merged}"
    return tails[shown], heads[shown], masses[shown], note


def bounds(start: Floats, end: Floats, view: View) -> tuple[Floats, float]:
    """The lowest corner and the longer side of the picture."""
    if view.on_grid:
        return np.zeros(2), max(axis.count for axis in view.axes)
    both = np.vstack([start, end])
    return both.min(axis=0), float(np.ptp(both, axis=0).max()) or 1.0


def merge(
    start: Floats, end: Floats, mass: Floats, blocks: Floats
) -> tuple[Floats, Floats, Floats]:
    """One move for each distinct row of `blocks`, from centre of mass to centre of mass."""
    cells = (blocks - blocks.min(axis=0)).astype(np.intp)
    keys = np.ravel_multi_index(tuple(cells.T), tuple(cells.max(axis=0) + 1))
    group = np.unique(keys, return_inverse=True)[1]
    total = np.bincount(group, mass).astype(np.float64, copy=False)
    share = mass / total[group]

    def centres(positions: Floats) -> Floats:
        return np.column_stack([np.bincount(group, share * axis) for axis in positions.T])

    return centres(start), centres(end), total


def draw_arrows(
    ax: "Axes", view: View, start: Floats, end: Floats, *colours: Floats, **style: Any
) -> Any:
    """An arrow that leaves by an edge that wraps comes in again by the opposite one."""
    width = float(np.interp(len(start), [50, 500], [0.006, 0.003]))
    original, shift = copies(view, start, end)
    start, end = (view.in_axes(ends[original] + shift) for ends in (start, end))
    style |= {
        "width": width,
        "headwidth": 3.5,
        "headlength": 4,
        "headaxislength": 3.6,
        "minlength": 0,
    }
    style |= {"angles": "xy", "scale_units": "xy", "scale": 1}
    limits = ax.dataLim.frozen()
    arrows = ax.quiver(*start.T, *(end - start).T, *(each[original] for each in colours), **style)
    if shift.any():
        ax.dataLim.set(limits)
        clip_to_window(arrows, ax, view)
    elif not view.on_grid:
        ax.update_datalim(end)
    return arrows
