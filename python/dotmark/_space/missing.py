"""Cells without data: NaN, and masked elements."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dotmark import _checks, _pickling
from dotmark._checks import Mask
from dotmark._errors import InputError
from dotmark._runtime.memory import require_memory
from dotmark._space.arrays import numbers

MISSING_MODES = ("refuse", "empty", "barrier")
REMEDY = (
    "say what cells without data are with missing='empty' or 'barrier' "
    "(on the command line, --missing)"
)


@_pickling.by_fields
@dataclass(frozen=True)
class Barrier:
    """Mass goes around the missing cells, in straight steps of up to `reach` cells on each axis.

    It needs `p=1`, and the Euclidean or the great-circle metric. A step enters no missing cell. It
    may graze a corner, but not pass between two missing cells that touch. Between square cells in
    the open, a path is at most 8.3% longer than the straight line at reach 1, 2.8% at reach 2, and
    1.4% at reach 3.

    Example:
        >>> a, b = [[1, np.nan, 0], [0, 0, 0]], [[0, np.nan, 1], [0, 0, 0]]
        >>> round(dm.solve_grid(a, b, p=1, missing=dm.Barrier(2)).distance, 3)
        2.828
    """

    reach: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "reach", _checks.positive_integer("reach", self.reach))


Missing = str | Barrier


def without_missing(name: str, given: Any, mode: Missing) -> tuple[Any, Mask | None]:
    """The masses with zero in the missing cells; and those cells, if there are any."""
    is_masked = isinstance(given, np.ma.MaskedArray)
    array = numbers(name, given.data if is_masked else given)
    _checks.check_bin_count(name, array.size)
    require_memory((array.itemsize + 3) * array.size, f"holding the masses of {array.size:,} bins")
    masked = np.ma.getmaskarray(given) if is_masked else np.zeros(array.shape, np.bool_)
    missing = masked | np.isnan(array) if array.dtype.kind == "f" else masked
    if not missing.any():
        return array if is_masked else given, None
    if mode == "refuse":
        index = _checks.first_index(missing)
        if masked[tuple(index)]:
            raise InputError(f"{name}{index} is masked; fill it with .filled(), or {REMEDY}")
        raise InputError(f"{name}{index} is nan; masses must be finite, so {REMEDY}")
    return np.where(missing, np.zeros((), array.dtype), array), missing
