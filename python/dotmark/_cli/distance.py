"""`dotmark distance`: one transport problem from files."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dotmark import plot
from dotmark._cli._grounds import GroundFile, ground_options
from dotmark._cli._options import OUTPUT, problem_options, refuse_options
from dotmark._cli._outputs import check_outputs, spare_images
from dotmark._cli._problems import Request, note
from dotmark._errors import InputError, TimeLimitError
from dotmark._files.atomic import atomic_write
from dotmark._files.graphs import Nodes
from dotmark._files.plan import save_plan
from dotmark._many.collection import naming
from dotmark._problem.build import build
from dotmark._problem.problem import Problem
from dotmark._runtime.control import Control
from dotmark._runtime.optional import require
from dotmark._solution.scene import options_of
from dotmark._solution.solution import Solution
from dotmark._solve import run
from dotmark._space.graph import edges_of
from dotmark._space.grid import Grid
from dotmark.plot._canvas import keeping_from_pyplot
from dotmark.plot._view import require_drawable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICTURE_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_PICTURE_DPI = 150


@click.command()
@click.argument("files", nargs=-1, metavar="SOURCE TARGET")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object with the details.")
@click.option("--plan", type=OUTPUT, help="Save the plan, for scipy.sparse.load_npz.")
@click.option("--plot", "picture", type=OUTPUT, help="Draw the plan, as .png, .pdf, .svg or .jpg.")
@click.option("--plot-costs", "cost_picture", type=OUTPUT, help="Draw where the cost arises.")
@ground_options
@problem_options
def distance(
    files: tuple[str, ...],
    as_json: bool,
    plan: Path | None,
    picture: Path | None,
    cost_picture: Path | None,
    **options: Any,
) -> None:
    """Print the Wasserstein distance between two images, maps, volumes or lists of points.

    An image is a text table, a sheet, a PNG, TIFF or JPEG picture, or a .npy array, and is
    measured in pixels. NetCDF, NIfTI, HDF5, MRC, FITS and ASCII grids are placed as they say, and
    measured in their unit. The values are masses, by default scaled to a total of 1.

    One file will do if --variable, --select, --where, --columns or --mass-column names two parts
    of it. With --cost both may be left out, and the masses are then uniform.
    """
    ground = GroundFile.among(options)
    request = Request(**options)
    if len(files) == 1 and any(len(values) == 2 for values in request.choices().values()):
        files *= 2
    if len(files) != 2 and (files or ground is None or ground.flag == "--graph"):
        raise click.UsageError(f"give two files, SOURCE and TARGET, not {len(files)}")
    if ground and ground.flag == "--cost" and (picture or cost_picture):
        raise click.UsageError("--plot needs positions, and a cost matrix has none")
    check_outputs([plan, picture, cost_picture], files if ground is None else [*files, ground.path])
    check_outputs([picture, cost_picture], filter(None, [request.start]))
    pictures = (picture, plot.plan), (cost_picture, plot.cost_map)
    painters = [_painter(path, draw) for path, draw in pictures if path is not None]

    with request.control() as control:
        spare_images(plan, control)
        if ground is None:
            source, target = request.read(files, control)
            if not request.has_points:
                request.review([source, target])
            if not (request.has_points or isinstance(source.data, Grid)):
                _note_odd_shapes(source.data.shape, target.data.shape)
            with naming(source, target):
                problem = request.build(source.data, target.data, note)
        else:
            problem = _problem_on(ground, files, request, control)
        if painters:
            if (layout := problem.ground.layout) is None:
                raise InputError("--plot needs positions, and only a surface gives a graph those")
            require_drawable(len(layout.periods))
        try:
            solution = run(problem, request.method, control, request.read_start())
        except TimeLimitError as error:
            if plan is not None and error.solution is not None:
                save_plan(plan, error.solution)
                note(f"{plan} has the best plan so far, which --start can go on from")
            raise

    # The number comes first, so that a full disk does not lose it.
    click.echo(json.dumps(_summary(solution)) if as_json else repr(solution.distance))
    if solution.approximate and request.rtol:
        note(f"the optimal cost is between {solution.lower_bound!r} and {solution.cost!r}")
    elif solution.approximate:
        note(f"the method {solution.method} gives an approximation")
    if plan is not None:
        save_plan(plan, solution)
    for paint in painters:
        paint(solution)


def _note_odd_shapes(*shapes: tuple[int, ...]) -> None:
    if all(len(shape) == 2 and shape[1] <= 3 and shape[0] >= 20 for shape in shapes):
        note("these narrow tables are read as images; for lists of points, add --points")
    elif shapes[0] != shapes[1] and len(shapes[0]) == len(shapes[1]):
        note(f"shapes {shapes[0]} and {shapes[1]} are aligned at the first pixel, not scaled")


def _problem_on(
    file: GroundFile, files: tuple[str, ...], request: Request, control: Control
) -> Problem:
    if not files:
        refuse_options("without files of masses", "nodata")
    ground = file.read(request, control, is_alone=not files)
    masses = [file.read_masses(x, k, ground, request, control).ravel() for k, x in enumerate(files)]
    source, target = masses or (None, None)
    try:
        if isinstance(ground, Nodes):
            return build(source, target, request.options(), graph=edges_of(ground.graph), warn=note)
        return build(source, target, request.options(), cost=ground.matrix, warn=note)
    except InputError as error:
        raise type(error)(f"{', '.join([file.path, *files])}: {error}") from error


def _summary(solution: Solution) -> dict[str, object]:
    return {
        "distance": solution.distance,
        "unit": options_of(solution).get("unit"),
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


def _painter(path: Path, draw: Callable[[Solution], "Figure"]) -> Callable[[Solution], None]:
    """Whatever would keep the picture from being drawn is raised here, before the solve."""
    kind = path.suffix[1:].lower()
    if kind not in _PICTURE_FORMATS:
        raise InputError(f"{path}: the name of a plot must end in .png, .pdf, .svg or .jpg")
    require("matplotlib.figure", extra="plot", purpose="--plot")

    def paint(solution: Solution) -> None:
        with keeping_from_pyplot():
            figure = draw(solution)
        with atomic_write(path) as file:
            figure.savefig(file, format=kind, dpi=_PICTURE_DPI, bbox_inches="tight")

    return paint
