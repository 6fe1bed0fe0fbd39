"""Costs that are given as a dense or a sparse matrix.

A cost is its value plus its residue, which is for integers that a float cannot hold.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks, _core
from dotmark._checks import Entries, Floats, Integers, Mask
from dotmark._errors import InputError
from dotmark._ground.base import Ground
from dotmark._ground.scale import scale_for_costs
from dotmark._runtime.control import checkpoint
from dotmark._runtime.lazy import lazy
from dotmark._runtime.memory import require_memory
from dotmark._space.arrays import float_copy, numbers
from dotmark._verify.costs import blocks

_RULE = "a cost must be a number, or +inf for a forbidden pair"
_COSTS_PER_PART = 1 << 15

#: The greatest finite magnitude, the least cost or else zero, and whether all are whole.
Extent = tuple[float, float, bool]


class _Matrix(Ground):
    def __init__(
        self,
        shape: tuple[int, ...],
        values: Floats,
        residues: Floats | None,
        lossless: bool,
        extent: Extent | None,
    ) -> None:
        self.shapes = shape[:1], shape[1:]
        self._values, self._residues, self._lossless = values, residues, lossless
        self._extent = extent or _core.cost_extent(values)
        self.scale = scale_for_costs(self._extent[0], sum(shape), lossless=lossless)

    def _scaled(self) -> Floats:
        if self.scale.cost == 1:
            return self._values
        require_memory(8 * self._values.size, "a scaled copy of the costs")
        return self._values / self.scale.cost

    def for_many(self) -> Ground | None:
        return self if self._residues is None else None

    def is_symmetric(self) -> bool:
        """With zeros on the diagonal, and nothing cheaper."""
        return False

    def state(self) -> dict[str, Any]:
        return {"values": self._values, "residues": self._residues, "lossless": self._lossless}


class Dense(_Matrix):
    def __init__(
        self, values: Floats, residues: Floats | None, lossless: bool, extent: Extent | None = None
    ) -> None:
        super().__init__(values.shape, values, residues, lossless, extent)

    def between(self, sources: Integers, targets: Integers) -> Floats:
        return self._values[sources, targets]

    def violation(self, u: Floats, v: Floats) -> float:
        parts = (u[rows, None] - self._values[rows] + v for rows in blocks(len(u), len(v)))
        return float(np.max([part.max(initial=0.0) for part in parts]))

    def oddities(self, sources: Mask, targets: Mask) -> tuple[float, bool]:
        among: dict[str, Any] = {"axis": 1, "initial": 0.0, "where": targets}
        least = self._values.min(**among)[sources].min(initial=0.0)
        return float(least), bool(self._values.max(**among)[sources].max(initial=0.0) == np.inf)

    def is_symmetric(self) -> bool:
        values = self._values
        is_mirrored = self._residues is None and np.array_equal(values, values.T)
        return is_mirrored and not values.diagonal().any() and bool(values.min() == 0)

    def native(self) -> _core.Ground:
        values = self._scaled()
        extent = self._extent if values is self._values else _core.cost_extent(values)
        return _core.Ground.dense(values, self._residues, extent)

    def slopes(self, plan: Entries, cutoff: float | None) -> dict[str, Any]:
        require_memory(8 * self._values.size, "the gradient by the cost matrix")
        dense = np.zeros(self._values.shape)
        np.add.at(dense, plan[:2], plan[2])
        return {"cost": dense}

    def state(self) -> dict[str, Any]:
        return {"kind": "dense", **super().state()}


class Sparse(_Matrix):
    """In compressed rows, with increasing columns."""

    def __init__(
        self,
        shape: tuple[int, ...],
        starts: Integers,
        columns: Integers,
        values: Floats,
        residues: Floats | None,
        lossless: bool,
    ) -> None:
        super().__init__(shape, values, residues, lossless, None)
        self._starts, self._columns = starts, columns

    @lazy
    def _table(self) -> tuple[Integers, Floats]:
        """The number and the cost of each stored pair, and then one for all others."""
        rows, columns = self.listed_pairs()
        return np.append(rows * self.shapes[1][0] + columns, -1), np.append(self._values, np.inf)

    def between(self, sources: Integers, targets: Integers) -> Floats:
        (stored, values), wanted = self._table, sources * self.shapes[1][0] + targets
        places = np.searchsorted(stored[:-1], wanted)
        return np.where(stored[places] == wanted, values[places], np.inf)

    def violation(self, u: Floats, v: Floats) -> float:
        rows, columns = self.listed_pairs()
        return float(np.max(u[rows] - self._values + v[columns], initial=0.0))

    def oddities(self, sources: Mask, targets: Mask) -> tuple[float, bool]:
        rows, columns = self.listed_pairs()
        values = self._values[sources[rows] & targets[columns]]
        pairs = np.count_nonzero(sources) * np.count_nonzero(targets)
        return float(values.min(initial=0.0)), bool(np.count_nonzero(values < np.inf) < pairs)

    def native(self) -> _core.Ground:
        rows = self._starts, self._columns, self._scaled(), self._residues
        return _core.Ground.sparse(*rows, self.shapes[1][0])

    def listed_pairs(self) -> tuple[Integers, Integers]:
        return np.repeat(np.arange(self.shapes[0][0]), np.diff(self._starts)), self._columns

    def slopes(self, plan: Entries, cutoff: float | None) -> dict[str, Any]:
        from scipy.sparse import csr_array

        return {"cost": csr_array((plan[2], plan[:2]), (self.shapes[0][0], self.shapes[1][0]))}

    def state(self) -> dict[str, Any]:
        rows = {"starts": self._starts, "columns": self._columns}
        return {"kind": "sparse", "shape": sum(self.shapes, ()), **rows, **super().state()}


def matrix(cost: object, *, may_be_empty: bool = False) -> Dense | Sparse:
    """A checked, private copy."""
    if type(cost) is not np.ndarray and _checks.is_sparse(cost):
        _check_shape(cost.shape, may_be_empty)  # type: ignore[attr-defined]
        return _from_sparse(cost)
    given = numbers("cost", cost, may_be_empty=may_be_empty)
    _check_shape(given.shape, may_be_empty)
    require_memory(8 * given.size, "a copy of the cost matrix", "solve_points needs no matrix")
    values, extent = _copy_with_extent(given)
    largest, least, _ = extent
    if least == -np.inf:
        _checks.refuse_where("cost", given, ~(values > -np.inf), _RULE)
    if largest >= 2**53 and given.dtype.kind in "iu":
        require_memory(32 * given.size, "a matrix of 64-bit integer costs")
        return Dense(*_join_halves(*_halves(given)), True)
    return Dense(values, None, not _checks.loses_digits(cost, values, largest), extent)


def _copy_with_extent(given: NDArray[Any]) -> tuple[Floats, Extent]:
    """Each part is looked at while it is still in the cache."""
    if given.size <= _COSTS_PER_PART or given.dtype.itemsize > 8 or not given.flags.c_contiguous:
        values = float_copy("cost", given)
        return values, _core.cost_extent(values)
    values, flat, extents = np.empty(given.size), given.ravel(), []
    for first in range(0, given.size, _COSTS_PER_PART):
        checkpoint()
        part = values[first : first + _COSTS_PER_PART]
        part[:] = flat[first : first + _COSTS_PER_PART]
        extents.append(_core.cost_extent(part))
    largest, least, whole = zip(*extents, strict=True)
    return values.reshape(given.shape), (max(largest), min(least), all(whole))


def _check_shape(shape: tuple[int, ...], may_be_empty: bool) -> None:
    if len(shape) != 2 or (0 in shape and not may_be_empty):
        raise InputError(f"cost must be a matrix with rows and columns; its shape is {shape}")
    _checks.check_bin_count("cost", max(shape))


def _from_sparse(cost: Any) -> Sparse:
    from scipy.sparse import csr_array

    require_memory(160 * cost.nnz + 16 * cost.shape[0], f"a copy of {cost.nnz:,} costs")
    if cost.dtype.kind not in "biuf":
        raise InputError(f"cost must hold real numbers, not {cost.dtype}")
    data, pairs = _stored_entries(cost)

    def summed(parts: NDArray[Any]) -> Any:
        rows = csr_array((parts, pairs), shape=cost.shape)
        checkpoint()
        rows.sum_duplicates()
        return rows

    given = _checks.floats("cost.data", data)
    largest = _core.cost_extent(given)[0]
    rows = summed(given)
    values, residues, lossless = rows.data, None, True
    # At most so many entries can have been added up in one place.
    repeats = 1 + len(given) - len(values)
    if data.dtype.kind in "iu" and largest * repeats >= 2**53:
        values, residues = _join_halves(*(summed(half).data for half in _halves(data)))
    elif repeats > 1:
        lossless = largest * repeats < 2**53 and bool((data == np.floor(given)).all())
    else:
        lossless = not _checks.loses_digits(data, given, largest)

    starts, columns = rows.indptr.astype(np.int64), rows.indices.astype(np.int64)
    if _core.cost_extent(values)[1] == -np.inf:
        first = int(np.argmax(~(values > -np.inf)))
        index = [int(np.searchsorted(starts, first, "right")) - 1, int(columns[first])]
        raise InputError(f"cost{index} is {values[first]}; {_RULE}")
    if repeats > 1 and np.isinf(values[summed(np.isinf(given).astype(float)).data == 0]).any():
        raise InputError("repeated entries of cost add up to more than a float holds")
    return Sparse(cost.shape, starts, columns, values, residues, lossless)


def _stored_entries(cost: Any) -> tuple[NDArray[Any], tuple[NDArray[Any], NDArray[Any]]]:
    """The values, rows and columns of all entries, zeros and repeats included."""
    if cost.format != "dia":
        entries = cost.tocoo()
        return entries.data, (entries.row, entries.col)
    # SciPy's own conversions of diagonals drop the zeros.
    columns = np.broadcast_to(np.arange(cost.data.shape[1]), cost.data.shape)
    rows = columns - cost.offsets[:, None]
    inside = (rows >= 0) & (rows < cost.shape[0]) & (columns < cost.shape[1])
    return cost.data[inside], (rows[inside], columns[inside])


def _halves(integers: NDArray[Any]) -> tuple[Integers, Integers]:
    """The upper and the lower 32 bits. Sums of either do not overflow."""
    wide = integers.astype(integers.dtype.kind + "8", order="C")
    bits, mask = wide.dtype.type(32), wide.dtype.type(0xFFFF_FFFF)
    return (wide >> bits).astype(np.int64), (wide & mask).astype(np.int64)


def _join_halves(high: Integers, low: Integers) -> tuple[Floats, Floats]:
    """The nearest floats, and what rounding took from each."""
    upper = (high + (low >> 32)).astype(np.float64) * 2.0**32
    lower = (low & 0xFFFF_FFFF).astype(np.float64)
    values = upper + lower
    return values, upper - values + lower
