"""One side's masses, as the caller gave them."""

import math
import sys
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._runtime.memory import require_memory
from dotmark._space.arrays import numbers

_EPSILON = sys.float_info.epsilon
_DOUBLE = np.dtype(np.float64)
_FEW = 1024
# Small problems share these, since making them would take a tenth of their time.
_ONES = np.ones(_FEW, np.int64)
_ONES.flags.writeable = False


@dataclass(slots=True)
class Side:
    name: str
    #: A private copy as int64 or float64, not yet checked for its values.
    values: NDArray[Any]
    #: The precision of the given type; zero for integers.
    epsilon: float = 0.0
    #: Whether the copy has every digit that was given.
    lossless: bool = True
    #: Whether the caller gave none, which means uniform with total 1.
    implied: bool = False
    #: What each of the caller's values was multiplied by, unless that is 1: the size of its cell
    #: if it is a density, and zero if it is missing or clipped.
    slopes: NDArray[np.float64] | None = None

    @staticmethod
    def of(name: str, given: Any, shape: tuple[int, ...] = ()) -> "Side":
        """Uniform on `shape`, if none are given. They may be empty only if that is."""
        if given is None:
            if len(shape) == 1 and shape[0] <= _FEW:
                return Side(name, _ONES[: shape[0]], 0.0, True, True)
            _require_room(name, math.prod(shape))
            return Side(name, np.ones(shape, dtype=np.int64), implied=True)
        array = numbers(name, given, 0 in shape)
        if array.size > _FEW:
            _require_room(name, array.size)
        if given is array and array.dtype == _DOUBLE:
            return Side(name, array.copy(), _EPSILON)
        kind, size = array.dtype.kind, array.dtype.itemsize
        if kind != "f" and (kind != "u" or size < 8 or array.max(initial=0) < 2**63):
            return Side(name, array.astype(np.int64, order="C"))
        values = _checks.floats(name, array)
        lossless = not _checks.loses_digits(given, values, values.max(initial=0))
        return Side(name, values, _checks.precision(given, array), lossless)

    def only_where(self, kept: _checks.Mask) -> "Side":
        """With no mass elsewhere."""
        slopes = kept.astype(np.float64) if self.slopes is None else self.slopes * kept
        return replace(self, values=np.where(kept, self.values, 0), slopes=slopes)

    def times(self, sizes: _checks.Floats) -> "Side":
        """From densities to masses."""
        _checks.check_masses(self.name, np.abs(self.values), may_be_empty=True)
        with np.errstate(over="ignore"):
            values = self.values * sizes
        rule = "times the size of its cell, that is beyond a float"
        _checks.refuse_where(self.name, self.values, ~np.isfinite(values), rule)
        are_whole = not ((sizes % 1).any() or (self.values % 1).any())
        is_exact = are_whole and np.abs(values).max() < 2**53
        return replace(
            self,
            values=values.astype(self.values.dtype) if is_exact else values,
            epsilon=self.epsilon if is_exact else max(self.epsilon, 4 * _EPSILON),
            lossless=self.lossless and is_exact,
            slopes=sizes if self.slopes is None else sizes * self.slopes,
        )

    def uncertainty(self) -> float:
        """The share of the total that rounding may account for, such as from dividing by a sum."""
        return _uncertainty(self.epsilon, self.values.size or 1)

    def holds_counts(self) -> bool:
        """Whether whole numbers here are far too small to be whole by rounding."""
        return self.epsilon == 0 or bool(self.values.max(initial=0) * self.epsilon < 2**-6)


def _require_room(name: str, bins: int) -> None:
    _checks.check_bin_count(name, bins)
    require_memory(32 * bins, f"holding the masses of {bins:,} bins")


@lru_cache(maxsize=256)
def _uncertainty(epsilon: float, count: int) -> float:
    """The share of a total that rounding explains: of each mass, or of a running sum of doubles."""
    return max(epsilon * (2 + math.log2(count) / 4), min(epsilon, _EPSILON) * count)
