"""Masses at listed points."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks, _pickling
from dotmark._errors import InputError
from dotmark._space.arrays import numbers, with_all_digits


@_pickling.by_fields
@dataclass(eq=False)
class Cloud:
    """A set of points with their masses, as an item of a collection or a side of `solve_points`.

    It holds what it is given, which is checked when it is used.

    Attributes:
        points: Coordinates, one row per point. A flat list is positions on a line.
        masses: One for each point. `None` means uniform with total 1.

    Example:
        >>> dm.pairwise([dm.Cloud([[0, 0]]), dm.Cloud([[3, 4], [4, 3]], [1, 2])])
        array([[0., 5.],
               [5., 0.]])
    """

    points: Any
    masses: Any = None


def checked_points(name: str, value: object, may_be_empty: bool) -> NDArray[Any]:
    """A row for each point, or a flat list of positions on a line."""
    array = numbers(name, value, may_be_empty)
    if not (array.ndim == 1 or (array.ndim == 2 and array.shape[1])):
        raise InputError(f"{name} must have one row per point; its shape is {array.shape}")
    _checks.check_bin_count(name, len(array))
    return array


def finite_points(name: str, value: object, may_be_empty: bool) -> NDArray[Any]:
    """The same, checked in full and with every digit, to be kept for many problems."""
    array = checked_points(name, value, may_be_empty)
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        _checks.finite_floats(name, array)
    return with_all_digits(value, array)


def require_coordinates(points: NDArray[Any], count: int) -> None:
    if len(points) and (points.shape[1:] or (1,)) != (count,):
        raise InputError(
            f"points must have a row of {count} coordinates each; its shape is {points.shape}"
        )
