"""`dotmark distance`: one transport problem from files."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from dotmark import plot
from dotmark._cli._problems import (
    OUTPUT,
    Request,
    check_outputs,
    note,
    problem_options,
    refuse_options,
    spare_images,
)
from dotmark._control import Control
from dotmark._errors import InputError
from dotmark._files.atomic import atomic_write
from dotmark._files.deadline import read_in_time
from dotmark._files.plan import save_plan
from dotmark._files.read import read_costs
from dotmark._model.problem import Problem, matrix_problem
from dotmark._model.solution import Solution
from dotmark._optional import require
from dotmark._pairwise import naming
from dotmark._solve import run
from dotmark.plot._canvas import SIZE, require_plane

_PICTURE_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_PICTURE_DPI = 150


@click.command()
@click.argument("files", nargs=-1, metavar="SOURCE TARGET")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object with the details.")
@click.option("--plan", type=OUTPUT, help="Save the plan, for scipy.sparse.load_npz.")
@click.option("--plot", "picture", type=OUTPUT, help="Draw the plan, as .png, .pdf, .svg or .jpg.")
@click.option(
    "--cost",
    metavar="FILE",
    help="A cost matrix. SOURCE and TARGET are then lists of masses, uniform if left out.",
)
@problem_options
def distance(
    files: tuple[str, ...],
    as_json: bool,
    plan: Path | None,
    picture: Path | None,
    cost: str | None,
    **options: Any,
) -> None:
    """Print the Wasserstein distance between two images.

    An image is a text table, a PNG, TIFF or JPEG picture, or a .npy array. Its values are masses,
    by default scaled to a total of 1, and the distance is in pixels.
    """
    request = Request(**options)
    if len(files) != 2 and (files or cost is None):
        raise click.UsageError(f"give two files, SOURCE and TARGET, not {len(files)}")
    if cost is not None:
        refuse_options("with --cost", "p", "metric", "spacing", "points")
        refuse_options("with --cost", "cutoff", "periodic", "periodic_axes")
        if picture is not None:
            raise click.UsageError("--plot needs positions, and a cost matrix has none")
    check_outputs([plan, picture], files if cost is None else [*files, cost])
    draw = None if picture is None else _painter(picture)

    with request.control() as control:
        spare_images(plan, control)
        if cost is None:
            source, target = (request.read(file, control) for file in files)
            if draw is not None:
                require_plane(source.data[0].shape[1] if request.points else source.data.ndim)
            if not request.points:
                _note_odd_shapes(source.data.shape, target.data.shape)
            with naming(source, target):
                problem = request.pose(source.data, target.data)
        else:
            problem = _cost_problem(cost, files, request, control)
        solution = run(problem, request.method, control)

    # The number comes first, so that a full disk does not lose it.
    click.echo(json.dumps(_summary(solution)) if as_json else repr(solution.distance))
    if solution.approximate and request.rtol:
        note(f"the optimal cost is between {solution.lower_bound!r} and {solution.cost!r}")
    elif solution.approximate:
        note(f"the method {solution.method} gives an approximation")
    if plan is not None:
        save_plan(plan, solution)
    if draw is not None:
        draw(solution)


def _note_odd_shapes(*shapes: tuple[int, ...]) -> None:
    if all(len(shape) == 2 and shape[1] <= 3 and shape[0] >= 20 for shape in shapes):
        note("these narrow tables are read as images; for lists of points, add --points")
    elif shapes[0] != shapes[1] and len(shapes[0]) == len(shapes[1]):
        note(f"shapes {shapes[0]} and {shapes[1]} are aligned at the first pixel, not scaled")


def _cost_problem(path: str, files: tuple[str, ...], request: Request, control: Control) -> Problem:
    # Lists of masses confirm the shape of the matrix. Without them, any shape passes.
    read = partial(
        read_costs,
        path,
        header=request.header,
        row_names=request.row_names,
        note=None if files else note,
    )
    costs = read_in_time(read, control)
    source, target = [request.read(file, control).data.ravel() for file in files] or (None, None)
    try:
        return matrix_problem(costs, source, target, request.marginals("equal"), request.rtol)
    except InputError as error:
        raise type(error)(f"{', '.join([path, *files])}: {error}") from error


def _summary(solution: Solution) -> dict[str, object]:
    return {
        "distance": solution.distance,
        "cost": solution.cost,
        "lower_bound": solution.lower_bound,
        "transport_cost": solution.transport_cost,
        "unmatched": [float(side.sum()) for side in solution.unmatched],
        "exact_cost": None if solution.exact_cost is None else str(solution.exact_cost),
        "method": solution.method,
        "approximate": solution.approximate,
        "iterations": solution.iterations,
        "seconds": solution.seconds,
    }


def _painter(path: Path) -> Callable[[Solution], None]:
    """Whatever would keep the picture from being drawn is raised here, before the solve."""
    kind = path.suffix[1:].lower()
    if kind not in _PICTURE_FORMATS:
        raise InputError(f"{path}: the name of a plot must end in .png, .pdf, .svg or .jpg")
    figures = require("matplotlib.figure", extra="plot", purpose="--plot")

    def draw(solution: Solution) -> None:
        figure = figures.Figure(SIZE, layout="constrained")
        plot.plan(solution, figure.add_subplot())
        with atomic_write(path) as file:
            figure.savefig(file, format=kind, dpi=_PICTURE_DPI, bbox_inches="tight")

    return draw
