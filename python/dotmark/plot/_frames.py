"""Displacement interpolation as a row of images."""

from typing import TYPE_CHECKING

import numpy as np

from dotmark import _checks
from dotmark._displacement import interpolate
from dotmark._errors import InputError
from dotmark._model.solution import Solution
from dotmark.plot._canvas import bright_end, new_figure, plane_scene, show_image

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FRAMES_PER_ROW = 7
_FRAME_INCHES = 2.0


def interpolation(solution: Solution, frames: int = 5) -> "Figure":
    """The source turning into the target, at evenly spaced times and on one grey scale.

    Mass that is unmatched, or goes beyond the cutoff, fades out or in where it lies.
    """
    scene = plane_scene(solution, "plot.interpolation")
    if not scene.on_grid:
        raise InputError("plot.interpolation needs a solution between images, not between points")
    if _checks.positive_integer("frames", frames) < 2:
        raise InputError("frames must be at least 2, for the source and the target")
    times = np.linspace(0, 1, frames)
    images = [interpolate(solution, t) for t in times]
    brightest = max(bright_end(images[0]), bright_end(images[-1]))

    rows = -(-frames // _FRAMES_PER_ROW)
    columns = -(-frames // rows)
    figure = new_figure((_FRAME_INCHES * columns, (_FRAME_INCHES + 0.3) * rows))
    for number, (t, image) in enumerate(zip(times, images, strict=True), 1):
        ax = figure.add_subplot(rows, columns, number)
        show_image(ax, image, scene.spacing, cmap="gray", vmin=0, vmax=brightest)
        ax.set_title(f"t = {t:.3g}", fontsize="medium")
        ax.set_axis_off()
    return figure
