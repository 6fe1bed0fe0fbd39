"""`dotmark pairwise`: the distance matrix of a collection, as CSV."""

import csv
import io
import os
import re
from pathlib import Path
from typing import Any

import click

from dotmark._checks import Floats
from dotmark._cli._options import OUTPUT, problem_options
from dotmark._cli._outputs import check_outputs, spare_images
from dotmark._cli._problems import Request, note
from dotmark._files.atomic import atomic_write
from dotmark._files.formats import has_steps
from dotmark._many.pairwise import distance_matrix

# A spreadsheet takes `=1.png` for a formula, `001` for a number and `1.may` for a date, quoted or
# not. It leaves alone a name that starts plainly and has a suffix like these.
_PLAIN_NAME = re.compile(
    r"\.*[/\\].*|\w.*\.(csv|tsv|txt|dat|npy|png|tiff?|jpe?g|bmp|gif|webp|nc|nii|gz|h5|hdf5|mrc|fits|mat|xlsx)",
    re.IGNORECASE,
)


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option("-o", "--output", type=OUTPUT, help="Write the CSV here.  [default: standard output]")
@click.option(
    "--over", metavar="AXIS", help="With one file: the axis to run over.  [default: time]"
)
@problem_options
def pairwise(files: tuple[str, ...], output: Path | None, over: str | None, **options: Any) -> None:
    """Print the distances between all pairs of FILES, as a CSV matrix.

    All files are read and checked first. Then each pair is solved once, on all cores. One NetCDF,
    NIfTI or similar file is compared with itself, from each time step to each.
    """
    request = Request(**options)
    request.require_one_choice()
    if over is not None and len(files) > 1:
        raise click.UsageError("--over has no meaning with several files")
    if len(files) == 1 and not request.has_points and has_steps(Path(files[0])):
        over = over or ""
    check_outputs([output], [*files, *filter(None, [request.start])])
    with request.control() as control:
        spare_images(output, control)
        items = request.read(files, control, over)
        if not request.has_points:
            request.review(items)
        start = request.read_start()
        matrix = distance_matrix(
            items, None, request.build, request.method, control, start=start, warn=note
        )

    table = _as_csv([_as_text(item.name) if over is None else item.name for item in items], matrix)
    if output is None:
        click.echo(table.encode(errors="backslashreplace"), nl=False)
    else:
        # Without a byte-order mark, Excel takes UTF-8 for its own code page.
        encoding = "utf-8" if table.isascii() else "utf-8-sig"
        with atomic_write(output) as stream:
            stream.write(table.encode(encoding, errors="backslashreplace"))


def _as_text(name: str) -> str:
    """A name for the same file that a spreadsheet shows as it is."""
    return name if _PLAIN_NAME.fullmatch(name) else os.path.join(os.curdir, name)


def _as_csv(names: list[str], matrix: Floats) -> str:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(["", *names])
    writer.writerows([name, *row.tolist()] for name, row in zip(names, matrix, strict=True))
    return text.getvalue()
