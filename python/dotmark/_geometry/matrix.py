"""Costs that are given as a dense or a sparse matrix."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks, _core
from dotmark._checks import Floats, Integers
from dotmark._errors import InputError
from dotmark._memory import require_memory

_RULE = "a cost must be a number, or +inf for a forbidden pair"
# Costs outside this range are moved into it, by a power of two.
_SMALL, _LARGE, _RESCALE = 1e-200, 1e250, 2.0**200
_ELEMENTS_PER_BLOCK = 1 << 20


class Matrix:
    """A private copy of the costs. If they are sparse, `values` are in compressed rows."""

    p = 1.0

    def __init__(self, cost: object) -> None:
        self.starts: Integers | None = None
        self.residues: Floats | None = None
        self.unit = 1.0
        self.exact_unit: int | None = 1
        if type(cost) is not np.ndarray and _checks.is_sparse(cost):
            self._take_sparse(cost)
        else:
            self._take_dense(cost)

    def _take_shape(self, shape: tuple[int, ...]) -> None:
        if len(shape) != 2 or 0 in shape:
            raise InputError(f"cost must be a matrix with rows and columns; its shape is {shape}")
        _checks.check_bin_count("cost", max(shape))
        self.source_shape, self.target_shape = shape[:1], shape[1:]

    def _take_dense(self, cost: object) -> None:
        given = _checks.real_array("cost", cost)
        self._take_shape(given.shape)
        require_memory(8 * given.size, "a copy of the cost matrix", "solve_points needs no matrix")
        self.values: Floats = _checks.floats("cost", given)
        largest, least = _core.cost_extent(self.values)
        if least == -np.inf:
            _checks.refuse_where("cost", given, ~(self.values > -np.inf), _RULE)
        if largest >= 2**53 and given.dtype.kind in "iu":
            require_memory(32 * given.size, "a matrix of 64-bit integer costs")
            self.residues = _residues(given, self.values)
        elif _checks.loses_digits(cost, self.values, largest):
            self.exact_unit = None
        self._bring_in_range(largest)

    def _take_sparse(self, cost: Any) -> None:
        from scipy.sparse import csr_array

        self._take_shape(cost.shape)
        require_memory(160 * cost.nnz + 16 * cost.shape[0], f"a copy of {cost.nnz:,} costs")
        entries = cost.tocoo()
        if entries.dtype.kind not in "biuf":
            raise InputError(f"cost must hold real numbers, not {entries.dtype}")
        values = _checks.floats("cost.data", entries.data)
        rows = csr_array((values, (entries.row, entries.col)), shape=cost.shape)
        rows.sum_duplicates()
        self.starts, self.columns = rows.indptr.astype(np.int64), rows.indices.astype(np.int64)
        self.values = rows.data
        largest, least = _core.cost_extent(self.values)
        if least == -np.inf:
            first = int(np.argmax(~(self.values > -np.inf)))
            index = [int(self.rows[first]), int(self.columns[first])]
            raise InputError(f"cost{index} is {self.values[first]}; {_RULE}")
        if _checks.loses_digits(entries.data, values, largest):
            self.exact_unit = None
        self._bring_in_range(largest)

    def _bring_in_range(self, largest: float) -> None:
        if largest > _LARGE or 0 < largest < _SMALL:
            self.unit = _RESCALE if largest > _LARGE else _RESCALE**-2
            self.values /= self.unit
            self.exact_unit = None

    @property
    def rows(self) -> Integers:
        """The row of each stored entry of a sparse matrix."""
        assert self.starts is not None
        return np.repeat(np.arange(self.source_shape[0]), np.diff(self.starts))

    def solve(self, task: "_core._Task") -> _core.Answer:
        if self.starts is None:
            return _core.solve_dense(task, self.values, self.residues)
        return _core.solve_sparse(task, self.starts, self.columns, self.values)

    def costs(self, sources: Integers, targets: Integers) -> Floats:
        """The costs of these pairs, divided by `unit`."""
        if self.starts is None:
            return self.values[sources, targets]
        width = self.target_shape[0]
        stored, wanted = np.append(self.rows * width + self.columns, -1), sources * width + targets
        places = np.searchsorted(stored[:-1], wanted)
        return np.where(stored[places] == wanted, np.append(self.values, np.inf)[places], np.inf)

    def violation(self, u: Floats, v: Floats) -> float:
        if self.starts is not None:
            return float(np.max(u[self.rows] + v[self.columns] - self.values, initial=0.0))
        height = max(1, _ELEMENTS_PER_BLOCK // len(v))
        blocks = (slice(start, start + height) for start in range(0, len(u), height))
        return max(
            float(np.max(u[rows, None] + v - self.values[rows], initial=0.0)) for rows in blocks
        )


def _residues(integers: NDArray[Any], rounded: Floats) -> Floats:
    """What rounding to a float took from each integer. Both halves convert without loss."""
    low = integers & integers.dtype.type(0xFFFF_FFFF)
    return np.ascontiguousarray(
        (integers - low).astype(np.float64) - rounded + low.astype(np.float64)
    )
