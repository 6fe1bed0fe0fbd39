"""`dotmark barycenter`: the image in the midst of several."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from dotmark._barycenter import barycenter_of
from dotmark._cli._options import OUTPUT, parse_numbers, problem_options, refuse_options
from dotmark._cli._outputs import check_outputs, spare_images
from dotmark._cli._problems import Request, note
from dotmark._files.write import image_writer
from dotmark._many.collection import masses_of
from dotmark._space.missing import without_missing

# A barycentre is one of grids of equal mass, at the squared Euclidean cost.
_REFUSED = (
    *("p", "metric", "radius", "origin", "density", "negative", "mass", "penalty", "moved"),
    *("cutoff", "period", "rtol", "method", "points", "weighted", "columns", "mass_column"),
    *("where", "reach"),
)


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option(
    "-o", "--output", type=OUTPUT, required=True, help="The image: .png, .tif, .npy or .csv."
)
@click.option("--force", is_flag=True, help="Replace the output if it holds an image.")
@click.option(
    "--weights", type=parse_numbers, metavar="W[,W...]", help="One for each file.  [default: equal]"
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object with the details.")
@problem_options
def barycenter(
    files: tuple[str, ...],
    output: Path,
    force: bool,
    weights: float | tuple[float, ...] | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Write the image that has the least weighted sum of squared distances W₂² to FILES.

    It prints that sum. FILES are images or volumes on one grid. The output has a total of 1, except
    that a PNG is scaled to its brightest pixel.
    """
    refuse_options("for a barycenter, which is of grids at the squared distance", *_REFUSED)
    if options["missing"] == "barrier":
        raise click.UsageError("a barycenter needs squared distances, so not --missing barrier")
    request = Request(**options)
    request.require_one_choice()
    check_outputs([output], files)
    with request.control() as control:
        if not force:
            spare_images(output, control, "add --force")
        items = request.read(files, control)
        request.review(items, could_be_on_sphere=False)
        ndim = masses_of(items[0]).ndim
        write = image_writer(output, ndim, invert=request.invert)
        start = None
        if request.start is not None:
            # It is read as it was written.
            is_picture = Path(request.start).suffix.lower() == ".png"
            plain = replace(request, variable=(), select=(), channel=None, nodata=None)
            plain = replace(plain, invert=request.invert and is_picture)
            item = plain.read([request.start], control)[0]
            start = without_missing(item.name, masses_of(item), "empty")[0]
        shares = None if weights is None else np.atleast_1d(weights)
        result = barycenter_of(
            items, shares, request.spacing, request.wraps(ndim), start, control, note
        )

    figures = {
        name: getattr(result, name) for name in ("cost", "lower_bound", "iterations", "seconds")
    }
    click.echo(json.dumps(figures) if as_json else repr(result.cost))
    note(f"no image on this grid has a cost below {result.lower_bound!r}")
    write(result.masses)


for parameter in barycenter.params:
    if isinstance(parameter, click.Option):
        parameter.hidden = parameter.name in _REFUSED
        if parameter.name == "start":
            parameter.help = "Begin from this image, and not from the mean of FILES."
