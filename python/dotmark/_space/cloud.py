"""Masses at listed points."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from dotmark import _checks
from dotmark._errors import InputError
from dotmark._space.arrays import numbers


class Cloud(NamedTuple):
    """As the caller gave them. Without masses, they are uniform with total 1."""

    points: Any
    masses: Any = None


def checked_points(name: str, value: object, may_be_empty: bool) -> NDArray[Any]:
    """A row for each point, or a flat list of positions on a line."""
    array = numbers(name, value, may_be_empty)
    if not (array.ndim == 1 or (array.ndim == 2 and array.shape[1])):
        raise InputError(f"{name} must have one row per point; its shape is {array.shape}")
    _checks.check_bin_count(name, len(array))
    return array
