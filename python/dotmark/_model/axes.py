"""One axis of a grid: its name, its unit, and where its cells lie."""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._checks import Floats

LATITUDE, LONGITUDE, DEGREE = "latitude", "longitude", "degree"

# Each unit that converts: its kind, its size, and the spellings of it.
_UNITS = {
    "km": ("m", 1e3, "kilometer kilometre"),
    "m": ("m", 1.0, "meter metre"),
    "cm": ("m", 1e-2, "centimeter centimetre"),
    "mm": ("m", 1e-3, "millimeter millimetre"),
    "µm": ("m", 1e-6, "um \u03bcm \\u00b5m micron micrometer micrometre"),
    "nm": ("m", 1e-9, "nanometer nanometre"),
    "Å": ("m", 1e-10, "å angstrom"),
    "ft": ("m", 0.3048, "foot feet"),
    DEGREE: (DEGREE, 1.0, "deg ° degree_north degree_east degreen degreee degree_n degree_e"),
    "arcmin": (DEGREE, 1 / 60, ""),
    "arcsec": (DEGREE, 1 / 3600, ""),
    "rad": (DEGREE, 180 / math.pi, "radian"),
}
_NO_UNITS = ("1", "-", "none", "unknown", "pixel", "pixels", "px")
# Coordinates within this share of a step of a lattice are on it, whatever their type.
_ON_LATTICE = 1e-9
# Beyond this share of a step they are not.
_OFF_LATTICE = 0.1


def unit_named(text: object) -> str:
    """The usual spelling, if it is known; empty for no unit."""
    given = str(text or "").strip()
    word = given if given == "Mm" else given.lower().replace("degrees", DEGREE)
    for unit, (_, _, spellings) in _UNITS.items():
        if {word, word.removesuffix("s") if len(word) > 2 else word} & {unit, *spellings.split()}:
            return unit
    return "" if given.lower() in _NO_UNITS else given


def conversion(unit: str, wanted: str) -> float | None:
    """What a number in `unit` is multiplied by; None if the two measure different things."""
    if unit == wanted or not (unit and wanted):
        return 1.0
    if unit in _UNITS and wanted in _UNITS and _UNITS[unit][0] == _UNITS[wanted][0]:
        return float(f"{_UNITS[unit][1] / _UNITS[wanted][1]:.15g}")
    return None


@dataclass(frozen=True, eq=False)
class Axis:
    count: int
    start: float = 0.0
    #: Negative if the coordinates descend; NaN if they are uneven, and then they are `listed`.
    step: float = 1.0
    listed: Floats | None = None
    name: str = ""
    unit: str = ""
    #: The relative precision of the numbers that the coordinates came from.
    precision: float = sys.float_info.epsilon

    @classmethod
    def at(cls, coordinates: NDArray[Any], name: str, unit: str) -> "Axis":
        """Evenly spaced, if the coordinates are so to within their own rounding."""
        values = _checks.finite_floats(name, _checks.real_array(name, coordinates))
        with np.errstate(over="ignore"):
            were_single = (values == values.astype(np.float32)).all() and (values % 1).any()
        is_single = coordinates.dtype.kind == "f" and (coordinates.itemsize < 8 or were_single)
        precision = float(np.finfo(np.float32 if is_single else np.float64).eps)
        if name == LONGITUDE and not _is_monotonic(values):
            unwrapped = np.unwrap(values, period=360)
            unwrapped -= 360 * (unwrapped.max() > 360)
            values = unwrapped if _is_monotonic(unwrapped) else values
        first, last, steps = float(values[0]), float(values[-1]), len(values) - 1
        axis = cls(len(values), first, (last - first) / steps if steps else 1.0, None, name, unit)
        doubt = 2 * precision * max(abs(first), abs(last)) + _ON_LATTICE * abs(axis.step)
        doubt = min(doubt, _OFF_LATTICE * abs(axis.step))
        deviation = np.abs(values - axis.coordinates).max()
        if not axis.step or deviation > doubt:
            return replace(axis, step=math.nan, listed=values)
        if deviation == 0 and coordinates.itemsize == 8:
            return replace(axis, precision=precision)
        # The numbers that were meant are likelier 0.1 and 1/12 than their roundings.
        rounding = doubt / 2 if is_single else 2 * precision * max(abs(first), abs(last))
        start = next(x for x in _roundings(first) if abs(x - first) <= precision * abs(first) / 2)
        fits = (x for x in _roundings(axis.step) if x and abs(start + steps * x - last) <= rounding)
        return replace(axis, start=start, step=next(fits, axis.step), precision=precision)

    @property
    def is_even(self) -> bool:
        return self.listed is None

    @property
    def counts_cells(self) -> bool:
        return (self.start, self.step, self.unit) == (0, 1, "")

    @property
    def coordinates(self) -> Floats:
        if self.listed is not None:
            return self.listed
        return self.start + self.step * np.arange(self.count, dtype=np.float64)

    @property
    def ends(self) -> tuple[float, float]:
        """The least coordinate and the greatest."""
        if self.listed is not None:
            return float(self.listed.min()), float(self.listed.max())
        last = self.start + self.step * (self.count - 1)
        return min(self.start, last), max(self.start, last)

    @property
    def doubt(self) -> float:
        """How far a coordinate may be from the one that was meant."""
        return 4 * self.precision * max(map(abs, self.ends))

    def cell_edges(self) -> tuple[Floats, Floats]:
        """The lower and the upper edge of each cell. They lie half-way between coordinates."""
        centres = self.coordinates
        if self.is_even:
            return centres - abs(self.step) / 2, centres + abs(self.step) / 2
        if self.name == LONGITUDE and np.ptp(centres) < 360:
            # The map ends at its widest gap, wherever the numbers begin anew.
            ring = np.sort(centres)
            first = ring[np.argmax(np.diff(ring, prepend=ring[-1] - 360))]
            centres = np.where(centres < first, centres + 360, centres)
        order = np.argsort(centres)
        halves = np.diff(centres[order]) / 2
        low, high = np.empty((2, self.count))
        low[order] = centres[order] - np.append(halves[0], halves)
        high[order] = centres[order] + np.append(halves, halves[-1])
        return low, high

    def scaled(self, factor: float, unit: str) -> "Axis":
        listed = None if self.listed is None else self.listed * factor
        start, step = self.start * factor, self.step * factor
        return replace(self, start=start, step=step, listed=listed, unit=unit)

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.name and self.unit else self.name


def _is_monotonic(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def _roundings(value: float) -> Iterator[float]:
    """Numbers near `value`, the simplest first, and at last `value` itself."""
    yield 0.0
    for digits in range(17):
        yield float(f"{value:.{digits}e}")
        if digits == 2 and 1e-9 < abs(value) < 1:
            yield 1 / round(1 / value)
