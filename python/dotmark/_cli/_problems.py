"""What `distance` and `pairwise` share: how to read the files, and what to solve."""

import codecs
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from dotmark._control import Control
from dotmark._errors import InputError
from dotmark._files.atomic import check_writable, is_open_stream
from dotmark._files.deadline import read_in_time
from dotmark._files.read import read_image, read_points
from dotmark._methods import METHODS
from dotmark._model.coordinates import METRICS
from dotmark._model.problem import MASS_MODES, Problem, grid_problem, points_problem
from dotmark._pairwise import Item

Command = TypeVar("Command", bound=Callable[..., None])

OUTPUT = click.Path(dir_okay=False, readable=False, path_type=Path)


def _parse_spacing(text: str) -> float | tuple[float, ...]:
    try:
        steps = tuple(map(float, text.split(",")))
    except ValueError:
        raise ValueError(f"{text!r} is not a number, nor numbers with commas between") from None
    return steps[0] if len(steps) == 1 else steps


_OPTIONS = (
    click.option("-p", "--p", default=2.0, help="Exponent of the cost, at least 1.  [default: 2]"),
    click.option(
        "--metric",
        type=click.Choice(METRICS),
        default="euclidean",
        help="Distance between two positions.  [default: euclidean]",
    ),
    click.option(
        "--spacing",
        type=_parse_spacing,
        default="1",
        metavar="H[,H...]",
        help="Pixel size: one number, or one for each axis, rows first.  [default: 1]",
    ),
    click.option(
        "--mass",
        type=click.Choice(MASS_MODES),
        help="Scale both totals to 1, or keep the units and require equal totals.",
    ),
    click.option(
        "--method",
        type=click.Choice(list(METHODS)),
        default="auto",
        metavar="NAME",
        help=f"One of {', '.join(METHODS)}.  [default: auto]",
    ),
    click.option("--invert", is_flag=True, help="Take darkness as mass, for dark on light."),
    click.option("--points", is_flag=True, help="The files list points, one in each row."),
    click.option("--weighted", is_flag=True, help="With --points: the last column is the mass."),
    click.option(
        "--header/--no-header",
        default=None,
        help="Whether a table's first row of numbers is labels.  [default: detected]",
    ),
    click.option(
        "--row-names/--no-row-names",
        default=None,
        help="Whether a table's first column is labels.  [default: detected]",
    ),
    click.option("--threads", type=click.IntRange(1), help="Cores to use.  [default: all]"),
    click.option("--time-limit", type=float, metavar="SECONDS", help="Fail after this long."),
    click.option(
        "--progress/--no-progress",
        default=None,
        help="Show progress on standard error.  [default: on a terminal]",
    ),
)


def problem_options(command: Command) -> Command:
    """Adds an option for each field of `Request`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@dataclass(frozen=True)
class Request:
    p: float
    metric: str
    spacing: float | tuple[float, ...]
    mass: str | None
    method: str
    invert: bool
    points: bool
    weighted: bool
    header: bool | None
    row_names: bool | None
    threads: int | None
    time_limit: float | None
    progress: bool | None

    def __post_init__(self) -> None:
        if self.points:
            refuse_options("with --points", "spacing", "invert")
        else:
            refuse_options("without --points", "weighted")

    def control(self) -> Control:
        progress = sys.stderr.isatty() if self.progress is None else self.progress
        return Control(self.threads, self.time_limit, progress)

    def read(self, path: str, control: Control) -> Item:
        return read_in_time(partial(self._read, path), control)

    def _read(self, path: str) -> Item:
        labels = {"header": self.header, "row_names": self.row_names}
        if self.points:
            points, masses = read_points(path, weighted=self.weighted, note=note, **labels)
            item = Item(path, (points, masses), points.size)
        else:
            masses = read_image(path, invert=self.invert, **labels)
            item = Item(path, masses, masses.size)
        if masses is not None and not masses.any():
            hint = "" if self.points or self.invert else "; for black on clear, use --invert"
            raise InputError(f"{path} has no mass: every element is zero{hint}")
        return item

    def pose(self, source: Any, target: Any) -> Problem:
        """The checked problem between the data of two items."""
        mass = self.mass or "normalize"
        if not self.points:
            return grid_problem(source, target, self.p, self.metric, self.spacing, mass)
        return points_problem(source[0], target[0], source[1], target[1], self.p, self.metric, mass)


def note(text: str) -> None:
    click.echo(f"Note: {text}.", err=True)


def refuse_options(when: str, *names: str) -> None:
    """An option that would have no effect is a mistake, not something to pass over."""
    context = click.get_current_context()
    for name in names:
        if context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise click.UsageError(f"--{name} has no meaning {when}")


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str]) -> None:
    """Before the work starts: each output can be written, and replaces no input or other output."""
    paths = [path for path in outputs if path is not None]
    for first, second in combinations(paths, 2):
        if first.resolve() == second.resolve():
            raise InputError(f"{first} is given for two outputs")
    for source in inputs:
        if any(path.is_file() and os.path.samefile(path, source) for path in paths):
            raise InputError(f"{source} is an input, and would be overwritten by an output")
    for path in paths:
        check_writable(path)


def spare_images(output: Path | None, control: Control) -> None:
    """With the output's name forgotten, `-o *.png` would take the first image for it."""
    if output is None or not output.is_file() or is_open_stream(output):
        return
    with output.open("rb") as file:
        is_distance_matrix = file.read(6).removeprefix(codecs.BOM_UTF8).startswith(b'"",')
    with suppress(InputError):
        if not is_distance_matrix and read_in_time(partial(read_image, output), control).size > 1:
            raise FileExistsError(f"{output} holds an image; remove it, or name another output")
