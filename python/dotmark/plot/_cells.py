"""The power cells of a semi-discrete solution."""

import math
from typing import TYPE_CHECKING

import numpy as np

from dotmark._errors import InputError
from dotmark._semidiscrete import SemidiscreteSolution
from dotmark.plot._canvas import colour_bar, figure_of, new_figure, show_image
from dotmark.plot._colours import MASS, SOURCE, TARGET, bright_end, scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# With more sites than this, the lines from cells to sites would cover the cells.
_MOST_LINKS = 300


def cells(solution: SemidiscreteSolution, ax: "Axes | None" = None) -> "Figure":
    """The density with the outline of each site's cell. A site outside its cell is linked to it."""
    if not isinstance(solution, SemidiscreteSolution):
        raise InputError(
            f"plot.cells needs the result of solve_semidiscrete, not {type(solution).__name__}"
        )
    ax = ax or new_figure().add_subplot()
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.path import Path

    density, sites = solution._density, solution._sites[:, ::-1]
    style = {"cmap": scale(MASS), "vmin": 0, "vmax": 1.25 * bright_end(density)}
    image = show_image(ax, density, solution._spacing, solution._origin, **style)
    colour_bar(ax, image, "density")

    owned = [
        (site, cell[:, ::-1]) for site, cell in zip(sites, solution.cells, strict=True) if len(cell)
    ]
    width = min(1.2, 16 / math.sqrt(len(sites)))
    outlines = [cell for _, cell in owned]
    ax.add_collection(
        PolyCollection(outlines, facecolors="none", edgecolors=SOURCE, linewidths=width)
    )
    if len(sites) <= _MOST_LINKS:
        links = [
            np.array([cell.mean(axis=0), site])
            for site, cell in owned
            if not Path(cell).contains_point(site)
        ]
        ax.add_collection(LineCollection(links, colors=TARGET, linewidths=width / 2))
    ax.scatter(sites[:, 0], sites[:, 1], 12 * width**2, TARGET, linewidths=0, zorder=3)
    ax.set_title(f"{len(sites):,} power cells, distance {solution.distance:.6g}", fontsize="medium")
    return figure_of(ax)
