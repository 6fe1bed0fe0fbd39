"""Where the cost arises."""

from typing import TYPE_CHECKING, Any

from dotmark._solution.solution import Solution
from dotmark.plot._canvas import label_axes, marker_area, new_figure, show_on_canvas
from dotmark.plot._colours import COST, bright_end, scale
from dotmark.plot._view import views_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANEL_INCHES = 4.2


def cost_map(solution: Solution) -> "Figure":
    """What each source and each target contributes to the cost of the moves, on one colour scale.

    Missing cells are hatched. A volume has a row for each side, with its sums along each axis.
    """
    views = views_of(solution, "plot.cost_map")
    maps = solution.cost_map()
    panels = [(view, side) for side in (0, 1) for view in views]
    values = [
        view.blanked(view.image(side, maps[side]), side)
        if view.on_grid
        else maps[side][view.has_data(side)]
        for view, side in panels
    ]
    style: dict[str, Any] = {"cmap": scale(COST), "vmin": 0, "vmax": max(map(bright_end, values))}
    rows, columns = (1, 2) if len(views) == 1 else (2, 3)
    figure = new_figure((_PANEL_INCHES * columns + 1, _PANEL_INCHES * rows))
    for number, ((view, side), shown) in enumerate(zip(panels, values, strict=True), 1):
        ax = figure.add_subplot(rows, columns, number)
        if view.on_grid:
            colours = show_on_canvas(ax, view, shown, **style)
        else:
            x, y = view.points[side][view.has_data(side).ravel()].T
            top = shown.argsort()  # The dearest are drawn last, so that none is hidden.
            colours = ax.scatter(
                x[top], y[top], marker_area(len(x)), shown[top], linewidths=0, **style
            )
            ax.set_aspect("equal", adjustable="datalim")
            ax.set_facecolor("0.35")
            label_axes(ax, view)
        ax.set_title(("source", "target")[side], fontsize="medium")
    figure.colorbar(colours, ax=figure.axes, label="cost", shrink=0.6, format="{x:.6g}")
    figure.suptitle(f"cost of the moves {solution.transport_cost:.6g}", fontsize="medium")
    return figure
