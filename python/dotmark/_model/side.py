"""One side's masses, as the caller gave them."""

import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._errors import InputError
from dotmark._memory import require_memory

_EPSILON = sys.float_info.epsilon
# Small problems share these, since making them would take a tenth of their time.
_ONES = np.ones(1024, np.int64)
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
    #: if it is a density, and zero if it is missing.
    slopes: NDArray[np.float64] | None = None

    @classmethod
    def given(cls, name: str, given: object, *, may_be_empty: bool = False) -> "Side":
        array = _checks.real_array(name, given, may_be_empty=may_be_empty)
        _checks.check_bin_count(name, array.size)
        require_memory(32 * array.size, f"holding the masses of {array.size:,} bins")
        kind, size = array.dtype.kind, array.dtype.itemsize
        if kind != "f" and (kind != "u" or size < 8 or array.max(initial=0) < 2**63):
            return cls(name, array.astype(np.int64, order="C"))
        values = _checks.floats(name, array)
        if given is array and kind == "f" and size == 8:
            return cls(name, values, _EPSILON)
        lossless = not _checks.loses_digits(given, values, values.max(initial=0))
        return cls(name, values, _checks.precision(given, array), lossless)

    @classmethod
    def uniform(cls, name: str, shape: tuple[int, ...]) -> "Side":
        if len(shape) == 1 and shape[0] <= len(_ONES):
            return cls(name, _ONES[: shape[0]], implied=True)
        require_memory(32 * math.prod(shape), f"holding the masses of {math.prod(shape):,} bins")
        return cls(name, np.ones(shape, dtype=np.int64), implied=True)

    @classmethod
    def shaped(cls, name: str, given: object, shape: tuple[int, ...], expected_by: str) -> "Side":
        """`expected_by` names what fixes the shape, for the message when it does not fit."""
        if given is None:
            return cls.uniform(name, shape)
        side = cls.given(name, given, may_be_empty=0 in shape)
        if side.values.shape != shape:
            raise InputError(
                f"{name} has shape {side.values.shape}, but for {expected_by} it must be {shape}"
            )
        return side

    def check_values(self) -> None:
        _checks.check_masses(self.name, self.values)

    def uncertainty(self) -> float:
        """The share of the total that rounding may account for, such as from dividing by a sum."""
        count = max(1, self.values.size)
        return max(self.epsilon * (2 + math.log2(count) / 4), min(self.epsilon, _EPSILON) * count)

    def holds_counts(self) -> bool:
        """Whether whole numbers here are far too small to be whole by rounding."""
        return self.epsilon == 0 or bool(self.values.max(initial=0) * self.epsilon < 2**-6)
