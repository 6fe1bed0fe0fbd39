"""Arrows: the plan over the difference of the images, and the mean displacement."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from dotmark._checks import Floats
from dotmark._displacement import displacement as mean_displacement
from dotmark._model.scene import Scene
from dotmark._model.solution import Solution
from dotmark.plot._arrows import bounds, draw_arrows, legible, merge, rescaled
from dotmark.plot._canvas import (
    bright_end,
    colour_bar,
    figure_of,
    new_figure,
    plane_scene,
    show_image,
)
from dotmark.plot._leftovers import mark_leftovers
from dotmark.plot._wrapping import folded, show_edges

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FIELD_ARROWS_ACROSS = 24

_MASS_COLOURS = ("#700000", "#e02000", "#ff9a00", "#ffff30")
_DIFFERENCE_COLOURS = ("#2a5fa8", "#b4bcc4", "#ffffff")


def plan(solution: Solution, ax: "Axes | None" = None) -> "Figure":
    """The difference of the images, or the two sets of points, with the plan's arrows on top.

    An arrow goes from dark red for little mass to bright yellow for much. Mass that stays has
    none. Where there would be too many to see, those between the same two blocks of the picture
    are merged and the lightest are left out; where all would be too short to see, they are
    stretched. The title says so.

    Mass that is unmatched, or goes beyond the cutoff, has a mark in place of an arrow, with an
    area in proportion to it. A move that wraps leaves by one edge and comes in by the other.
    """
    scene = folded(plane_scene(solution, "plot.plan"))
    ax = ax or new_figure().add_subplot()
    _, _, start, end, mass = scene.moves()
    moving = (start != end).any(axis=1)
    if scene.points is None:
        _show_difference(ax, scene)
    else:
        _show_points(ax, *scene.points)
        show_edges(ax, scene)
    mark_leftovers(ax, scene)
    title = f"distance {solution.distance:.6g}"
    if moving.any():
        start, end, mass, note = legible(start[moving], end[moving], mass[moving], scene)
        end, scale_note = rescaled(start, end, bounds(start, end, scene)[1], math.inf)
        colours = _colour_map(_MASS_COLOURS)
        arrows = draw_arrows(ax, scene, start, end, mass, cmap=colours, clim=(0, mass.max()))
        colour_bar(ax, arrows, "mass moved", 0.53, 1)
        title += scale_note + note
    ax.set_title(title, fontsize="medium")
    return figure_of(ax)


def displacement(solution: Solution, ax: "Axes | None" = None) -> "Figure":
    """The mean displacement field: its length as colour, and arrows for its course.

    Sources without mass are blank. On a large problem an arrow is the mean over a block. Arrows
    that would overlap or vanish are all scaled by one factor, which the title gives. Mass that
    is unmatched, or goes beyond the cutoff, is marked as in `plan` and is no part of the mean.
    """
    scene = folded(plane_scene(solution, "plot.displacement"))
    ax = ax or new_figure().add_subplot()
    length = np.linalg.norm(mean_displacement(solution), axis=-1)
    source, _, start, end, mass = scene.moves()
    longest = length.max(initial=0)
    length[np.bincount(source, minlength=length.size).reshape(length.shape) == 0] = np.nan
    style: dict[str, Any] = {"cmap": "YlGnBu", "vmin": 0, "vmax": 1.3 * longest or 1}
    ax.set_facecolor("0.85")
    if scene.points is None:
        colour_bar(ax, show_image(ax, length, scene.spacing, **style), "length", 0, 1)
    else:
        ax.set_aspect("equal", adjustable="datalim")
        (x, y), size = scene.points[0].T, _marker_area(len(length))
        colour_bar(ax, ax.scatter(x, y, size, length, **style), "length", 0, 1)
        show_edges(ax, scene)
    mark_leftovers(ax, scene)
    note = _draw_field(ax, scene, start, end, mass) if len(mass) else ": nothing moves"
    ax.set_title(f"mean displacement{note}", fontsize="medium")
    return figure_of(ax)


def _draw_field(ax: "Axes", scene: Scene, start: Floats, end: Floats, mass: Floats) -> str:
    """Returns a note on the scale of the arrows."""
    corner, width = bounds(start, end, scene)
    block = width / _FIELD_ARROWS_ACROSS
    block = math.ceil(block) if scene.on_grid else block
    start, end, _ = merge(start, end, mass, (start - corner) // block)
    end, note = rescaled(start, end, width, 1.5 * width / math.sqrt(len(start)))
    draw_arrows(ax, scene, start, end, color="black")
    return note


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
    return min(40.0, max(1.0, 8000 / max(points, 1)))


def _colour_map(colours: tuple[str, ...]) -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("dotmark", colours)
