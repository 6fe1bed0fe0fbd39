"""Points, their masses, and costs from files."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import SIGNED_FIELDS
from dotmark._errors import InputError
from dotmark._files.contents import (
    Contents,
    FilePath,
    Note,
    ReadOptions,
    Source,
    blaming_the_file,
    naming_the_file,
)
from dotmark._space.cloud import Cloud
from dotmark._space.conventions import is_longitude_first

if TYPE_CHECKING:
    from scipy.sparse import bsr_array, coo_array, csc_array, csr_array, dia_array

    # Or the matrix classes of the same formats.
    _Sparse = bsr_array[Any] | coo_array[Any] | csc_array[Any] | csr_array[Any] | dia_array[Any]


class PointTable(NamedTuple):
    cloud: Cloud
    #: The names of the coordinates, and then of the masses.
    heading: Sequence[str] | None
    #: The group of each point, if a column was named for that.
    labels: Sequence[str] = ()

    def by_label(self) -> dict[str, Cloud]:
        """In the order in which the labels first come."""
        rows: dict[str, list[int]] = {}
        for row, label in enumerate(self.labels):
            rows.setdefault(label, []).append(row)
        points, masses = self.cloud.points, self.cloud.masses
        return {
            label: Cloud(points[own], None if masses is None else masses[own])
            for label, own in rows.items()
        }


def read_points(
    path: FilePath,
    options: ReadOptions,
    *,
    weighted: bool,
    on_sphere: bool = False,
    columns: Sequence[str] = (),
    group: str | None = None,
    like: Sequence[str] | None = None,
    note: Note | None = None,
) -> PointTable:
    """One point in each row and, if `weighted`, the masses from the last column.

    Either `columns` are chosen, or all are taken: in the order of `like`, if they have its names.
    On a sphere, the latitude comes first if the headings tell which it is.
    """
    with naming_the_file(path) as file:
        source = Source(file, options)
        labels, others = ([], []) if group is None else source.labels(group)
        contents = source.columns(columns or others) if columns or others else source.numbers()
        contents.mention_left_out(path, note)
        table = contents.values.reshape(len(contents.values), -1)
        if weighted and table.shape[1] < 2:
            raise InputError("there is one column, but a weighted point has coordinates and a mass")
        order = _order(contents.heading, None if columns else like, weighted) or list(
            range(table.shape[1])
        )
        names = [contents.heading[k] for k in order] if contents.heading else []
        if on_sphere and is_longitude_first(names[: len(names) - weighted]):
            order[:2] = order[1::-1]
        is_mass = (np.arange(table.shape[1]) == order[-1]) & weighted
        if options.gaps:
            table = np.where(np.isnan(table) & is_mass, 0, table)
        _refuse(contents, ~np.isfinite(table), "coordinates and masses must be finite")
        if not options.signed:
            rule = f"masses must not be negative; {SIGNED_FIELDS}"
            _refuse(contents, (table < 0) & is_mass, rule)
        table = table if order == sorted(order) else table[:, order]
        heading = contents.heading and [contents.heading[k] for k in order]
        cloud = Cloud(table[:, :-1], table[:, -1]) if weighted else Cloud(table)
        return PointTable(cloud, heading, labels)


def _refuse(contents: Contents, bad: NDArray[np.bool_], rule: str) -> None:
    contents.refuse(bad.reshape(contents.values.shape), rule)


def _order(own: Sequence[str] | None, like: Sequence[str] | None, weighted: bool) -> list[int]:
    """Where the names of `like` are among the `own`; empty if those are others."""
    names, wanted = ([name.casefold() for name in side or ()] for side in (own, like))
    for count in (len(names), len(names) - weighted):
        if len(set(names)) == len(wanted) == len(names) and set(names[:count]) == set(
            wanted[:count]
        ):
            return [*map(names.index, wanted[:count]), *range(count, len(names))]
    return []


def read_costs(
    path: FilePath, options: ReadOptions, note: Note | None = None
) -> "NDArray[Any] | _Sparse":
    """A dense matrix, or a sparse one in the format in which SciPy saved it."""
    with naming_the_file(path) as file:
        source = Source(file, replace(options, gaps=False))
        if source.kind == "zip":
            return _decode_sparse(source.data)
        contents = source.numbers()
        contents.refuse(~(contents.values > -np.inf), "a cost is a number, or inf to forbid a pair")
        contents.mention_left_out(path, note)
        return contents.values


def _decode_sparse(data: bytes) -> "_Sparse":
    from scipy import sparse

    with blaming_the_file("SciPy sparse .npz"):
        matrix = sparse.load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return cast("_Sparse", matrix)
