"""What `distance` and `pairwise` share: how to read the files, and what to solve."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import click
from numpy.typing import NDArray

from dotmark._cli._options import refuse_options
from dotmark._errors import InputError
from dotmark._files.options import ReadOptions
from dotmark._files.plan import read_start
from dotmark._files.read import read_members
from dotmark._files.tables import PointChoice, read_points
from dotmark._ground.sphere import GREAT_CIRCLE, GreatCircle
from dotmark._many.collection import Item, check_member, require_alike, unplaced_on_sphere
from dotmark._problem.build import build
from dotmark._problem.doubts import Warn
from dotmark._problem.options import Options, Partial, Unbalanced
from dotmark._problem.problem import Problem
from dotmark._reduce.reduction import Start
from dotmark._runtime.control import Control
from dotmark._runtime.stopping import in_time
from dotmark._space.grid import Grid, frame_in
from dotmark._space.missing import Barrier, without_missing

T = TypeVar("T")

#: These say where the cells of a grid lie, and what they hold.
GRID_OPTIONS = ("spacing", "origin", "placed", "periodic", "periodic_axes", "density")


@dataclass(frozen=True)
class Request:
    """It has a field for each of the shared options."""

    p: float
    metric: str
    radius: float | None
    spacing: float | tuple[float, ...]
    origin: float | tuple[float, ...] | None
    placed: bool | None
    variable: tuple[str, ...]
    select: tuple[dict[str, int | str], ...]
    missing: str
    reach: int | None
    nodata: float | None
    density: bool
    negative: str
    mass: str | None
    penalty: float | None
    moved: float | None
    cutoff: float | None
    periodic: bool
    periodic_axes: tuple[int, ...] | None
    period: float | tuple[float, ...] | None
    rtol: float
    start: str | None
    method: str
    invert: bool
    channel: str | int | None
    points: bool
    weighted: bool
    columns: tuple[tuple[str, ...], ...]
    mass_column: tuple[tuple[str, ...], ...]
    where: tuple[tuple[str, str], ...]
    header: bool | None
    row_names: bool | None
    threads: int | None
    time_limit: float | None
    progress: bool | None

    def __post_init__(self) -> None:
        if self.has_points:
            refuse_options("with --points", *GRID_OPTIONS, "invert", "channel")
            if self.missing == "barrier":
                raise click.UsageError("--missing barrier needs a grid, and not --points")
        else:
            refuse_options("without --points", "weighted", "period")
        if self.columns:
            refuse_options("with --columns", "row_names")
        else:
            refuse_options("without --columns", "mass_column")
        if self.where:
            refuse_options("with --where", "row_names")
        if self.has_points and not (self.weighted or self.mass_column):
            refuse_options("for points without masses", "nodata")
        if self.mass_column:
            refuse_options("with --mass-column", "weighted")
        if self.metric != GREAT_CIRCLE:
            refuse_options("without --metric greatcircle", "radius")
        if self.missing != "barrier":
            refuse_options("without --missing barrier", "reach")
        if self.periodic:
            refuse_options("with --periodic", "periodic_axes")
        if self.penalty is not None:
            refuse_options("with --penalty", "mass", "moved")
        if self.moved is not None and self.mass != "partial":
            refuse_options("with --moved", "mass")
        for name, values in self.choices().items():
            if len(values) > 2:
                raise click.UsageError(f"give --{name} once, or once for each of source and target")
        # A bad option is refused before any file can be blamed for it.
        self.options()

    @property
    def has_points(self) -> bool:
        return self.points or bool(self.columns or self.where)

    def choices(self) -> dict[str, Sequence[Any]]:
        """The options that may differ between source and target."""
        masses = [name for names in self.mass_column for name in names]
        return {
            "variable": self.variable,
            "select": self.select,
            "columns": self.columns,
            "mass-column": masses,
            "where": self.where,
        }

    def require_one_choice(self) -> None:
        for name, values in self.choices().items():
            if len(values) > 1:
                raise click.UsageError(f"--{name} takes one choice here, which is for all files")

    def options(self) -> Options:
        """But for those that depend on the grids."""
        mass: object = self.mass or "normalize"
        if self.penalty is not None or self.moved is not None:
            mass = Partial(self.moved or 0) if self.penalty is None else Unbalanced(self.penalty)
        metric = self.metric if self.radius is None else GreatCircle(self.radius)
        missing = self.missing if self.reach is None else Barrier(self.reach)
        return Options.among(vars(self) | {"mass": mass, "metric": metric, "missing": missing})

    def control(self) -> Control:
        progress = sys.stderr.isatty() if self.progress is None else self.progress
        return Control(self.threads, self.time_limit, progress)

    def read_start(self) -> Start | None:
        return None if self.start is None else read_start(self.start)

    def reading(self, side: int = 0, over: str | None = None) -> ReadOptions:
        is_asked = self.metric == GREAT_CIRCLE and self.placed is None and self.origin is None
        return ReadOptions.among(
            vars(self),
            variable=_of_side(self.variable, side),
            select=_of_side(self.select, side),
            over=over,
            placed=False if self.has_points else is_asked or self.placed,
            gaps=self.missing != "refuse",
            signed=self.negative != "refuse",
        )

    def read(
        self,
        paths: Sequence[str],
        control: Control,
        over: str | None = None,
        group: str | None = None,
        headings: list[Any] | None = None,
    ) -> list[Item]:
        """The second file is the target. With `over`, a file has an item at each of its steps, and
        with `group` one for each label in that column. `headings` gathers those of point files."""
        items: list[Item] = []
        notes: list[str] = []
        headings = [] if headings is None else headings
        for number, path in enumerate(paths):
            control.tick(f"reading {path}")
            reading = self.reading(number, over)
            if self.has_points:
                read = partial(self._read_points, path, reading, number, group, headings, notes)
            else:
                read = partial(self._read_grids, path, reading, notes)
            own = in_time(read, control)
            if group is not None and len(paths) > 1:
                own = [item._replace(name=f"{path}:{item.name}") for item in own]
            items += own
        # Of a long list of files, a remark on the first will do.
        for text in notes if self.has_points else notes[:2]:
            note(text)
        if not self.has_points:
            require_alike(items)
        return items

    def _read_points(
        self,
        path: str,
        reading: ReadOptions,
        side: int,
        group: str | None,
        headings: list[Any],
        notes: list[str],
    ) -> list[Item]:
        masses = _of_side(self.choices()["mass-column"], side)
        columns = [*(_of_side(self.columns, side) or ()), *filter(None, [masses])]
        choice = PointChoice(
            weighted=self.weighted or masses is not None,
            columns=columns,
            where=_of_side(self.where, side),
            group=group,
            like=headings[0] if headings else None,
            on_sphere=self.metric == GREAT_CIRCLE,
        )
        table = read_points(path, reading, choice, notes.append)
        headings.append(table.heading)
        clouds = {path: table.cloud} if group is None else table.by_label()
        for name, cloud in clouds.items():
            if cloud.masses is not None:
                self.require_mass(name if group is None else f"{name} in {path}", cloud.masses)
        return [Item(name, cloud, len(cloud.points)) for name, cloud in clouds.items()]

    def _read_grids(self, path: str, reading: ReadOptions, notes: list[str]) -> list[Item]:
        items = []
        for name, data, _ in read_members(path, reading, notes.append):
            values = data.masses if isinstance(data, Grid) else data
            self.require_mass(name, without_missing(name, values, "empty")[0])
            if self.origin is not None and not isinstance(data, Grid):
                data = Grid(data, self.spacing, self.origin)
            items.append(Item(name, data, values.size))
        return items

    def require_mass(self, name: str, masses: NDArray[Any]) -> None:
        options = self.options()
        if not masses.any() and options.moves_all and self.negative != "cancel":
            hint = "" if self.has_points or self.invert else "; for black on clear, use --invert"
            raise InputError(f"{name} has no mass: every element is zero{hint}")
        check_member(name, masses, options)

    def review(self, items: Sequence[Item], *, could_be_on_sphere: bool = True) -> None:
        """Refuses options that these grids make void, and remarks on a doubtful unit."""
        frames = [frame_in(item.data) for item in items if isinstance(item.data, Grid)]
        if frames and (self.origin is None or all(frame.measures[0].name for frame in frames)):
            refuse_options(
                "for files that are placed as they say; add --pixels", "spacing", "origin"
            )
        if self.metric == GREAT_CIRCLE:
            if not frames:
                raise unplaced_on_sphere(items[0])
            return
        remedy = "; --metric greatcircle gives kilometres" * could_be_on_sphere
        if frames and frames[0].is_geographic:
            note(f"the distance is in degrees on a flat map{remedy}")
        elif frames and frames[0].on_earth is not None and not frames[0].measures[0].unit:
            note(f"the distance is in cells{remedy}")

    def wraps(self, count: int) -> list[bool]:
        """For each of so many axes, whether it is periodic."""
        axes = self.periodic_axes or ()
        if axes and max(axes) >= count:
            raise InputError(
                f"--periodic-axes names axis {max(axes)}, but the last axis is {count - 1}"
            )
        return [self.periodic or axis in axes for axis in range(count)]

    def build(self, source: Any, target: Any, warn: Warn | None) -> Problem:
        """From the data of two items."""
        options = self.options()
        if isinstance(source, Grid):
            options = replace(options, spacing=1, periodic=self.wraps(source.masses.ndim))
        elif not self.has_points:
            options = replace(options, periodic=self.wraps(source.ndim))
        return build(source, target, options, warn=warn)


def _of_side(values: Sequence[T], side: int) -> T | None:
    """One value is for all files, and two are for the source and the target."""
    return values[min(side, len(values) - 1)] if values else None


def note(text: str) -> None:
    click.echo(f"Note: {text}.", err=True)
