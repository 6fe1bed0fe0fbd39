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
_NO_UNITS = ("1", "-", "none", "unknown", "unitless", "dimensionless", "pixel", "pixels", "px")
_EPSILON = sys.float_info.epsilon
# Coordinates that were added up step by step drift, but by no more than this share of a step.
_MOST_DRIFT = 1e-9
# Rounding once explains up to this share of a step, and arithmetic in the same type up to this.
_MOST_ROUNDING, _MOST_NOISE = 0.1, 0.01
# A number is nearer to what it was rounded from than to the next number, if only just.
_UNDER_HALF = 0.495
# An axis may be a part of one that reaches this many steps from zero, or this many degrees.
_LONGEST_UNCROPPED, _LARGEST_ANGLE = 4096, 360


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
    #: The share of the largest coordinate by which any may have been rounded when it was stored.
    precision: float = 0.0
    #: The lower and the upper edges of the cells, unless they lie half-way between coordinates.
    bounds: Floats | None = None

    @classmethod
    def listing(cls, places: Floats, name: str, unit: str) -> "Axis":
        """One coordinate of cells that form no grid."""
        return cls(places.size, float(places.flat[0]), math.nan, places.ravel(), name, unit)

    @classmethod
    def at(cls, coordinates: NDArray[Any], name: str, unit: str) -> "Axis":
        """Evenly spaced, if the coordinates are so to within their own rounding."""
        values = _checks.finite_floats(name, _checks.real_array(name, coordinates))
        with np.errstate(over="ignore"):
            were_single = (values == values.astype(np.float32)).all() and (values % 1).any()
        is_single = coordinates.dtype.kind == "f" and (coordinates.itemsize < 8 or were_single)
        kind, largest = np.float32 if is_single else np.float64, float(np.abs(values).max())
        if name == LONGITUDE and not _is_monotonic(values):
            unwrapped = np.unwrap(values, period=360)
            unwrapped -= 360 * (unwrapped.max() > 360)
            values = unwrapped if _is_monotonic(unwrapped) else values
        first, last, steps = float(values[0]), float(values[-1]), len(values) - 1
        axis = cls(len(values), first, (last - first) / steps if steps else 1.0, None, name, unit)
        gap, size = float(np.spacing(kind(largest))), abs(axis.step)
        deviation = float(np.abs(values - axis.coordinates).max())
        if is_single and deviation > gap:
            gap = max(gap, _gap_before_cropping(values, size, name in (LATITUDE, LONGITUDE)))
        is_rounding = deviation < min(gap, _MOST_ROUNDING * size)
        is_noise = deviation <= min(4 * gap + _MOST_DRIFT * size, _MOST_NOISE * size)
        if not axis.step or not (is_rounding or is_noise):
            return replace(axis, step=math.nan, listed=values)
        if deviation == 0 and coordinates.itemsize == 8:
            return axis
        # The numbers that were meant are likelier 0.1 and 1/12 than their roundings.
        error = max(_UNDER_HALF * gap, 2 * _UNDER_HALF * deviation) if is_single else 4 * gap
        with np.errstate(over="ignore"):
            start = next(x for x in _roundings(first) if kind(x) == kind(first))
        fits = (x for x in _roundings(axis.step) if x and abs(start + steps * x - last) <= error)
        step = next(fits, axis.step)
        if deviation == 0 and step == axis.step:
            return axis
        return replace(axis, start=start, step=step, precision=error / largest)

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
            return float(np.fmin.reduce(self.listed)), float(np.fmax.reduce(self.listed))
        last = self.start + self.step * (self.count - 1)
        return min(self.start, last), max(self.start, last)

    @property
    def doubt(self) -> float:
        """How far a coordinate may be from the one that was meant."""
        largest = max(map(abs, self.ends))
        drift = min(self.count * _EPSILON * largest, _MOST_DRIFT * abs(self.step))
        return (self.precision + 4 * _EPSILON) * largest + drift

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

    def within(self, edges: NDArray[Any]) -> "Axis":
        """With the two edges of each cell, in its unit."""
        if edges.shape != (self.count, 2) or edges.dtype.kind not in "iuf":
            return self
        stated = np.sort(edges.astype(np.float64), axis=1).T
        if self.name == LONGITUDE:
            # A cell may straddle the meridian at which the numbers begin anew.
            is_outside = (self.coordinates - stated[0]) % 360 > stated[1] - stated[0]
            is_split = is_outside & (stated[1] - stated[0] > 180)
            stated = np.where(is_split, [stated[1] - 360, stated[0]], stated)
            stated += 360 * np.rint((self.coordinates - stated.mean(axis=0)) / 360)
        both = np.array([stated, self.cell_edges()])
        both = both.clip(-90, 90) if self.name == LATITUDE else both
        precision = np.finfo(np.float32 if edges.dtype == np.float32 else np.float64).eps
        rounding = 2 * self.doubt + 2 * precision * np.abs(both).max()
        return self if np.abs(both[0] - both[1]).max() <= rounding else replace(self, bounds=stated)

    def reversed(self) -> "Axis":
        """Of an even one."""
        bounds = None if self.bounds is None else self.bounds[:, ::-1]
        return replace(self, start=float(self.coordinates[-1]), step=-self.step, bounds=bounds)

    def scaled(self, factor: float, unit: str) -> "Axis":
        listed, bounds = (None if x is None else x * factor for x in (self.listed, self.bounds))
        start, step = self.start * factor, self.step * factor
        return replace(self, start=start, step=step, listed=listed, unit=unit, bounds=bounds)

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.name and self.unit else self.name


def _gap_before_cropping(values: Floats, step: float, is_angle: bool) -> float:
    """In single precision, `start + k * step` is only as fine as its larger term. Near zero, that
    shows in the last bits, which are all zero."""
    largest = max(_LONGEST_UNCROPPED * step, _LARGEST_ANGLE * is_angle)
    gap = 2.0 ** (math.frexp(largest)[1] - 24)
    while gap and (values % gap).any():
        gap /= 2
    return gap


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
