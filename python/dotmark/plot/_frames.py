"""Displacement interpolation as a row of images."""

from typing import TYPE_CHECKING

import numpy as np

from dotmark import _checks
from dotmark._errors import InputError
from dotmark._solution.displacement import interpolate
from dotmark._solution.solution import Solution
from dotmark.plot._canvas import new_figure, show_on_canvas
from dotmark.plot._colours import MASS, bright_end, scale
from dotmark.plot._view import views_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FRAMES_PER_ROW = 7
_FRAME_INCHES = 2.0


def interpolation(solution: Solution, frames: int = 5) -> "Figure":
    """The source turning into the target, at evenly spaced times and on one grey scale.

    Mass that is unmatched, or goes beyond the cutoff, fades out or in where it lies. A volume has
    a row of frames for each of its three projections.
    """
    views = views_of(solution, "plot.interpolation")
    if views[0].scene.canvas is None:
        kind = "points" if views[0].scene.source.ndim == 1 else "curvilinear grids"
        raise InputError(f"plot.interpolation needs a solution between images, not between {kind}")
    if _checks.positive_integer("frames", frames) < 2:
        raise InputError("frames must be at least 2, for the source and the target")
    times = np.linspace(0, 1, frames)
    whole = (interpolate(solution, t, smooth=True) for t in times)
    projected = [[view.projected(image) for view in views] for image in whole]

    rows = -(-frames // _FRAMES_PER_ROW)
    columns = -(-frames // rows)
    figure = new_figure((_FRAME_INCHES * columns, (_FRAME_INCHES + 0.3) * rows * len(views)))
    for block, (view, images) in enumerate(zip(views, zip(*projected, strict=True), strict=True)):
        brightest = max(bright_end(images[0]), bright_end(images[-1]))
        blank = view.blanked(np.zeros(images[0].shape), 0, 1)
        for number, (t, image) in enumerate(zip(times, images, strict=True), 1):
            ax = figure.add_subplot(rows * len(views), columns, block * rows * columns + number)
            shown = np.where(image > 0, image, blank)
            show_on_canvas(ax, view, shown, cmap=scale(MASS), vmin=0, vmax=brightest)
            ax.set_title(f"t = {t:.3g}", fontsize="medium")
            ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
    return figure
