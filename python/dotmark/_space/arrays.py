"""The caller's numbers as arrays, within the time limit."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._runtime.control import checkpoint

# NumPy takes some hundredths of a second for so many numbers in lists, and nothing can stop it.
_NUMBERS_PER_PART = 1 << 17
_COPIED_PER_PART = 1 << 22


def numbers(name: str, value: object, may_be_empty: bool = False) -> NDArray[Any]:
    """As `_checks.real_array`. A long list is converted in parts."""
    if type(value) is np.ndarray and value.dtype.kind == "f" and value.size:
        return value
    if isinstance(value, list | tuple) and (rows := _rows_per_part(value)) < len(value):
        # The message for a fault comes from converting the whole, and so has the right index.
        with suppress(InputError, ValueError):
            parts = []
            for first in range(0, len(value), rows):
                checkpoint()
                parts.append(_checks.real_array(name, value[first : first + rows]))
            return np.concatenate(parts)
    return _checks.real_array(name, value, may_be_empty=may_be_empty)


def with_all_digits(given: object, array: NDArray[Any]) -> NDArray[Any]:
    """`array`, unless that has rounded long integers, which must not pass for exact later on."""
    if not hasattr(given, "dtype") and array.dtype.kind == "f":
        largest = np.abs(array).max(initial=0, where=np.isfinite(array))
        if largest >= 2**53 and _checks.loses_digits(given, array, largest):
            return np.asarray(given, dtype=object)
    return array


def float_copy(name: str, array: NDArray[Any]) -> Floats:
    """As `_checks.floats`. A large array is copied in parts."""
    if array.size <= _COPIED_PER_PART or array.dtype.itemsize > 8:
        return _checks.floats(name, array)
    copy, rows = np.empty(array.shape), max(1, _COPIED_PER_PART * len(array) // array.size)
    for first in range(0, len(array), rows):
        checkpoint()
        copy[first : first + rows] = array[first : first + rows]
    return copy


def _rows_per_part(value: Any) -> int:
    size = 1
    for _ in range(2):
        if value and isinstance(value := value[0], list | tuple):
            size *= len(value) or 1
        else:
            break
    return max(1, _NUMBERS_PER_PART // size)
