"""What a solver is given, and what it returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats

if TYPE_CHECKING:
    from scipy.sparse import csc_array


@dataclass(frozen=True)
class Program:
    """Minimise `costs @ x` over `x >= 0`, where the variables in each row sum to its total.

    Variable `k` is in the two rows `rows[k]`: a source's and a target's. The totals are positive,
    and have the same sum on both sides. No such program is unbounded.
    """

    costs: Floats
    rows: NDArray[np.int32]
    totals: Floats

    def matrix(self) -> "csc_array[np.float64]":
        """The constraints, as in `matrix @ x == totals`."""
        from scipy.sparse import csc_array

        ones = np.ones(self.rows.size)
        starts = np.arange(0, self.rows.size + 1, 2, dtype=np.int32)
        shape = len(self.totals), len(self.costs)
        return csc_array((ones, self.rows.ravel(), starts), shape=shape)

    def infeasibility(self, x: Floats) -> float:
        """The most by which `x` misses a total or falls below zero. NaN if it holds a NaN."""
        sums = np.bincount(self.rows.ravel(), np.repeat(x, 2), len(self.totals))
        return float(np.maximum(np.abs(sums - self.totals).max(), -x.min(initial=0)))


@dataclass(frozen=True)
class Answer:
    #: Optimal within the solver's tolerances, or None if it found the program infeasible.
    x: Floats | None
    iterations: int
