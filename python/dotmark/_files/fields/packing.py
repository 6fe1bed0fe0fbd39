"""From stored values to true ones, by the CF attributes (sections 2.5.1 and 8.1)."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._errors import InputError
from dotmark._files.fields.field import Masked, unpacked
from dotmark._files.no_data import marked
from dotmark._files.pictures.picture import white_of

#: The attribute in which a reader notes what its library writes where nothing was written.
UNWRITTEN = "unwritten value"
# CF has the first two. Names count without their case and their underscores.
_MARKS = "fillvalue", "missingvalue", "codemissingvalue", "missingdata", "nodata", "nodatavalue"
# The conventions that use these disagree on whether the offset comes before the scale.
_OTHER_SCALES = "scalefactor", "scalingfactor", "slope"
_OTHER_OFFSETS = "addoffset", "offset", "intercept"


class Packing:
    def __init__(
        self, dtype: np.dtype[Any], attributes: Mapping[str, Any], *, has_range: bool = True
    ) -> None:
        plain = {name.lower().replace("_", ""): name for name in attributes}
        self._attributes, self._stored = attributes, dtype.newbyteorder("=")
        self._scale, self._offset = self._one("scale_factor", 1), self._one("add_offset", 0)
        self._is_scaled = not {"scale_factor", "add_offset"}.isdisjoint(attributes)
        if not self._is_scaled:
            self._refuse_other_scales(plain)

        ends = [*self._numbers("valid_range"), -np.inf, np.inf][:2]
        ends = [self._one("valid_min", ends[0]), self._one("valid_max", ends[1])]
        # The old way to say that bytes are unsigned is a valid range that goes beyond 127.
        is_wide = dtype == np.int8 and isinstance(ends[1], np.integer) and ends[1] > 127
        sign = {"true": "u", "false": "i"}.get(str(attributes.get("_Unsigned")).lower())
        self._meant = self._stored
        if dtype.kind in "iu" and (sign or is_wide):
            self._meant = np.dtype(f"{sign or 'u'}{dtype.itemsize}")
        self._ends = list(map(self._with_sign, ends)) if has_range else [-np.inf, np.inf]

        marks = [x for name in _MARKS if name in plain for x in self._numbers(plain[name])]
        self._is_declared = bool(marks)
        if "_FillValue" not in attributes and self._meant == self._stored:
            marks += self._numbers(UNWRITTEN)
        self._marks = [x for mark in marks for x in self._spellings(self._with_sign(mark))]

    @property
    def white(self) -> int | None:
        return white_of(self._meant) if (self._scale, self._offset) == (1, 0) else None

    def unpacked(self, stored: NDArray[Any]) -> Masked:
        stored = np.asarray(stored, self._stored).view(self._meant)
        missing = marked(stored, self._marks) | self._invalid(stored)
        values = unpacked(stored, missing, self._scale, self._offset, self._float())
        # A variable that may have gaps has floats at every step, but for those that would round.
        may_have_gaps = self._is_declared and values.dtype.kind in "iu" and values.itemsize < 8
        kind = np.result_type(values.dtype, np.float32) if may_have_gaps else values.dtype
        return np.ma.masked_array(values, dtype=kind)

    def _float(self) -> type[np.floating[Any]]:
        """Single precision, if the attributes have it and it holds every stored value."""
        given = [x for x in (self._scale, self._offset) if isinstance(x, np.generic)]
        is_single = np.result_type(self._meant, np.float32, *(x.dtype for x in given)) == np.float32
        return np.float32 if is_single and isinstance(self._scale, np.float32) else np.float64

    def _numbers(self, name: str) -> list[Any]:
        values = np.ravel(self._attributes.get(name, []))
        if values.dtype.kind in "biuf":
            return list(values)
        with suppress(ValueError):
            return [
                np.float64(word) for text in values for word in str(text).replace(",", " ").split()
            ]
        if name in ("scale_factor", "add_offset"):
            raise InputError(f"its {name} is {str(values[0])[:40]!r}, and not a number")
        return []

    def _one(self, name: str, default: Any) -> Any:
        values = self._numbers(name)
        if len(set(values)) > 1:
            raise InputError(f"its {name} has {len(values)} values, where one is expected")
        return values[0] if values else default

    def _refuse_other_scales(self, plain: Mapping[str, str]) -> None:
        scales = {plain[name]: 1 for name in _OTHER_SCALES if name in plain}
        # On its own, an offset is more often a position.
        offsets = {plain[name]: 0 for name in _OTHER_OFFSETS if name in plain and scales}
        for name, neutral in (scales | offsets).items():
            if any(x != neutral for x in self._numbers(name)):
                raise InputError(
                    f"its values are scaled by the attribute {name}, whose meaning CF does not "
                    "define; apply it yourself, or state it as scale_factor and add_offset"
                )

    def _with_sign(self, value: Any) -> Any:
        """Attributes have the stored type, whose sign may not be the one that is meant."""
        if self._meant == self._stored or not -np.inf < value < np.inf or value % 1:
            return value
        least, stored = int(np.iinfo(self._meant).min), np.iinfo(self._stored)
        is_stored = stored.min <= int(value) <= stored.max
        return (int(value) - least) % 256**stored.dtype.itemsize + least if is_stored else value

    def _spellings(self, mark: Any) -> list[Any]:
        """A mark often has another type than the values, against the conventions."""
        value = mark.item() if isinstance(mark, np.generic) else mark
        if self._meant.kind == "f":
            return [float(value), float(str(mark))] if isinstance(mark, np.float32) else [value]
        is_true_value = self._is_scaled and self._scale and np.isfinite(float(value))
        if is_true_value and (value % 1 or abs(value) >= 256**self._meant.itemsize):
            return [round((value - float(self._offset)) / float(self._scale))]
        return [value]

    def _invalid(self, stored: NDArray[Any]) -> NDArray[np.bool_]:
        """The valid range is that of the stored values."""
        low, high = self._ends
        if (low, high) == (-np.inf, np.inf):
            return np.zeros(stored.shape, np.bool_)
        has_floats = any(isinstance(x, np.floating) and np.isfinite(x) for x in self._ends)
        if stored.dtype.kind == "f":
            low, high = map(stored.dtype.type, self._ends)
        elif has_floats and "scale_factor" in self._attributes:
            # Against the conventions, but common: a range of floats beside packed integers.
            stored = stored * np.float64(self._scale) + self._offset
            low, high = low - abs(self._scale), high + abs(self._scale)
        return np.asarray((stored < low) | (stored > high))
