"""What `pairwise` and `nearest` share: collections from files, and tables of names and numbers."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from dotmark._cli._grounds import GroundFile, ground_options
from dotmark._cli._options import OUTPUT, Command, problem_options, refuse_options
from dotmark._cli._problems import Request, note
from dotmark._errors import InputError
from dotmark._files.atomic import atomic_write
from dotmark._files.graphs import Nodes
from dotmark._files.source import has_steps
from dotmark._files.tables import Costs
from dotmark._many.collection import Item, require_alike
from dotmark._many.intake import checked
from dotmark._many.shared import Shared, SharedCost, SharedGraph
from dotmark._many.solver import Job
from dotmark._runtime.control import Control

# A spreadsheet takes `=1.png` for a formula, `001` for a number and `1.may` for a date, quoted or
# not. It leaves alone a name that starts plainly and has a suffix like these.
_PLAIN_NAME = re.compile(
    r"\.*[/\\].*|\w.*\.(csv|tsv|txt|dat|npy|png|tiff?|jpe?g|bmp|gif|webp|nc|nii|gz|h5|hdf5|mrc|fits|mat|xlsx"
    r"|npz|asc|hdf|p[bgp]m|bz2|xz)",
    re.IGNORECASE,
)
_FORMULA = re.compile(r"\s*[=@]|\s*[-+](?![\d.]*$)")

_OPTIONS = (
    click.option(
        "-o", "--output", type=OUTPUT, help="Write the CSV here.  [default: standard output]"
    ),
    click.option(
        "--over", metavar="AXIS", help="With one file: the axis to run over.  [default: time]"
    ),
    click.option(
        "--group",
        metavar="COLUMN",
        help="The files list points, and this column names the item of each.",
    ),
)


def collection_options(command: Command) -> Command:
    command = ground_options(problem_options(command))
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


class Reader:
    """It takes the options of `collection_options`, but for the output."""

    def __init__(self, over: str | None, group: str | None, **options: Any) -> None:
        self._ground = GroundFile.among(options)
        if self._ground is not None:
            refuse_options(f"with {self._ground.flag}", "group", "over")
        if group is not None:
            refuse_options("with --group", "over", "row_names")
            options["points"] = True
        self.request = Request(**options)
        self.request.require_one_choice()
        self._over, self._group = over, group

    @property
    def inputs(self) -> list[str]:
        """The files that the options name."""
        return list(filter(None, [self.request.start, self._ground.path if self._ground else None]))

    def read(
        self, sides: Sequence[Sequence[str]], control: Control
    ) -> tuple[Job, list[list[Item]]]:
        """The checked items of one or two lists of files."""
        request = self.request
        if self._over is not None and all(len(files) > 1 for files in sides):
            raise click.UsageError("--over has no meaning with several files")
        job = Job(request.options(), request.build, None, request.method, request.read_start())
        if self._ground is not None:
            ground = self._ground.read(request, control)
            shared = (
                SharedGraph(ground.graph, job.options)
                if isinstance(ground, Nodes)
                else SharedCost(ground.matrix, job.options)
            )
            shared.require_sides(len(sides))
            job = replace(job, options=shared.options, build=shared.build, shared=shared)
            items = [
                [item for path in files for item in self._rows(path, shared, side, ground, control)]
                for side, files in enumerate(sides)
            ]
        else:
            headings: list[Any] = []
            items = [
                self._items(files, control, headings, is_query=side < len(sides) - 1)
                for side, files in enumerate(sides)
            ]
            if not request.has_points:
                require_alike(every := [item for side in items for item in side])
                request.review(every)
        return job, checked(items, job, control, note)

    def _items(
        self, files: Sequence[str], control: Control, headings: list[Any], *, is_query: bool
    ) -> list[Item]:
        """One file with steps is a collection. As a query, it may also be just one grid."""
        read = partial(self.request.read, files, control, group=self._group, headings=headings)
        if len(files) > 1:
            return read()
        is_series = not self.request.has_points and has_steps(Path(files[0]))
        try:
            return read(over=self._over or "" if is_series else self._over)
        except InputError:
            if not is_query:
                raise
        return read()

    def _rows(
        self, path: str, shared: Shared, side: int, ground: Costs | Nodes, control: Control
    ) -> list[Item]:
        assert self._ground is not None
        masses, width = (
            self._ground.read_masses(path, side, ground, self.request, control),
            shared.widths[side],
        )
        if masses.size == width:
            (item,) = shared.gather(path, masses.reshape(1, -1), side, None, control)
            return [item._replace(name=path)]
        if masses.shape[1:] != (width,):
            raise InputError(
                f"{path} has the shape {masses.shape}, but for {self._ground.path} it must hold "
                f"{width} masses, or rows of so many"
            )
        return shared.gather(path, masses, side, None, control)


def label_of(item: Item, files: Iterable[str]) -> str:
    """Its name, as a spreadsheet shows it unchanged. A file's still names the file."""
    if item.name in files:
        return item.name if _PLAIN_NAME.fullmatch(item.name) else os.path.join(os.curdir, item.name)
    return f"'{item.name}" if _FORMULA.match(item.name) else item.name


def write_table(rows: Iterable[Sequence[object]], output: Path | None) -> None:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(rows)
    table = text.getvalue()
    if output is None:
        click.echo(table.encode(errors="backslashreplace"), nl=False)
        return
    # Without a byte-order mark, Excel takes UTF-8 for its own code page.
    encoding = "utf-8" if table.isascii() else "utf-8-sig"
    with atomic_write(output) as stream:
        stream.write(table.encode(encoding, errors="backslashreplace"))
