"""The options that `distance` and `pairwise` share."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import click
from click.core import ParameterSource

from dotmark._files.options import EITHER
from dotmark._methods import METHODS
from dotmark._problem.options import MASS_MODES, METRICS, NEGATIVE_MODES
from dotmark._space.missing import MISSING_MODES

Command = TypeVar("Command", bound=Callable[..., None])

OUTPUT = click.Path(dir_okay=False, readable=False, path_type=Path)


def _parse_selection(text: str) -> dict[str, int | str]:
    pairs = [[word.strip() for word in part.split("=", 1)] for part in text.split(",")]
    if not all(len(pair) == 2 and all(pair) for pair in pairs):
        raise ValueError(f"{text!r} is not a list such as time=0,depth=2")
    return {name: _position_or_label(at) for name, at in pairs}


def _position_or_label(text: str) -> int | str:
    if not text.removeprefix("#").removeprefix("-").isdecimal():
        return text
    return int(text[1:]) if text.startswith("#") else EITHER + text


def _parse_names(text: str) -> tuple[str, ...]:
    if not all(names := tuple(name.strip() for name in text.split(","))):
        raise ValueError(f"{text!r} is not a list of names or numbers, with commas between")
    return names


def _parse_condition(text: str) -> tuple[str, str]:
    column, sign, value = (part.strip() for part in text.partition("="))
    if not (column and sign):
        raise ValueError(f"{text!r} is not a column and a value, such as day=mon")
    return column, value


def _parse_channel(text: str) -> str | int:
    if text.isdecimal() or text in ("red", "green", "blue", "sum", "index"):
        return int(text) if text.isdecimal() else text
    raise ValueError(f"{text!r} is not red, green, blue, sum, index or a number from 0")


def parse_numbers(text: str) -> float | tuple[float, ...]:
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
        return parse_numbers(text.lower().replace("none", "inf"))
    except ValueError:
        raise ValueError(
            f"{text!r} is not a list of numbers or none, with commas between"
        ) from None


_OPTIONS = (
    click.option(
        "-p", "--p", default=2.0, help="Exponent of the cost, above 0.  [default: 2; on a graph, 1]"
    ),
    click.option(
        "--metric",
        type=click.Choice(METRICS),
        default="euclidean",
        help="Distance between two positions.  [default: euclidean]",
    ),
    click.option(
        "--radius",
        type=float,
        help="With greatcircle: that of the sphere.  [default: 6371.0088, the earth in km]",
    ),
    click.option(
        "--spacing",
        type=parse_numbers,
        default="1",
        metavar="H[,H...]",
        help="Pixel size: one number, or one for each axis, rows first.  [default: 1]",
    ),
    click.option(
        "--origin",
        type=parse_numbers,
        metavar="X[,X...]",
        help="The centre of the first pixel. With it, a spacing may be negative.",
    ),
    click.option(
        "--placed/--pixels",
        default=None,
        help="Place grids as their files say, or count in pixels.  [default: by the format]",
    ),
    click.option(
        "--variable",
        multiple=True,
        metavar="NAME",
        help="The variable, dataset or sheet of a file. Give it twice for source and target.",
    ),
    click.option(
        "--select",
        type=_parse_selection,
        multiple=True,
        metavar="AXIS=AT[,...]",
        help="One step or level, by position from 0 or by label. Twice for source and target.",
    ),
    click.option(
        "--missing",
        type=click.Choice(MISSING_MODES),
        default="refuse",
        help="Cells without data: an error, no mass, or an obstacle.  [default: refuse]",
    ),
    click.option(
        "--reach",
        type=click.IntRange(1),
        metavar="N",
        help="With --missing barrier: paths are straight steps of up to N cells on each axis.",
    ),
    click.option(
        "--nodata", type=float, metavar="VALUE", help="This value marks cells without data."
    ),
    click.option(
        "--density", is_flag=True, help="Multiply the values by the areas of their cells."
    ),
    click.option(
        "--negative",
        type=click.Choice(NEGATIVE_MODES),
        default="refuse",
        help="Negative values: an error, zero, or signed masses.  [default: refuse]",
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
        "--start", metavar="FILE", help="Begin from a plan that --plan saved for a similar problem."
    ),
    click.option(
        "--method",
        type=click.Choice(list(METHODS)),
        default="auto",
        metavar="NAME",
        help=f"One of {', '.join(METHODS)}.  [default: auto]",
    ),
    click.option("--invert", is_flag=True, help="Take darkness as mass, for dark on light."),
    click.option(
        "--channel",
        type=_parse_channel,
        metavar="WHICH",
        help="Of colours, take red, green, blue, a number from 0, the sum or the palette's index.",
    ),
    click.option("--points", is_flag=True, help="The files list points, one in each row."),
    click.option("--weighted", is_flag=True, help="With --points: the last column is the mass."),
    click.option(
        "--columns",
        type=_parse_names,
        multiple=True,
        metavar="C[,C...]",
        help="The coordinates of points, by heading or by number from 1. It implies --points.",
    ),
    click.option(
        "--mass-column",
        type=_parse_names,
        multiple=True,
        metavar="C[,C]",
        help="With --columns: the masses. Name two for source and target.",
    ),
    click.option(
        "--where",
        type=_parse_condition,
        multiple=True,
        metavar="COLUMN=VALUE",
        help="Only the points in these rows. Twice for source and target. It implies --points.",
    ),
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


def is_given(name: str) -> bool:
    source = click.get_current_context().get_parameter_source(name)
    return source is ParameterSource.COMMANDLINE


def refuse_options(when: str, *names: str) -> None:
    """An option that would have no effect is a mistake, not something to pass over."""
    for name in names:
        if is_given(name):
            flag = "placed or --pixels" if name == "placed" else name.replace("_", "-")
            raise click.UsageError(f"--{flag} has no meaning {when}")
