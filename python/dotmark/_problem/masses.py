"""The masses of both sides, checked and added up."""

import math
import sys
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks, _core
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._problem.side import Side

_EPSILON = sys.float_info.epsilon
# Whole masses stay integers while their totals, with the dummy nodes, are safe in 64 bits.
_MOST_WHOLE = 2**61
# Totals that differ by no more than this share differ by rounding alone.
_DUST = 2.0**-45


class Totals:
    """For sides that move all their mass, and so have one total."""

    __slots__ = ("counts", "exact_total", "total", "uncertainty")

    def __init__(self, source: Side, target: Side, *, normalize: bool) -> None:
        counts = _core.quantize(source.values, target.values)
        if counts is None:
            _checks.check_masses(source.name, source.values)
            _checks.check_masses(target.name, target.values)
        assert counts is not None
        #: The masses in whole units, `counts.total` of them on each side.
        self.counts = counts
        whole, exact = counts.whole and source.lossless and target.lossless, counts.exact
        #: The share of the mass that is uncertain through rounding, the caller's or ours.
        self.uncertainty = 0.0
        if not exact:
            self.uncertainty += (source.values.size + target.values.size) * 2.0**-60 + _EPSILON
        if not (whole and source.holds_counts() and target.holds_counts()):
            self.uncertainty += source.uncertainty() + target.uncertainty() + _EPSILON
        #: The mass of each side in the plan's units.
        self.total = 1.0
        #: `total` as an integer, if the masses are whole and are counted without rounding.
        self.exact_total = 1 if whole and exact else None
        if not normalize:
            self._keep_given_total(source, target)

    def _keep_given_total(self, source: Side, target: Side) -> None:
        first, exact_first = self._given_total(source, 0)
        second, exact_second = self._given_total(target, 1)
        if exact_first is not None and exact_first == exact_second:
            self.total = first
            self.exact_total = self.exact_total and exact_first
            return
        counted = self.counts.whole and source.holds_counts() and target.holds_counts()
        if counted or abs(first - second) > self.uncertainty * max(first, second):
            shown = (exact_first, exact_second) if counted else (first, second)
            raise InputError(
                f"with mass='equal' the totals must agree, but source has {shown[0]!r} and target "
                f"has {shown[1]!r}; mass='normalize' scales both to 1"
            )
        # The side with the finer type knows the total better.
        self.total = first if source.epsilon <= target.epsilon else second
        self.exact_total = None

    def _given_total(self, side: Side, index: int) -> tuple[float, int | None]:
        if side.implied:
            return 1.0, 1
        count, unit, exponent = self.counts.given_total(index)
        try:
            total = math.ldexp(count * unit, exponent)
        except OverflowError:
            raise InputError(
                f"the total of {side.name} overflows a float; use mass='normalize'"
            ) from None
        return total, count * unit << exponent if exponent >= 0 else None

    def in_plan_units(self, side: Side) -> Floats:
        shares = np.ldexp(side.values.astype(np.float64), -math.frexp(side.values.max())[1])
        return np.asarray(shares / shares.sum() * self.total)


class Amounts:
    """For sides that need not move all their mass, in one unit.

    `values` times `unit` are the masses in the plan's units. `totals` are those of `values`.
    """

    def __init__(
        self, sides: tuple[Side, Side], totals: tuple[Fraction | None, Fraction | None]
    ) -> None:
        """A side is scaled to its entry of `totals`, if it has one."""
        for side in sides:
            _checks.check_masses(side.name, side.values, may_be_empty=True)
        arrays = [_whole_if_possible(side) for side in sides]
        sums = [exact_sum(side.name, array) for side, array in zip(sides, arrays, strict=True)]
        factors = [
            Fraction(1) if total is None or not given else total / given
            for total, given in zip(totals, sums, strict=True)
        ]
        denominator = math.lcm(*(factor.denominator for factor in factors))
        largest = max(given * factor for given, factor in zip(sums, factors, strict=True))
        #: Whether `values` are integers that stand for the masses without rounding.
        self.whole = (
            all(array.dtype.kind == "i" for array in arrays) and largest * denominator < _MOST_WHOLE
        )
        self.unit = Fraction(1, denominator if self.whole else 1)
        self.values = [
            array.ravel() * int(factor * denominator)
            if self.whole
            else _scaled(array.ravel(), given, factor)
            for array, given, factor in zip(arrays, sums, factors, strict=True)
        ]
        self.totals = [exact_sum(side.name, v) for side, v in zip(sides, self.values, strict=True)]
        #: The share of the mass that is uncertain through the rounding of the caller's numbers.
        self.uncertainty = 0.0
        if not (self.whole and all(side.holds_counts() for side in sides)):
            self.uncertainty = sides[0].uncertainty() + sides[1].uncertainty() + 4 * _EPSILON

    @property
    def surplus(self) -> Fraction:
        """What the sources have more than the targets, unless that is only rounding."""
        surplus = self.totals[0] - self.totals[1]
        is_dust = abs(surplus) <= Fraction(min(_DUST, self.uncertainty)) * max(self.totals)
        return Fraction(0) if is_dust else surplus

    def checked_moved(self, moved: float) -> Fraction:
        """A mass that the caller wants moved, in this unit."""
        exact = isinstance(moved, (int, np.integer))
        wanted = (
            Fraction(int(moved)) if exact else Fraction(_checks.number("moved", moved))
        ) / self.unit
        most = min(self.totals)
        doubt = Fraction(self.uncertainty if exact else self.uncertainty + 2 * _EPSILON)
        if wanted > most * (1 + doubt):
            source, target = (_shown(total * self.unit) for total in self.totals)
            raise InputError(
                f"moved is {moved}, more than there is: source has {source} and target has {target}"
            )
        return min(wanted, most)

    def in_plan_units(self, values: NDArray[Any]) -> Floats:
        return np.asarray(values / self.unit.denominator, dtype=np.float64)


def _whole_if_possible(side: Side) -> NDArray[Any]:
    values = side.values
    if values.dtype.kind == "f" and side.lossless and values.max(initial=0) < _MOST_WHOLE:
        integers = values.astype(np.int64)
        return integers if (integers == values).all() else values
    return values


def exact_sum(name: str, values: NDArray[Any]) -> Fraction:
    if values.dtype.kind == "i":
        return Fraction((int((values >> 32).sum()) << 32) + int((values & 0xFFFF_FFFF).sum()))
    with np.errstate(over="ignore"):
        total = float(values.sum())
    if total == math.inf:
        raise InputError(f"the total of {name} overflows a float; use a larger unit of mass")
    return Fraction(total)


def _scaled(values: NDArray[Any], total: Fraction, factor: Fraction) -> Floats:
    floats = values.astype(np.float64)
    return floats if factor == 1 else floats / float(total) * float(total * factor)


def _shown(total: Fraction) -> float:
    return total.numerator if total.denominator == 1 and total < 2**63 else float(total)
