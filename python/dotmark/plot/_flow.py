"""Arrows: the plan over the difference of the images, and the mean displacement."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dotmark._checks import Floats
from dotmark._solution.displacement import displacement as mean_displacement
from dotmark._solution.solution import Solution
from dotmark.plot import _colours as colours
from dotmark.plot._arrows import bounds, draw_arrows, legible, merge, rescaled
from dotmark.plot._canvas import (
    colour_bar,
    figure_of,
    label_axes,
    marker_area,
    panels,
    set_title,
    show_on_canvas,
)
from dotmark.plot._edges import draw_flow
from dotmark.plot._leftovers import mark_leftovers
from dotmark.plot._view import View, views_of
from dotmark.plot._wrapping import show_edges

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FIELD_ARROWS_ACROSS = 24
# What is fainter than this has no arrow, and no part in the colour scale.
_LEAST_OPACITY = 0.1


def plan(solution: Solution, ax: "Axes | Sequence[Axes] | None" = None) -> "Figure":
    """The difference of the images, or the two sets of points, with the plan's arrows on top.

    Orange is where the source has more mass, and blue where the target has more. The more mass an
    arrow carries, the brighter it is. Mass that stays has none. Where there would be too many to
    see, those between the same two blocks of the picture are merged and the lightest are left
    out; where all would be too short to see, they are stretched. The title says so.

    Mass that is unmatched, or goes beyond the cutoff, has a mark in place of an arrow, with an
    area in proportion to it. A move that wraps leaves by one edge and comes in by the other.
    Missing cells are hatched. A volume is shown as three projections, and `ax` is then three axes.

    On a mesh at `p=1`, and around barriers, it is the flow along the edges that is drawn.
    """
    views = views_of(solution, "plot.plan")
    axes = panels(views, ax)
    for view, own in zip(views, axes, strict=True):
        _draw_plan(own, view)
    return figure_of(axes[0])


def _draw_plan(ax: "Axes", view: View) -> None:
    _, _, start, end, mass = view.moves()
    moving, flow = (start != end).any(axis=1), view.flow()
    if view.on_grid:
        _show_difference(ax, view)
    elif flow is not None:
        _show_nodes(ax, view)
    else:
        _show_points(ax, view)
    mark_leftovers(ax, view)
    title = f"distance {view.scene.solution.distance:.6g}"
    # The distance is a length only for a total mass of 1.
    if view.unit and math.isclose(mass.sum(), 1):
        title += f" {view.unit}"
    scale = colours.scale(colours.MASS_MOVED)
    if flow is not None:
        if len(flow.mass):
            draw_flow(ax, view, *flow[2:], scale)
        title += "\nflow along the edges"
    elif moving.any():
        start, end, mass, note = legible(start[moving], end[moving], mass[moving], view)
        end, scale_note = rescaled(start, end, bounds(start, end, view)[1], math.inf)
        arrows = draw_arrows(ax, view, start, end, mass, cmap=scale, clim=(0, mass.max()))
        if not view.on_grid:
            colour_bar(ax, arrows, "mass moved", 0.53)
        title += scale_note + note
    set_title(ax, title)


def displacement(solution: Solution, ax: "Axes | Sequence[Axes] | None" = None) -> "Figure":
    """The mean displacement field: its length as colour, and arrows for its direction.

    Colours and arrows fade to black where the source has little mass. On a large problem an arrow
    is the mean over a block. Arrows that would overlap or vanish are all scaled by one factor,
    which the title gives. Mass that is unmatched, or goes beyond the cutoff, is marked as in
    `plan` and is no part of the mean. A volume is shown as three projections, with the mean length
    along each line of sight.
    """
    views = views_of(solution, "plot.displacement")
    axes, length = panels(views, ax), np.linalg.norm(mean_displacement(solution), axis=-1)
    shades = [_shades(view, length) for view in views]
    longest = max(shown[alpha >= _LEAST_OPACITY].max(initial=0) for shown, alpha in shades)
    for view, own, (shown, alpha) in zip(views, axes, shades, strict=True):
        _draw_displacement(own, view, shown, alpha, longest or 1)
    return figure_of(axes[0])


def _shades(view: View, length: Floats) -> tuple[Floats, Floats]:
    """The mean length and the opacity of each cell of the picture, or of each point."""
    source, *_, mass = view.moves()
    sent = np.bincount(source, mass / mass.max(initial=0), length.size)
    moved: Floats = sent.astype(np.float64).reshape(length.shape)
    if view.on_grid:
        length, moved = view.image(0, length * moved), view.image(0, moved)
        length /= np.where(moved > 0, moved, np.nan)
    return length, colours.opacity(moved)


def _draw_displacement(
    ax: "Axes", view: View, length: Floats, alpha: Floats, longest: float
) -> None:
    _, _, start, end, mass = view.moves()
    label = f"length ({view.unit})" if view.unit else "length"
    style: dict[str, Any] = {"cmap": colours.scale(colours.LENGTH), "vmin": 0, "vmax": longest}
    if view.on_grid:
        colour_bar(ax, show_on_canvas(ax, view, length, alpha=alpha, **style), label)
        ground = view.blanked(np.zeros(length.shape), 0)
        show_on_canvas(ax, view, ground, cmap=colours.scale(colours.MASS), vmax=1, zorder=-1)
    else:
        ax.set_facecolor(colours.NO_MASS)
        ax.set_aspect("equal", adjustable="datalim")
        (x, y), size = view.points[0].T, marker_area(len(length))
        style |= {"alpha": alpha if len(x) else 1, "linewidths": 0}
        colour_bar(ax, ax.scatter(x, y, size, length, **style), label)
        show_edges(ax, view)
        label_axes(ax, view)
    mark_leftovers(ax, view)
    note = "" if len(mass) else ": nothing moves"
    if (flow := view.flow()) is None:
        note = note or _draw_field(ax, view, start, end, mass)
    elif len(flow.mass):
        draw_flow(ax, view, *flow[2:], colours.scale(("#ffffff60", "white")))
        note = "\nand flow along the edges"
    set_title(ax, f"mean displacement{note}")


def _draw_field(ax: "Axes", view: View, start: Floats, end: Floats, mass: Floats) -> str:
    """Returns a note on the scale of the arrows."""
    corner, width = bounds(start, end, view)
    block = width / _FIELD_ARROWS_ACROSS
    block = math.ceil(block) if view.on_grid else block
    start, end, mass = merge(start, end, mass, (start - corner) // block)
    alpha = colours.opacity(mass)
    start, end, alpha = (values[alpha >= _LEAST_OPACITY] for values in (start, end, alpha))
    end, note = rescaled(start, end, width, 1.5 * width / math.sqrt(len(start)))
    fading = colours.scale(("#ffffff00", "white"))
    draw_arrows(ax, view, start, end, alpha, cmap=fading, clim=(0, 1))
    return note


def _show_difference(ax: "Axes", view: View) -> None:
    scene = view.scene
    difference = view.blanked(view.image(0, scene.source) - view.image(1, scene.target), 0, 1)
    limit, scale = colours.bright_end(np.abs(difference)), colours.scale(colours.DIFFERENCE)
    image = show_on_canvas(ax, view, difference, cmap=scale, vmin=-limit, vmax=limit)
    colour_bar(ax, image, "source − target")


def _show_nodes(ax: "Axes", view: View) -> None:
    difference = (view.scene.source - view.scene.target).ravel()
    # The brightest are drawn last, so that none is hidden.
    shown = np.abs(difference).argsort()
    shown = shown[(view.has_data(0) & view.has_data(1)).ravel()[shown]]
    difference = difference[shown]
    (x, y), limit = view.points[0][shown].T, colours.bright_end(np.abs(difference))
    style: dict[str, Any] = {"cmap": colours.scale(colours.DIFFERENCE), "linewidths": 0}
    nodes = ax.scatter(x, y, 4 * marker_area(len(x)), difference, vmin=-limit, vmax=limit, **style)
    ax.set_facecolor("0.35")
    ax.set_aspect("equal", adjustable="datalim")
    colour_bar(ax, nodes, "source − target")
    show_edges(ax, view)
    label_axes(ax, view)


def _show_points(ax: "Axes", view: View) -> None:
    sources, targets = (view.points[side][view.has_data(side).ravel()] for side in (0, 1))
    size = marker_area(max(len(sources), len(targets)))
    ax.set_facecolor(colours.NO_MASS)
    ax.set_aspect("equal", adjustable="datalim")
    for (x, y), colour, label in (
        (sources.T, colours.SOURCE, "source"),
        (targets.T, colours.TARGET, "target"),
    ):
        ax.scatter(x, y, size, colour, linewidths=0, label=label)
    ax.legend(markerscale=math.sqrt(40 / size), loc="lower left", bbox_to_anchor=(1.01, 0))
    show_edges(ax, view)
    label_axes(ax, view)
