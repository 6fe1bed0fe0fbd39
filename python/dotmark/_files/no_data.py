"""The values that a TIFF declares to stand for no data, as GDAL writes them."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

_NAMES = ("nodata", "nodata_value", "nodata_values", "_fillvalue", "missing_value")


def no_data_among(items: Iterable[tuple[str, str]]) -> list[float]:
    """From pairs of a name and a text."""
    values = []
    for name, text in items:
        if name.lower() in _NAMES:
            with suppress(ValueError):
                values.append(float(text.split()[0].replace(",", ".") if text.strip() else ""))
    return values


def marked(stored: NDArray[Any], values: list[float]) -> NDArray[np.bool_]:
    missing = np.zeros(stored.shape, np.bool_)
    for value in values:
        if stored.dtype.kind != "f":
            missing |= stored == np.float64(value)
            continue
        # The text of a float may be rounded, and so may pass the largest one.
        most = float(np.finfo(stored.dtype).max)
        is_extreme = abs(abs(value) / most - 1) < 1e-4
        with np.errstate(over="ignore"):
            missing |= stored == stored.dtype.type(
                np.copysign(most, value) if is_extreme else value
            )
            missing |= is_extreme and stored == stored.dtype.type(value)
    return missing
