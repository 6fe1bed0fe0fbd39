"""Costs between bins that are some of the cells of two plain grids, perhaps shifted."""

import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats, Integers
from dotmark._verify.costs import Costs, GridCosts, Mask


def scattered(
    values: NDArray[Any], cells: Integers | None, count: int, filler: float
) -> NDArray[Any]:
    """Each value in its cell, and `filler` in the others."""
    if cells is None:
        return values.ravel()
    every = np.full(count, filler, values.dtype)
    every[cells] = values.ravel()
    return every


@dataclass(frozen=True)
class MappedCosts:
    inner: Costs
    #: For each side, the cell of each bin, unless that is its own number; and the number of cells.
    cells: tuple[Integers | None, Integers | None]
    count: int

    @property
    def p(self) -> float:
        return self.inner.p

    def _of(self, side: int, bins: Integers) -> Integers:
        cells = self.cells[side]
        return bins if cells is None else cells[bins]

    def _all(self, sides: tuple[Any, Any], filler: float) -> list[NDArray[Any]]:
        return [
            scattered(*side, self.count, filler) for side in zip(sides, self.cells, strict=True)
        ]

    def between(self, sources: Integers, targets: Integers) -> Floats:
        return self.inner.between(self._of(0, sources), self._of(1, targets))

    def are_free(self, sources: Integers, targets: Integers) -> Mask:
        return self.inner.are_free(self._of(0, sources), self._of(1, targets))

    def violation(self, u: Floats, v: Floats) -> float:
        return self.inner.violation(*self._all((u, v), -math.inf))

    def oddities(self, sources: Mask, targets: Mask) -> tuple[float, bool]:
        return self.inner.oddities(*self._all((sources, targets), False))


@dataclass(frozen=True)
class ShiftedCosts(GridCosts):
    """The squared Euclidean cost, with all targets further on by `shift`. No axis wraps."""

    shift: tuple[float, ...]

    def _lengths(self, sources: Integers, targets: Integers) -> Floats:
        start = np.unravel_index(sources, self.shapes[0])
        end = np.unravel_index(targets, self.shapes[1])
        return np.asarray(np.abs(np.subtract(end, start).T * self.spacing + self.shift))

    def violation(self, u: Floats, v: Floats) -> float:
        """`|d + s|²` is `|d|²` and terms of one bin each. Those are rounded up."""
        lifted = []
        for side, (potentials, sign) in enumerate(((u, 2), (v, -2))):
            places = np.indices(self.shapes[side], sparse=True)
            axes = zip(places, self.shapes[0], self.spacing, self.shift, strict=True)
            terms: list[Any] = [
                sign * (k - extent // 2) * (step * shift) for k, extent, step, shift in axes
            ]
            terms += [-shift * shift for shift in self.shift] if side == 0 else []
            sums = potentials + np.ravel(sum(terms))
            sizes = np.ravel(sum(map(np.abs, terms))) + np.abs(np.where(sums > -np.inf, sums, 0))
            lifted.append(sums + 2 * sys.float_info.epsilon * sizes)
        return super().violation(*lifted)
