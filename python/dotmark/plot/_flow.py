"""Arrows: the plan over the difference of the images, and the mean displacement."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dotmark._checks import Floats
from dotmark._displacement import displacement as mean_displacement
from dotmark._model.solution import Solution
from dotmark.plot._arrows import bounds, draw_arrows, legible, merge, rescaled
from dotmark.plot._canvas import (
    bright_end,
    colour_bar,
    figure_of,
    label_axes,
    marker_area,
    panels,
    show_on_canvas,
)
from dotmark.plot._leftovers import mark_leftovers
from dotmark.plot._view import View, views_of
from dotmark.plot._wrapping import show_edges

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FIELD_ARROWS_ACROSS = 24

_MASS_COLOURS = ("#700000", "#e02000", "#ff9a00", "#ffff30")
_DIFFERENCE_COLOURS = ("#2a5fa8", "#b4bcc4", "#ffffff")


def plan(solution: Solution, ax: "Axes | Sequence[Axes] | None" = None) -> "Figure":
    """The difference of the images, or the two sets of points, with the plan's arrows on top.

    An arrow goes from dark red for little mass to bright yellow for much. Mass that stays has
    none. Where there would be too many to see, those between the same two blocks of the picture
    are merged and the lightest are left out; where all would be too short to see, they are
    stretched. The title says so.

    Mass that is unmatched, or goes beyond the cutoff, has a mark in place of an arrow, with an
    area in proportion to it. A move that wraps leaves by one edge and comes in by the other.
    Missing cells are blank. A volume is shown as three projections, and `ax` is then three axes.
    """
    views = views_of(solution, "plot.plan")
    axes = panels(views, ax)
    for view, own in zip(views, axes, strict=True):
        _draw_plan(own, view)
    return figure_of(axes[0])


def _draw_plan(ax: "Axes", view: View) -> None:
    _, _, start, end, mass = view.moves()
    moving = (start != end).any(axis=1)
    if view.on_grid:
        _show_difference(ax, view)
    else:
        _show_points(ax, view)
    mark_leftovers(ax, view)
    title = f"distance {view.scene.solution.distance:.6g}"
    if moving.any():
        start, end, mass, note = legible(start[moving], end[moving], mass[moving], view)
        end, scale_note = rescaled(start, end, bounds(start, end, view)[1], math.inf)
        colours = _colour_map(_MASS_COLOURS)
        arrows = draw_arrows(ax, view, start, end, mass, cmap=colours, clim=(0, mass.max()))
        colour_bar(ax, arrows, "mass moved", 0.53, 1)
        title += scale_note + note
    ax.set_title(title, fontsize="medium")


def displacement(solution: Solution, ax: "Axes | Sequence[Axes] | None" = None) -> "Figure":
    """The mean displacement field: its length as colour, and arrows for its course.

    Sources without mass are blank. On a large problem an arrow is the mean over a block. Arrows
    that would overlap or vanish are all scaled by one factor, which the title gives. Mass that
    is unmatched, or goes beyond the cutoff, is marked as in `plan` and is no part of the mean.
    A volume is shown as three projections, with the mean length along each line of sight.
    """
    views = views_of(solution, "plot.displacement")
    axes, length = panels(views, ax), np.linalg.norm(mean_displacement(solution), axis=-1)
    for view, own in zip(views, axes, strict=True):
        _draw_displacement(own, view, length)
    return figure_of(axes[0])


def _draw_displacement(ax: "Axes", view: View, length: Floats) -> None:
    source, _, start, end, mass = view.moves()
    moved = np.bincount(source, mass / mass.max(initial=0), length.size).reshape(length.shape)
    style: dict[str, Any] = {"cmap": "YlGnBu", "vmin": 0, "vmax": 1.3 * length.max(initial=0) or 1}
    ax.set_facecolor("0.85")
    if view.on_grid:
        weights = view.image(0, moved)
        image = view.image(0, length * moved) / np.where(weights > 0, weights, np.nan)
        colour_bar(ax, show_on_canvas(ax, view, image, **style), "length", 0, 1)
    else:
        ax.set_aspect("equal", adjustable="datalim")
        shown = np.where(moved > 0, length, np.nan).ravel()
        (x, y), size = view.points[0].T, marker_area(len(shown))
        colour_bar(ax, ax.scatter(x, y, size, shown, **style), "length", 0, 1)
        show_edges(ax, view)
        label_axes(ax, view)
    mark_leftovers(ax, view)
    note = _draw_field(ax, view, start, end, mass) if len(mass) else ": nothing moves"
    ax.set_title(f"mean displacement{note}", fontsize="medium")


def _draw_field(ax: "Axes", view: View, start: Floats, end: Floats, mass: Floats) -> str:
    """Returns a note on the scale of the arrows."""
    corner, width = bounds(start, end, view)
    block = width / _FIELD_ARROWS_ACROSS
    block = math.ceil(block) if view.on_grid else block
    start, end, _ = merge(start, end, mass, (start - corner) // block)
    end, note = rescaled(start, end, width, 1.5 * width / math.sqrt(len(start)))
    draw_arrows(ax, view, start, end, color="black")
    return note


def _show_difference(ax: "Axes", view: View) -> None:
    scene = view.scene
    difference = view.blanked(view.image(0, scene.source) - view.image(1, scene.target), 0, 1)
    limit = bright_end(np.abs(difference))
    colours = _colour_map(_DIFFERENCE_COLOURS)
    image = show_on_canvas(ax, view, difference, cmap=colours, vmin=-limit, vmax=limit)
    colour_bar(ax, image, "source − target", 0, 0.47)


def _show_points(ax: "Axes", view: View) -> None:
    sources, targets = (view.points[side][view.has_data(side).ravel()] for side in (0, 1))
    dark, middle, light = _DIFFERENCE_COLOURS
    size = marker_area(max(len(sources), len(targets)))
    ax.set_facecolor(middle)
    ax.set_aspect("equal", adjustable="datalim")
    for (x, y), colour, label in ((sources.T, light, "source"), (targets.T, dark, "target")):
        ax.scatter(x, y, size, colour, linewidths=0, label=label)
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (1.01, 0)}
    ax.legend(facecolor=middle, framealpha=1, markerscale=math.sqrt(40 / size), **place)
    show_edges(ax, view)
    label_axes(ax, view)


def _colour_map(colours: tuple[str, ...]) -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("dotmark", colours)
