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
from dotmark._model.marginals import MASS_MODES, Mass, Partial, Unbalanced, may_leave_mass
from dotmark._model.problem import Problem, grid_problem, points_problem
from dotmark._pairwise import Item, require_enough_mass

Command = TypeVar("Command", bound=Callable[..., None])

OUTPUT = click.Path(dir_okay=False, readable=False, path_type=Path)


def _parse_numbers(text: str) -> float | tuple[float, ...]:
    try:
        steps = tuple(map(float, text.split(",")))
    except ValueError:
        raise ValueError(f"{text!r} is not a number, nor numbers with commas between") from None
    return steps[0] if len(steps) == 1 else steps


def _parse_axes(text: str) -> tuple[int, ...]:
    if not set(axes := text.replace(" ", "").split(",")) <= {"0", "1", "2"}:
        raise ValueError(f"{text!r} is not a list of the axes 0, 1 and 2, with commas between")
    return tuple(map(int, axes))


def _parse_period(text: str) -> float | tuple[float, ...]:
    try:
        return _parse_numbers(text.lower().replace("none", "inf"))
    except ValueError:
        raise ValueError(
            f"{text!r} is not a list of numbers or none, with commas between"
        ) from None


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
        type=_parse_numbers,
        default="1",
        metavar="H[,H...]",
        help="Pixel size: one number, or one for each axis, rows first.  [default: 1]",
    ),
    click.option(
        "--mass",
        type=click.Choice(MASS_MODES),
        help="Scale both totals to 1; require equal totals; or move the smaller total.",
    ),
    click.option(
        "--penalty",
        type=float,
        metavar="COST",
        help="Let mass stay unmatched, at this cost per unit.",
    ),
    click.option("--moved", type=float, metavar="MASS", help="Move just this much mass."),
    click.option(
        "--cutoff", type=float, metavar="DISTANCE", help="No pair counts as further apart."
    ),
    click.option("--periodic", is_flag=True, help="All axes of the images wrap around."),
    click.option(
        "--periodic-axes",
        type=_parse_axes,
        metavar="K[,K...]",
        help="Only these axes wrap around, counted from 0: in an image, 1 joins left and right.",
    ),
    click.option(
        "--period",
        type=_parse_period,
        metavar="L[,L...]",
        help="With --points: the period of all axes, or of each, with none for no period.",
    ),
    click.option(
        "--rtol",
        default=0.0,
        metavar="SHARE",
        help="Stop once the cost is proven to within this share.  [default: 0, exact]",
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
    penalty: float | None
    moved: float | None
    cutoff: float | None
    periodic: bool
    periodic_axes: tuple[int, ...] | None
    period: float | tuple[float, ...] | None
    rtol: float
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
            refuse_options("with --points", "spacing", "invert", "periodic", "periodic_axes")
        else:
            refuse_options("without --points", "weighted", "period")
        if self.periodic:
            refuse_options("with --periodic", "periodic_axes")
        if self.penalty is not None:
            refuse_options("with --penalty", "mass", "moved")
        if self.moved is not None and self.mass != "partial":
            refuse_options("with --moved", "mass")
        self.marginals()  # A bad amount is refused before any file can be blamed for it.

    def marginals(self, default: str = "normalize") -> Mass:
        if self.penalty is not None:
            return Unbalanced(self.penalty)
        return (self.mass or default) if self.moved is None else Partial(self.moved)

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
        if masses is not None and not masses.any() and not may_leave_mass(self.marginals()):
            hint = "" if self.points or self.invert else "; for black on clear, use --invert"
            raise InputError(f"{path} has no mass: every element is zero{hint}")
        if masses is not None:
            require_enough_mass(path, masses, self.marginals())
        return item

    def pose(self, source: Any, target: Any) -> Problem:
        """The checked problem between the data of two items."""
        mass, power = self.marginals(), (self.p, self.metric)
        if self.points:
            clouds = source[0], target[0], source[1], target[1]
            return points_problem(*clouds, *power, mass, self.period, self.cutoff, self.rtol)
        axes = self.periodic_axes or ()
        if axes and max(axes) >= source.ndim:
            raise InputError(
                f"--periodic-axes names axis {max(axes)}, but the last axis is {source.ndim - 1}"
            )
        periodic = [self.periodic or axis in axes for axis in range(source.ndim)]
        return grid_problem(
            source, target, *power, self.spacing, mass, periodic, self.cutoff, self.rtol
        )


def note(text: str) -> None:
    click.echo(f"Note: {text}.", err=True)


def refuse_options(when: str, *names: str) -> None:
    """An option that would have no effect is a mistake, not something to pass over."""
    context = click.get_current_context()
    for name in names:
        if context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise click.UsageError(f"--{name.replace('_', '-')} has no meaning {when}")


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
