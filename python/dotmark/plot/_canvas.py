"""What the pictures share: the figure, images in their place, and colour bars."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np

from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._runtime.optional import require
from dotmark.plot._view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

SIZE = (7.6, 6.0)
VOLUME_SIZE = (17.0, 5.2)

# A picture that is narrower than this, for its length, is stretched to fill the axes.
_NARROWEST = 1 / 8

_is_for_a_file = ContextVar("is_for_a_file", default=False)


@contextmanager
def keeping_from_pyplot() -> Iterator[None]:
    """For figures that are only saved, and so need no screen."""
    token = _is_for_a_file.set(True)
    try:
        yield
    finally:
        _is_for_a_file.reset(token)


def new_figure(size: tuple[float, float] = SIZE) -> "Figure":
    """Through pyplot, so that `plt.show()` and notebooks show it."""
    if _is_for_a_file.get():
        figures = require("matplotlib.figure", extra="plot", purpose="plotting")
        return cast("Figure", figures.Figure(size, layout="constrained"))
    pyplot = require("matplotlib.pyplot", extra="plot", purpose="plotting")
    return cast("Figure", pyplot.figure(figsize=size, layout="constrained"))


def figure_of(ax: "Axes") -> "Figure":
    return ax.figure.figure


def panels(views: Sequence[View], ax: "Axes | Sequence[Axes] | None") -> "list[Axes]":
    """Axes for each view: the caller's, or those of a new figure."""
    if ax is None:
        figure = new_figure(SIZE if len(views) == 1 else VOLUME_SIZE)
        return [figure.add_subplot(1, len(views), number + 1) for number in range(len(views))]
    given = list(np.ravel(np.array(ax, dtype=object)))
    if len(given) != len(views):
        wanted = "one" if len(views) == 1 else "three, one for each projection of the volume"
        raise InputError(f"ax has {len(given)} axes, and this picture needs {wanted}")
    return given


def show_on_canvas(ax: "Axes", view: View, image: Floats, **style: Any) -> "ScalarMappable":
    """At the data's own coordinates. A named axis grows upwards; an array's rows go down."""
    rows, columns = view.axes
    colours: ScalarMappable
    if rows.is_even and columns.is_even:
        colours = show_image(
            ax, image, (rows.step, columns.step), (rows.start, columns.start), **style
        )
    else:
        edges = (view.in_axes(np.outer(np.arange(n + 1) - 0.5, [1, 1])) for n in image.shape[::-1])
        x, y = (both[:, number] for number, both in enumerate(edges))
        colours = ax.pcolormesh(x, y, image, rasterized=True, **style)
        ax.set_aspect(_aspect(np.ptp(y), np.ptp(x)))
    is_upward = rows.name not in ("", "depth") and not rows.name.startswith("dim_")
    ax.set_xlim(*sorted(ax.get_xlim()))
    ax.set_ylim(*sorted(ax.get_ylim(), reverse=not is_upward))
    if any(mask is not None for mask in view.scene.layout.missing):
        # Black and white are colours of the scales, so what is blank shows a pattern.
        ax.patch.set(hatch="//////", facecolor="0.5", edgecolor="0.35")
    label_axes(ax, view)
    return colours


def label_axes(ax: "Axes", view: View) -> None:
    names = zip(("xlabel", "ylabel"), view.labels, strict=True)
    ax.set(**{key: name for key, name in names if name})


def marker_area(points: int) -> float:
    return min(40.0, max(1.0, 8000 / max(points, 1)))


def _aspect(height: float, width: float) -> Literal["auto", "equal"]:
    return "auto" if min(height, width) < _NARROWEST * max(height, width) else "equal"


def show_image(
    ax: "Axes",
    image: Floats,
    spacing: Sequence[float],
    origin: Sequence[float] = (0, 0),
    **style: Any,
) -> "AxesImage":
    top, left = (origin[axis] - spacing[axis] / 2 for axis in (0, 1))
    height, width = (image.shape[axis] * spacing[axis] for axis in (0, 1))
    extent, aspect = (left, left + width, top + height, top), _aspect(abs(height), abs(width))
    return ax.imshow(image, extent=extent, origin="upper", aspect=aspect, **style)


def set_title(ax: "Axes", title: str) -> None:
    """Its lines are kept short, so that it fits above one of several panels."""
    ax.set_title(title, fontsize="small" if "\n" in title else "medium")


def colour_bar(ax: "Axes", colours: "ScalarMappable", label: str, bottom: float = 0) -> None:
    """To the right of `ax`, from a fraction of its height upwards."""
    bar = ax.figure.colorbar(colours, cax=ax.inset_axes((1.04, bottom, 0.03, 1 - bottom)))
    bar.set_label(label)
    bar.ax.locator_params(nbins=4)
    # Plain numbers: a common factor above the bar would run into its neighbour.
    bar.ax.yaxis.set_major_formatter("{x:.6g}")
