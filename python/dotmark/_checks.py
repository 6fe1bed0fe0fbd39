"""Checks of arguments, made once at the door."""

import math
import numbers
import operator
import os
import sys
from collections import deque
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._errors import InputError, TooLargeError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
#: The sources, targets and masses of a plan.
Entries = tuple[Integers, Integers, Floats]
#: Something for each source and something for each target.
Sides = tuple[Floats, Floats]
Shapes = tuple[tuple[int, ...], tuple[int, ...]]

NO_ENTRIES: Entries = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)

#: The most bins on either side of a problem: an image of 8192 × 8192.
MAX_BINS = 2**26
#: What to do about negative values.
SIGNED_FIELDS = (
    'for grids and points, negative="clip" takes them for zero, and negative="cancel" compares '
    "signed masses (on the command line, --negative)"
)
# How NumPy marks a dtype from another package, such as bfloat16.
_FOREIGN_TYPE = 2


def real_array(name: str, value: object, *, may_be_empty: bool = False) -> NDArray[Any]:
    """`value` as an array of booleans, integers or floats, not copied if it is one."""
    array = value if type(value) is np.ndarray else _convert(name, value)
    if array.dtype.kind == "O":
        array = _from_objects(name, array)
    elif array.dtype.isbuiltin == _FOREIGN_TYPE and np.can_cast(array.dtype, np.float32):
        array = array.astype(np.int64 if np.can_cast(array.dtype, np.int64) else np.float32)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    if array.size == 0 and not may_be_empty:
        raise InputError(f"{name} is empty: its shape is {array.shape}")
    return array


def _convert(name: str, value: object) -> NDArray[Any]:
    if isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must hold real numbers, not a name; read_image reads a file")
    if (index := _first_masked(value)) is not None:
        raise InputError(f"{name}{index} is masked; say what it stands for with .filled()")
    if is_sparse(value):
        raise InputError(f"{name} must be a dense array; convert it with .toarray()")
    try:
        return np.asarray(value)
    except (ValueError, TypeError, RuntimeError) as error:
        if not hasattr(value, "dtype"):
            raise InputError(f"{name} is not a rectangular array of numbers: {error}") from error
        raise InputError(
            f"{name}, of type {value.dtype}, cannot be read by NumPy ({error}); "
            "convert a tensor with .detach().cpu().double()"
        ) from error


def _first_masked(value: object, depth: int = 0) -> list[int] | None:
    """The first masked element of a masked array, also within lists. NumPy would drop the mask."""
    if isinstance(value, np.ma.MaskedArray):
        mask = np.ma.getmaskarray(value)
        return first_index(mask) if mask.any() else None
    # A list that holds itself has no end.
    if not isinstance(value, (list, tuple, deque)) or depth > 32:
        return None
    if set(map(type, value)) <= {int, float}:
        return None
    for position, item in enumerate(value):
        if (index := _first_masked(item, depth + 1)) is not None:
            return [position, *index]
    return None


def _from_objects(name: str, array: NDArray[Any]) -> Floats:
    floats = np.empty(array.shape)
    for index, item in np.ndenumerate(array):
        try:
            if isinstance(item, str | bytes):
                raise TypeError
            floats[index] = float(item)
        except (TypeError, ValueError, OverflowError):
            place = list(index) if index else ""
            raise InputError(f"{name}{place} is {item!r:.60}, not a 64-bit real number") from None
    return floats


def floats(name: str, array: NDArray[Any]) -> Floats:
    """A contiguous float64 copy."""
    if array.dtype.itemsize > 8:
        beyond = np.isfinite(array) & (np.abs(array) > sys.float_info.max)
        refuse_where(name, array, beyond, "that is beyond a 64-bit float")
    return array.astype(np.float64, order="C")


def finite_floats(name: str, array: NDArray[Any]) -> Floats:
    converted = floats(name, array)
    refuse_where(name, array, ~np.isfinite(converted), "coordinates must be finite")
    return converted


def loses_digits(given: object, converted: Floats, largest: float) -> bool:
    """Whether numbers that look whole in `converted` may have been rounded on the way there."""
    if isinstance(given, np.ndarray) and given.dtype.kind == "f":
        return given.dtype.itemsize > 8 and bool((given.ravel() != converted.ravel()).any())
    if largest < 2**53 and getattr(given, "dtype", None) != np.dtype(object):
        return False
    # NumPy's own integers would be compared as floats.
    items = np.asarray(given, dtype=object).ravel()
    exact = (item.item() if isinstance(item, np.generic) else item for item in items)
    return any(map(operator.ne, exact, converted.ravel().tolist()))


def precision(given: object, array: NDArray[Any]) -> float:
    """The step from 1 to the next number in the type that was given, or in a 64-bit float."""
    dtype = getattr(given, "dtype", None)
    dtype = dtype if isinstance(dtype, np.dtype) and array.dtype.kind == "f" else array.dtype
    if dtype.itemsize >= 8:
        return sys.float_info.epsilon
    one, two = np.array([1, 2]).astype(dtype)
    return float(np.nextafter(one, two)) - 1


def check_axis_count(name: str, shape: tuple[int, ...]) -> None:
    if not 1 <= len(shape) <= 3:
        raise InputError(f"{name} must have 1, 2 or 3 axes, not the shape {shape}")


def check_bin_count(name: str, count: int) -> None:
    if count > MAX_BINS:
        raise TooLargeError(f"{name} has {count:,} bins; the limit is {MAX_BINS:,}")


def is_sparse(value: object) -> bool:
    """Whether `value` is a SciPy sparse array or matrix, without importing SciPy to find out."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def first_index(mask: NDArray[np.bool_]) -> list[int]:
    """The first true position in C order; it prints as a subscript."""
    return [int(i) for i in np.unravel_index(int(np.argmax(mask)), mask.shape)]


def refuse_where(name: str, array: NDArray[Any], bad: NDArray[np.bool_], rule: str) -> None:
    """Raise for the first element marked `bad`, if any."""
    if bad.any():
        index = first_index(bad)
        raise InputError(f"{name}{index} is {array[tuple(index)]}; {rule}")


def check_masses(name: str, array: NDArray[Any], *, may_be_empty: bool = False) -> None:
    """Masses are finite and non-negative, and unless they may be, not all zero."""
    bad = ~(np.isfinite(array) & (array >= 0))
    if bad.any():
        is_negative = -np.inf < array[tuple(first_index(bad))] < 0
        rule = "masses must be finite and non-negative" + f"; {SIGNED_FIELDS}" * bool(is_negative)
        refuse_where(name, array, bad, rule)
    if not (may_be_empty or array.any()):
        raise InputError(f"{name} has no mass: every element is zero")


def number(name: str, value: object) -> float:
    """`value` as a finite float."""
    if type(value) in (int, float) and -1e300 < value < 1e300:  # type: ignore[operator]
        return float(value)  # type: ignore[arg-type]
    if type(value) not in (int, float) and getattr(value, "ndim", None) == 0:
        value = real_array(name, value).item()
    if isinstance(value, bool) or not isinstance(value, (int, float, numbers.Real)):
        raise InputError(f"{name} must be a number, not {value!r:.60}")
    if not -sys.float_info.max <= value <= sys.float_info.max:  # type: ignore[operator]
        raise InputError(f"{name} must be finite, not {value!r:.60}")
    return float(value)


def is_unlimited(value: object) -> bool:
    return value is None or (isinstance(value, float) and value == math.inf)


def positive_number(name: str, value: object) -> float:
    checked = number(name, value)
    if checked <= 0:
        raise InputError(f"{name} must be positive, not {value}")
    return checked


def positive_integer(name: str, value: object) -> int:
    if type(value) is not bool and isinstance(value, (int, np.integer)) and value >= 1:
        return int(value)
    raise InputError(f"{name} must be a positive whole number, not {value!r:.60}")


def per_axis(name: str, value: object, axes: int, *, positive: bool) -> tuple[float, ...]:
    """One number for all axes, or one for each."""
    check = positive_number if positive else number
    if getattr(value, "ndim", 0) > 0:
        value = list(real_array(name, value))
    if not isinstance(value, (list, tuple)):
        return (check(name, value),) * axes
    if len(value) != axes:
        raise InputError(f"{name} has {len(value)} values, but the grid has {axes} axes")
    return tuple(check(f"{name}[{axis}]", item) for axis, item in enumerate(value))


def items_per_axis(value: Any, axes: int) -> list[Any]:
    """The items of a sequence, or else `value` once for each axis."""
    return list(value) if isinstance(value, (list, tuple)) or np.ndim(value) else [value] * axes


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise InputError(f"{name} must be True or False, not {value!r:.60}")
    return bool(value)


def flags_per_axis(name: str, value: object, axes: int) -> tuple[bool, ...]:
    if isinstance(value, bool):
        return (value,) * axes
    flags = items_per_axis(value, axes)
    if not all(isinstance(flag, (bool, np.bool_)) for flag in flags):
        raise InputError(
            f"{name} must be True or False, or one of those for each axis, not {value!r:.60}"
        )
    if len(flags) != axes:
        raise InputError(f"{name} has {len(flags)} values, but the grid has {axes} axes")
    return tuple(map(bool, flags))


def choice(name: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(map(repr, options))
        raise InputError(f"{name} must be one of {listed}; got {value!r:.60}")
    return value
