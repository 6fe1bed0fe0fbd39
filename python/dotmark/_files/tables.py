"""Points, their masses, and costs from files."""

import io
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Integers
from dotmark._errors import InputError
from dotmark._files.columns import Columns, rows_where, with_columns
from dotmark._files.contents import Contents, FilePath, Note, blaming_the_file
from dotmark._files.formats import NPZ
from dotmark._files.no_data import marked
from dotmark._files.options import ReadOptions
from dotmark._files.read import NOT_NEGATIVE
from dotmark._files.source import Source, opened
from dotmark._files.text.columns import plain_heading
from dotmark._problem.doubts import is_shuffled
from dotmark._space.cloud import Cloud
from dotmark._space.conventions import is_longitude_first
from dotmark._space.missing import REMEDY

#: The names of the groups, and which of them each point is in.
_Groups = tuple[list[str], Integers]


@dataclass(frozen=True, kw_only=True)
class PointChoice:
    """Which part of a table lists the points."""

    #: Whether the last column is the mass.
    weighted: bool
    #: By default, all that have no other use.
    columns: Sequence[str] = ()
    #: A column and a value: only the rows that have it count.
    where: tuple[str, str] | None = None
    group: str | None = None
    #: Headings whose order the columns take, if they have the same.
    like: Sequence[str] | None = None
    #: Then the latitude comes first, if the headings tell which it is.
    on_sphere: bool = False


class PointTable(NamedTuple):
    cloud: Cloud
    #: The names of the coordinates, and then of the masses.
    heading: Sequence[str] | None
    groups: _Groups | None

    def by_label(self) -> dict[str, Cloud]:
        """In the order in which the labels first come."""
        assert self.groups is not None
        (labels, codes), points, masses = self.groups, self.cloud.points, self.cloud.masses
        order = np.argsort(codes, kind="stable")
        groups = sorted(np.split(order, np.cumsum(np.bincount(codes))[:-1]), key=lambda x: x[0])
        return {
            labels[codes[own[0]]]: Cloud(points[own], None if masses is None else masses[own])
            for own in groups
        }


def read_points(
    path: FilePath, options: ReadOptions, choice: PointChoice, note: Note | None = None
) -> PointTable:
    """One point in each row."""
    weighted = choice.weighted
    with opened(path, options) as source:
        try:
            contents, groups = _chosen(source, choice)
        except InputError:
            _refuse_lacking_coordinates(source, choice)
            raise
        contents.mention_left_out(path, note)
        table = contents.values.reshape(len(contents.values), -1)
        if weighted and table.shape[1] < 2:
            raise InputError("there is one column, but a weighted point has coordinates and a mass")
        order = _order(contents, choice)
        is_mass = (np.arange(table.shape[1]) == order[-1]) & weighted
        contents.refuse(np.isnan(table) & ~is_mass, _LACKING)
        declared = [] if options.nodata is None else [options.nodata]
        is_missing = (np.isnan(table) | marked(table, declared)) & is_mass
        if not options.gaps:
            contents.refuse(is_missing, f"that stands for no data, so {REMEDY}")
        table = np.where(is_missing, 0, table) if is_missing.any() else table
        contents.refuse(np.isinf(table), "coordinates and masses must be finite")
        if not options.signed:
            contents.refuse((table < 0) & is_mass, NOT_NEGATIVE)
        table = table if order == sorted(order) else table[:, order]
        heading = contents.heading and [contents.heading[k] for k in order]
        cloud = Cloud(table[:, :-1], table[:, -1]) if weighted else Cloud(table)
        return PointTable(cloud, heading, groups)


_LACKING = "this point lacks a coordinate, so fill that in or delete the row"


def _chosen(source: Source, choice: PointChoice) -> tuple[Contents, _Groups | None]:
    if choice.columns or choice.where or choice.group is not None:
        return with_columns(source, partial(_of_columns, choice))
    return source.numbers(), None


def _of_columns(choice: PointChoice, table: Columns) -> tuple[Contents, _Groups | None]:
    names = [name for name in (choice.where and choice.where[0], choice.group) if name is not None]
    used = list(map(table.number, names))
    columns = list(map(table.number, choice.columns)) or [k for k in table.every() if k not in used]
    if not columns:
        raise InputError(f"there is no column but {names[-1]!r}, and so no coordinates")
    table = rows_where(table, *choice.where) if choice.where else table
    groups = None if choice.group is None else table.labels(used[-1])
    if groups and "" in groups[0]:
        row = int(np.argmax(groups[1] == groups[0].index("")))
        raise InputError(f"{table.place(row, used[-1])} is empty, so its point has no group")
    return table.numbers(columns), groups


def _refuse_lacking_coordinates(source: Source, choice: PointChoice) -> None:
    """`--missing`, which a table with an empty cell is told to use, is only for masses."""
    contents, source.options = None, replace(source.options, gaps=True)
    with suppress(InputError):
        contents = _chosen(source, choice)[0] if source.is_table else None
    if contents is not None:
        is_lacking = np.isnan(contents.values)
        is_lacking[:, _order(contents, choice)[-1]] &= not choice.weighted
        if is_lacking.any():
            place = contents.place(np.argwhere(is_lacking)[0].tolist())
            raise InputError(f"{place} is empty or holds no number; {_LACKING}") from None


def _order(contents: Contents, choice: PointChoice) -> list[int]:
    """Of the columns: the coordinates, and then the mass."""
    order = list(range(contents.values[0].size))
    names = list(map(plain_heading, contents.heading or ()))
    wanted = [] if choice.columns else list(map(plain_heading, choice.like or ()))
    for count in (len(names) - choice.weighted, len(names)):
        are_same = set(names[:count]) == set(wanted[:count])
        if names and len(set(names)) == len(wanted) == len(names) and are_same:
            order = [*map(names.index, wanted[:count]), *range(count, len(names))]
    coordinates = [names[k] for k in order[: len(names) - choice.weighted]] if names else []
    if choice.on_sphere and is_longitude_first(coordinates):
        order[:2] = order[1::-1]
    return order


class Costs(NamedTuple):
    #: Dense, or sparse in the format in which SciPy saved it.
    matrix: Any
    #: Of the sources and of the targets, where the file has any.
    names: tuple[Sequence[str] | None, Sequence[str] | None] = (None, None)

    def aligned(self, masses: NDArray[Any], names: Sequence[str] | None, side: int) -> NDArray[Any]:
        """Masses go by position, which their names must not belie."""
        own = self.names[side] or self.names[1 - side]
        if names and own and is_shuffled(np.array(names), np.array(own)):
            raise InputError("has the names of the cost matrix in another order; align them")
        return masses


def read_costs(path: FilePath, options: ReadOptions, note: Note | None = None) -> Costs:
    with opened(path, replace(options, gaps=False)) as source:
        if (matrix := sparse_in(source)) is not None:
            return Costs(matrix)
        contents = source.numbers()
        contents.refuse(~(contents.values > -np.inf), "a cost is a number, or inf to forbid a pair")
        contents.mention_left_out(path, note)
        return Costs(contents.values, (contents.row_names(), contents.heading))


def sparse_in(source: Source) -> Any:
    """None unless it is a matrix that SciPy has saved."""
    if source.format is not NPZ:
        return None
    with blaming_the_file(NPZ.name), zipfile.ZipFile(source.stream) as archive:
        if not NPZ.module.is_sparse(archive):
            return None
    from scipy import sparse

    data = source.whole()
    with blaming_the_file("SciPy sparse .npz"):
        matrix = sparse.load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix
