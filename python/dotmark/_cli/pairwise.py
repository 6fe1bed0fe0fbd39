"""`dotmark pairwise`: the distance matrix of a collection, as CSV."""

from itertools import chain
from pathlib import Path
from typing import Any

import click

from dotmark._cli._collections import Reader, collection_options, label_of, write_table
from dotmark._cli._outputs import check_outputs, spare_images
from dotmark._cli._resume import resumed, state_beside
from dotmark._many.pairwise import distance_matrix


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--resume", is_flag=True, help="With -o: keep each finished pair, and skip those that are kept."
)
@collection_options
def pairwise(files: tuple[str, ...], output: Path | None, resume: bool, **options: Any) -> None:
    """Print the distances between all pairs of FILES, as a CSV matrix.

    All files are read and checked first. Then each pair is solved once, on all cores. One NetCDF,
    NIfTI or similar file is compared with itself, from each time step to each.
    """
    reader = Reader(**options)
    state = state_beside(output) if resume else None
    check_outputs([output, state], [*files, *reader.inputs])
    with reader.request.control() as control:
        spare_images(output, control)
        job, (items,) = reader.read([files], control)
        out = None if state is None else resumed(state, items, job, reader.request)
        matrix = distance_matrix([items], job, control, out=out)
    paths = set(files)
    names = [label_of(item, paths) for item in items]
    rows = ([name, *row.tolist()] for name, row in zip(names, matrix, strict=True))
    write_table(chain([["", *names]], rows), output)
