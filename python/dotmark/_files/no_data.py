"""Values that stand for no data, and the metadata in which GDAL declares them."""

from collections.abc import Iterable
from contextlib import suppress
from html import unescape
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

_NAMES = ("nodata", "nodata_value", "nodata_values", "_fillvalue", "missing_value")


class Item(NamedTuple):
    name: str
    text: str
    #: Its number from 0, unless the item is about all bands.
    band: str | None


def gdal_items(xml: object) -> list[Item]:
    try:
        found = ElementTree.fromstring(str(xml or "")).findall("Item")
    except ElementTree.ParseError:
        return []
    names = (item.get("role") or item.get("name", "").upper() for item in found)
    return [Item(name, x.text or "", x.get("sample")) for name, x in zip(names, found, strict=True)]


def no_data_among(items: Iterable[tuple[str, str]]) -> list[float]:
    """From pairs of a name and a text."""
    values = []
    for name, text in items:
        if name == "GDAL_METADATA":
            # A copy of another file's metadata, which GDAL escapes once more.
            inner = gdal_items(text) or gdal_items(unescape(text))
            values += no_data_among(item[:2] for item in inner)
        elif name.lower() in _NAMES:
            with suppress(ValueError):
                values.append(float(text.split()[0].replace(",", ".") if text.strip() else ""))
    return values


def marked(stored: NDArray[Any], values: Iterable[float], ulps: int = 0) -> NDArray[np.bool_]:
    """`ulps` is for floats that a scale may have rounded."""
    missing = np.zeros(stored.shape, np.bool_)
    for value in values:
        if stored.dtype.kind != "f":
            # As a float, an integer of 64 bits would stand for its neighbours too.
            is_whole = isinstance(value, int) and abs(value) >= 2**53
            missing |= stored == (value if is_whole else np.float64(value))
            continue
        # The text of a float may be rounded, and so may pass the largest one.
        most = float(np.finfo(stored.dtype).max)
        is_extreme = abs(abs(value) / most - 1) < 1e-4
        with np.errstate(over="ignore"):
            missing |= stored == stored.dtype.type(
                np.copysign(most, value) if is_extreme else value
            )
            missing |= is_extreme and stored == stored.dtype.type(value)
            # The cells may have been single floats once, and the mark their short spelling.
            if float(str(np.float32(value))) == value:
                missing |= stored == np.float32(value)
            if ulps and 0 < abs(value) < most / 2:
                missing |= np.abs(stored - value) <= ulps * np.finfo(stored.dtype).eps * abs(value)
    return missing
