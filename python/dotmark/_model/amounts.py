"""Masses of both sides in one unit, for problems that need not move all of them."""

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._model.side import Side

_EPSILON = sys.float_info.epsilon
# Whole masses stay integers while their totals, with the spare bins, are safe in 64 bits.
_MOST_WHOLE = 2**61
# Totals that differ by no more than this share differ by rounding alone.
_DUST = 2.0**-45
_SLACK = Fraction(1, 2**20)


class Amounts:
    """`values` times `unit` are the masses in the plan's units. `totals` are those of `values`."""

    def __init__(
        self, sides: tuple[Side, Side], totals: tuple[Fraction | None, Fraction | None]
    ) -> None:
        """A side is scaled to its entry of `totals`, if it has one."""
        for side in sides:
            _checks.check_masses(side.name, side.values, may_be_empty=True)
        self._sides = sides
        arrays = [_whole_if_possible(side) for side in sides]
        sums = [_total(side.name, array) for side, array in zip(sides, arrays, strict=True)]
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
        self.totals = [_total(side.name, v) for side, v in zip(sides, self.values, strict=True)]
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

    def padded(self, moved: Fraction | None) -> tuple[tuple[Side, Side], list[NDArray[Any]]]:
        """Both sides with their spare bins, so that exactly `moved` is matched, or else any mass.

        No bin can send or take more than is moved. What it has far beyond that would only coarsen
        the rounding, so it is set aside; it is the second result.
        """
        cap = 2 * (min(self.totals) if moved is None else moved)
        whole = self.whole and cap.denominator == 1 and (moved or Fraction(0)).denominator == 1
        number: Callable[[Fraction], float] = int if whole else float
        limit = number(min(cap, max(self.totals)))
        kept = [np.minimum(values, limit) for values in self.values]
        totals = [_total(side.name, values) for side, values in zip(self._sides, kept, strict=True)]
        if max(totals) > sys.float_info.max / 4:
            raise InputError("the totals of source and target together overflow a float")
        epsilon = (
            0.0
            if whole and not self.uncertainty
            else max(_EPSILON, *(s.epsilon for s in self._sides))
        )
        # With mass to spare, those two bins always exchange some. That ties their potentials, and
        # no rounding of their masses can force a match.
        extra = -moved if moved is not None else max(totals) * _SLACK
        extra = Fraction(math.ceil(extra)) if whole else extra
        source, target = (
            Side(
                side.name,
                np.append(values, number(max(Fraction(0), other + extra))),
                epsilon,
                self.whole,
            )
            for side, values, other in zip(self._sides, kept, totals[::-1], strict=True)
        )
        return (source, target), [
            values - rest for values, rest in zip(self.values, kept, strict=True)
        ]

    def in_plan_units(self, values: NDArray[Any]) -> Floats:
        return np.asarray(values / self.unit.denominator, dtype=np.float64)


def _whole_if_possible(side: Side) -> NDArray[Any]:
    values = side.values
    if values.dtype.kind == "f" and side.lossless and values.max(initial=0) < _MOST_WHOLE:
        integers = values.astype(np.int64)
        return integers if (integers == values).all() else values
    return values


def _total(name: str, values: NDArray[Any]) -> Fraction:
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
