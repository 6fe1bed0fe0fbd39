"""Cells without data: NaN, and masked elements."""

from typing import Any

import numpy as np

from dotmark import _checks
from dotmark._checks import Mask
from dotmark._errors import InputError
from dotmark._runtime.memory import require_memory
from dotmark._space.arrays import numbers

MISSING_MODES = ("refuse", "empty", "barrier")
REMEDY = (
    "say what cells without data are with missing='empty' or 'barrier' "
    "(on the command line, --missing)"
)


def without_missing(name: str, given: Any, mode: str) -> tuple[Any, Mask | None]:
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
