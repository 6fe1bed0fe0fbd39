"""What the pictures share: the figure, images in their place, and colour bars."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._model.scene import Scene
from dotmark._model.solution import Solution
from dotmark._optional import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

SIZE = (7.6, 6.0)

# A picture that is narrower than this, for its length, is stretched to fill the axes.
_NARROWEST = 1 / 8


def new_figure(size: tuple[float, float] = SIZE) -> "Figure":
    """Through pyplot, so that `plt.show()` and notebooks show it."""
    pyplot = require("matplotlib.pyplot", extra="plot", purpose="plotting")
    return cast("Figure", pyplot.figure(figsize=size, layout="constrained"))


def figure_of(ax: "Axes") -> "Figure":
    return ax.figure.figure


def plane_scene(solution: Solution, purpose: str) -> Scene:
    scene = Scene.of(solution, purpose)
    require_plane(len(scene.spacing) if scene.points is None else scene.points[0].shape[1])
    return scene


def require_plane(dimensions: int) -> None:
    if dimensions != 2:
        raise InputError(f"a picture needs a problem in 2 dimensions, and this has {dimensions}")


def in_axes(scene: Scene, positions: Floats) -> Floats:
    """Positions as `Scene` counts them, as the x and y of the picture."""
    return (positions * scene.spacing)[:, ::-1] if scene.on_grid else positions


def show_image(
    ax: "Axes",
    image: Floats,
    spacing: Sequence[float],
    origin: Sequence[float] = (0, 0),
    **style: Any,
) -> "AxesImage":
    top, left = (origin[axis] - spacing[axis] / 2 for axis in (0, 1))
    height, width = (image.shape[axis] * spacing[axis] for axis in (0, 1))
    is_narrow = min(height, width) < _NARROWEST * max(height, width)
    extent = left, left + width, top + height, top
    return ax.imshow(
        image, extent=extent, origin="upper", aspect="auto" if is_narrow else "equal", **style
    )


def colour_bar(
    ax: "Axes", colours: "ScalarMappable", label: str, bottom: float, top: float
) -> None:
    """To the right of `ax`, between two fractions of its height."""
    bar = ax.figure.colorbar(colours, cax=ax.inset_axes((1.03, bottom, 0.03, top - bottom)))
    bar.set_label(label)
    # Plain numbers: a common factor above the bar would run into its neighbour.
    bar.ax.yaxis.set_major_formatter("{x:.3g}")


def bright_end(values: Floats) -> float:
    """Where a colour scale ends, so that a few hot pixels do not leave the rest dark."""
    positive = values[values > 0]
    return float(np.quantile(positive, 0.998, method="higher")) if positive.size else 1.0
