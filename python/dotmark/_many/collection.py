"""The members of a collection: gathered from arrays and files, checked, and named."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dotmark import _checks
from dotmark._errors import DotmarkError, InputError
from dotmark._files.contents import FilePath
from dotmark._files.options import ReadOptions
from dotmark._files.read import read_members
from dotmark._files.source import has_steps
from dotmark._problem.doubts import Warn, has_labels
from dotmark._problem.masses import Amounts
from dotmark._problem.negative import NONE_POSITIVE
from dotmark._problem.options import Options, Partial
from dotmark._problem.problem import Problem
from dotmark._problem.side import Side
from dotmark._runtime.control import Control
from dotmark._runtime.stopping import in_time
from dotmark._space.arrays import with_all_digits
from dotmark._space.cloud import Cloud, finite_points
from dotmark._space.grid import Grid, arranged_like, frame_in
from dotmark._space.missing import without_missing

Images = Iterable[ArrayLike | Grid | Cloud | FilePath] | FilePath
#: `build`, with its options.
Builder = Callable[..., Problem]


class Item(NamedTuple):
    """A member of a collection, under the name by which errors refer to it."""

    name: str
    data: Any
    size: int
    #: As it was given, if that has labels which `data` lacks.
    labelled: Any = None
    #: It has no mass where it needs some, and so no distance.
    is_void: bool = False


def masses_of(item: Item) -> Any:
    return item.data.masses if isinstance(item.data, Grid) else item.data


class Gatherer:
    def __init__(
        self,
        reading: ReadOptions,
        options: Options,
        control: Control,
        *,
        empty: str | None = None,
        copy: bool = False,
    ) -> None:
        """`empty` is that option, for callers that have it."""
        self._empty, self._copy = empty, copy
        gaps, signed = options.missing != "refuse", options.negative != "refuse"
        self._reading = replace(reading, gaps=gaps, signed=signed, over=None)
        self._over, self._options, self._control = reading.over or "", options, control
        self.from_files: list[Item] = []
        #: The files that count in cells, though they state a place.
        self.not_placed: list[FilePath] = []

    def gather(self, name: str, images: Images) -> list[Item]:
        if isinstance(images, str | os.PathLike) and has_steps(Path(images)):
            return self._read(images, replace(self._reading, over=self._over))
        if isinstance(images, Cloud | Grid):
            raise InputError(f"{name} is one {type(images).__name__}; put it in a list")
        if _checks.is_sparse(images):
            raise InputError(f"{name} is a sparse matrix; give its ground as cost= or points=")
        if isinstance(images, str | bytes | Mapping | Set) or not np.iterable(images):
            raise InputError(
                f"{name} must be a list of arrays or of file names, or the name of a NetCDF or "
                f"similar file that exists, not {images!r:.60}"
            )
        if hasattr(images, "columns"):
            images = np.asarray(images)  # Iterating over a data frame gives its headings.
        # A generator may hand out one buffer again and again.
        items, copy = [], self._copy or isinstance(images, Iterator)
        for index, image in enumerate(images):
            self._control.tick(f"reading {name}[{index}]")
            if isinstance(image, str | os.PathLike):
                items += self._read(image, self._reading)
            elif isinstance(image, Cloud):
                items.append(self._cloud(f"{name}[{index}]", image, copy))
            else:
                items.append(self._item(f"{name}[{index}]", image, copy=copy))
        if not items:
            raise InputError(f"{name} is empty")
        return items

    def check_files(self, *, are_expected: bool = True) -> None:
        """Once all are gathered."""
        if are_expected and not self.from_files and (names := self._reading.choices):
            verb = "has" if len(names) == 1 else "have"
            raise InputError(f"{' and '.join(names)} {verb} no meaning without files")
        require_alike(self.from_files)

    def _read(self, path: FilePath, reading: ReadOptions) -> list[Item]:
        members = in_time(partial(read_members, path, reading), self._control)
        items = [self._item(member.name, member.data) for member in members]
        self.from_files += items
        self.not_placed += [path] * members[0].contents.picture.has_place
        return items

    def _item(self, name: str, image: Any, *, copy: bool = False) -> Item:
        given = image.masses if isinstance(image, Grid) else image
        filled, missing = without_missing(name, given, self._options.missing)
        array = _checks.real_array(name, filled)
        _checks.check_axis_count(name, array.shape)
        is_void = check_member(name, array, self._options, self._empty)
        kept = array.copy() if copy else array
        kept = kept if missing is None else np.ma.masked_array(kept, missing)
        data = image.with_masses(kept) if isinstance(image, Grid) else kept
        return Item(name, data, array.size, image if has_labels(image) else None, is_void)

    def _cloud(self, name: str, cloud: Cloud, copy: bool) -> Item:
        points = finite_points(f"{name}.points", cloud.points, True)
        points = points.copy() if copy else points
        if (masses := cloud.masses) is not None:
            masses = _checks.real_array(f"{name}.masses", masses, may_be_empty=True)
            masses = with_all_digits(cloud.masses, masses.copy() if copy else masses)
            if masses.shape != (len(points),):
                raise InputError(
                    f"{name} has {len(points)} points, but masses of the shape {masses.shape}"
                )
        is_implied = masses is None
        checked = np.ones(min(1, len(points))) if is_implied else masses
        own = name if is_implied else f"{name}.masses"
        is_void = check_member(own, checked, self._options, self._empty)
        labelled = cloud if has_labels(cloud.points) or has_labels(cloud.masses) else None
        return Item(name, Cloud(points, masses), max(1, len(points)), labelled, is_void)


def require_alike(items: Sequence[Item]) -> None:
    """Of files, either all count in pixels or none does."""
    kinds = {isinstance(item.data, Grid): item.name for item in reversed(items)}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} is placed as it says, and {kinds[False]} counts in pixels; compare "
            "both in pixels with --pixels, or place the second with --placed, or with --origin "
            "and --spacing (in Python, pass arrays or Grids)"
        )


def require_one_kind(items: list[Item]) -> None:
    kinds = {isinstance(item.data, Cloud): item.name for item in reversed(items)}
    if len(kinds) > 1:
        raise InputError(
            f"from {kinds[True]} to {kinds[False]}: a Cloud can only be compared with a Cloud"
        )


def unplaced_on_sphere(item: Item) -> InputError:
    return InputError(
        f"{item.name} does not say where on the sphere it lies; place it with --origin and "
        "--spacing in degrees, latitude first (in Python, make a Grid of it)"
    )


def model_of(items: list[Item]) -> Item:
    """The first grid that has a unit, or else names for its axes."""

    def rank(item: Item) -> tuple[bool, bool]:
        axes = frame_in(item.data).measures if isinstance(item.data, Grid) else ()
        return any(axis.unit for axis in axes), any(axis.name for axis in axes)

    return max(items, key=rank)


def in_one_unit(items: list[Item], first: Item) -> list[Item]:
    """A distance is in the unit of its source, and `periodic` counts that one's axes. So all grids
    are arranged as the first."""

    def arranged(item: Item) -> Item:
        if isinstance(item.data, Grid) and isinstance(first.data, Grid):
            # What cannot be compared on a flat map may be on a sphere, or is refused later.
            with suppress(InputError):
                return item._replace(data=arranged_like(item.data, first.data))
        return item

    return list(map(arranged, items))


def check_member(
    name: str, masses: NDArray[Any], options: Options, empty: str | None = None
) -> bool:
    """Names the member whose masses will not do, which the check of a pair cannot. The result is
    whether it is void."""
    masses = _checks.real_array(name, masses, may_be_empty=True)
    if options.negative != "refuse":
        _checks.refuse_where(name, masses, ~np.isfinite(masses), "masses must be finite")
        masses = np.maximum(masses, 0)
    least, most = masses.min(initial=0), masses.max(initial=0)
    if not (least >= 0 and most < np.inf):
        _checks.check_masses(name, masses)
    needs_mass = options.moves_all or (isinstance(options.mass, Partial) and options.mass.moved > 0)
    if not most and needs_mass and options.negative != "cancel":
        if empty == "nan":
            return True
        if options.moves_all:
            remedy = "; empty='nan' gives NaN for its distances" * (empty is not None)
            cause = "every element is zero" if options.negative == "refuse" else NONE_POSITIVE
            raise InputError(f"{name} has no mass: {cause}{remedy}")
    if isinstance(mass := options.mass, Partial) and not options.density:
        side = Side.of(name, masses)
        amounts = Amounts((side, side), (None, None))
        try:
            amounts.checked_moved(mass.moved)
        except InputError:
            total = float(amounts.totals[0] * amounts.unit)
            raise InputError(f"moved is {mass.moved}, but {name} has only {total}") from None
    return False


def checked_pairs(
    items: list[Item], build: Builder, warn: Warn, control: Control
) -> Iterator[Problem]:
    """The problem from the first item to each. Each kind of warning is given once."""
    first, said = items[0], set[str]()

    def warn_once(item: Item, text: str) -> None:
        if text not in said and (item is not first or len(items) == 1):
            said.add(text)
            warn(text.replace("source and target", f"{first.name} and {item.name}"))

    for item in items:
        control.tick(f"checking {item.name}")
        sides = (each.data if each.labelled is None else each.labelled for each in (first, item))
        with nullcontext() if item is first else naming(first, item):
            problem = build(*sides, warn=partial(warn_once, item))
        yield problem


@contextmanager
def naming(source: Item, target: Item) -> Iterator[None]:
    try:
        yield
    except DotmarkError as error:
        raise type(error)(f"from {source.name} to {target.name}: {error}") from error
