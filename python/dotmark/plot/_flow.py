"""Arrows: the plan over the difference of the images, and the mean displacement."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from dotmark._checks import Floats
from dotmark._displacement import displacement as mean_displacement
from dotmark._model.scene import Scene
from dotmark._model.solution import Solution
from dotmark.plot._canvas import (
    bright_end,
    colour_bar,
    figure_of,
    new_figure,
    plane_scene,
    show_image,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# More arrows than this, or more length of arrow in widths of the picture, hide one another.
_MOST_ARROWS = 700
_MOST_LENGTH = 45.0
# Merged arrows are drawn from the heaviest down, until they hold this share of the moving mass.
_SHOWN_SHARE = 0.8
_FIELD_ARROWS_ACROSS = 24
# In widths of the picture: what the longest arrow is stretched to, unless it is mere rounding.
_VISIBLE_LENGTH = 0.05
_NOISE = 1e-9

_MASS_COLOURS = ("#700000", "#e02000", "#ff9a00", "#ffff30")
_DIFFERENCE_COLOURS = ("#2a5fa8", "#b4bcc4", "#ffffff")


def plan(solution: Solution, ax: "Axes | None" = None) -> "Figure":
    """The difference of the images, or the two sets of points, with the plan's arrows on top.

    An arrow goes from dark red for little mass to bright yellow for much. Mass that stays has
    none. Where there would be too many to see, those between the same two blocks of the picture
    are merged and the lightest are left out; where all would be too short to see, they are
    stretched. The title says so.
    """
    scene = plane_scene(solution, "plot.plan")
    ax = ax or new_figure().add_subplot()
    _, start, end, mass = scene.moves()
    moving = (start != end).any(axis=1)
    if scene.points is None:
        _show_difference(ax, scene)
    else:
        _show_points(ax, *scene.points)
    title = f"distance {solution.distance:.6g}"
    if moving.any():
        start, end, mass, note = _legible(start[moving], end[moving], mass[moving], scene)
        end, scale_note = _rescaled(start, end, _bounds(start, end, scene)[1], math.inf)
        colours = _colour_map(_MASS_COLOURS)
        arrows = _draw_arrows(ax, scene, start, end, mass, cmap=colours, clim=(0, mass.max()))
        colour_bar(ax, arrows, "mass moved", 0.53, 1)
        title += scale_note + note
    ax.set_title(title, fontsize="medium")
    return figure_of(ax)


def displacement(solution: Solution, ax: "Axes | None" = None) -> "Figure":
    """The mean displacement field: its length as colour, and arrows for its course.

    Sources without mass are blank. On a large problem an arrow is the mean over a block. Arrows
    that would overlap or vanish are all scaled by one factor, which the title gives.
    """
    scene = plane_scene(solution, "plot.displacement")
    ax = ax or new_figure().add_subplot()
    length = np.linalg.norm(mean_displacement(solution), axis=-1)
    source, start, end, mass = scene.moves()
    length[np.bincount(source, minlength=length.size).reshape(length.shape) == 0] = np.nan
    style: dict[str, Any] = {"cmap": "YlGnBu", "vmin": 0, "vmax": 1.3 * np.nanmax(length) or 1}
    ax.set_facecolor("0.85")
    if scene.points is None:
        colour_bar(ax, show_image(ax, length, scene.spacing, **style), "length", 0, 1)
    else:
        ax.set_aspect("equal", adjustable="datalim")
        (x, y), size = scene.points[0].T, _marker_area(len(length))
        colour_bar(ax, ax.scatter(x, y, size, length, **style), "length", 0, 1)

    corner, width = _bounds(start, end, scene)
    block = width / _FIELD_ARROWS_ACROSS
    block = math.ceil(block) if scene.on_grid else block
    start, end, _ = _merge(start, end, mass, (start - corner) // block)
    end, note = _rescaled(start, end, width, 1.5 * width / math.sqrt(len(start)))
    _draw_arrows(ax, scene, start, end, color="black")
    ax.set_title(f"mean displacement{note}", fontsize="medium")
    return figure_of(ax)


def _rescaled(start: Floats, end: Floats, width: float, room: float) -> tuple[Floats, str]:
    """New heads, if the arrows would be longer than `room` or too short to see, and a note."""
    steps = end - start
    longest = float(np.linalg.norm(steps, axis=1).max())
    if (factor := round(longest / room)) > 1:
        return start + steps / factor, f", arrows at 1/{factor} of their length"
    if longest > _NOISE * width and (factor := round(_VISIBLE_LENGTH * width / longest)) > 1:
        return start + steps * factor, f", arrows at {factor:,} times their length"
    return end, ""


def _legible(
    start: Floats, end: Floats, mass: Floats, scene: Scene
) -> tuple[Floats, Floats, Floats, str]:
    """The finest arrows that can be told apart, heaviest last, and a note on what was done."""
    corner, width = _bounds(start, end, scene)
    if len(mass) <= _MOST_ARROWS:
        order = np.argsort(mass)
        return start[order], end[order], mass[order], ""
    on_grid = scene.on_grid
    block = max(1, width // 128) if on_grid else width / 128
    while True:
        tails, heads, masses = _merge(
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
    size = f"{block:.0f} × {block:.0f} pixels" if on_grid else f"width {block:.2g}"
    merged = "" if on_grid and block == 1 else f", between blocks of {size}"
    note = f"\narrows for {shares[count - 1]:.0%} of the moving mass{merged}"
    return tails[shown], heads[shown], masses[shown], note


def _bounds(start: Floats, end: Floats, scene: Scene) -> tuple[Floats, float]:
    """The lowest corner and the longer side of the picture."""
    if scene.on_grid:
        return np.zeros(2), max(*scene.source.shape, *scene.target.shape)
    both = np.vstack([start, end])
    return both.min(axis=0), float(np.ptp(both, axis=0).max()) or 1.0


def _merge(
    start: Floats, end: Floats, mass: Floats, blocks: Floats
) -> tuple[Floats, Floats, Floats]:
    """One move for each distinct row of `blocks`, from centre of mass to centre of mass."""
    cells = blocks.astype(np.intp)
    keys = np.ravel_multi_index(tuple(cells.T), tuple(cells.max(axis=0) + 1))
    group = np.unique(keys, return_inverse=True)[1]
    total = np.bincount(group, mass).astype(np.float64, copy=False)
    share = mass / total[group]

    def centres(positions: Floats) -> Floats:
        return np.column_stack([np.bincount(group, share * axis) for axis in positions.T])

    return centres(start), centres(end), total


def _draw_arrows(
    ax: "Axes", scene: Scene, start: Floats, end: Floats, *colours: Floats, **style: Any
) -> Any:
    if scene.on_grid:
        start, end = (start * scene.spacing)[:, ::-1], (end * scene.spacing)[:, ::-1]
    width = float(np.interp(len(start), [50, 500], [0.006, 0.003]))
    style |= {
        "width": width,
        "headwidth": 3.5,
        "headlength": 4,
        "headaxislength": 3.6,
        "minlength": 0,
    }
    style |= {"angles": "xy", "scale_units": "xy", "scale": 1}
    return ax.quiver(*start.T, *(end - start).T, *colours, **style)


def _show_difference(ax: "Axes", scene: Scene) -> None:
    difference = np.zeros(scene.common_shape())
    for masses, sign in ((scene.source, 1), (scene.target, -1)):
        difference[: masses.shape[0], : masses.shape[1]] += sign * masses
    limit = bright_end(np.abs(difference))
    colours = _colour_map(_DIFFERENCE_COLOURS)
    image = show_image(ax, difference, scene.spacing, cmap=colours, vmin=-limit, vmax=limit)
    colour_bar(ax, image, "source − target", 0, 0.47)


def _show_points(ax: "Axes", sources: Floats, targets: Floats) -> None:
    dark, middle, light = _DIFFERENCE_COLOURS
    size = _marker_area(max(len(sources), len(targets)))
    ax.set_facecolor(middle)
    ax.set_aspect("equal", adjustable="datalim")
    for (x, y), colour, label in ((sources.T, light, "source"), (targets.T, dark, "target")):
        ax.scatter(x, y, size, colour, linewidths=0, label=label)
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (1.01, 0)}
    ax.legend(facecolor=middle, framealpha=1, markerscale=math.sqrt(40 / size), **place)


def _marker_area(points: int) -> float:
    return min(40.0, max(1.0, 8000 / points))


def _colour_map(colours: tuple[str, ...]) -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("dotmark", colours)
