"""The one owner of units and of exactness: between the caller's numbers and the solvers'.

The solvers count mass in whole units, `counts.total` of them on each side, and see each cost
divided by `Scale.cost`. So, in the caller's units,

    plan       = counts * total / counts.total
    potentials = potentials of the solver * Scale.cost
    cost       = mean cost of the solver * Scale.cost * total

A cost is exact only if no step of this rounds: `exact_total` and `Scale.exact_cost` are integers,
and the solver reports an exact sum. Whatever rounds on the way in must set one of them to None.
"""

import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _core
from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._model.side import Side

_EPSILON = sys.float_info.epsilon
# Costs and squared lengths stay within two to this power either way, inside the solvers.
_SAFE_BITS = 800
# The greatest cost, in the caller's units, that leaves room for potentials and sums.
_MAX_COST_BITS = 1010
# A cost or a square below this may have lost digits to underflow.
_TINY = 1e-290
# The same for a given cost, which has only been divided by a power of two.
_TINY_GIVEN = 1e-310


@dataclass(frozen=True, slots=True)
class Scale:
    """How a geometry hands its costs to the solvers."""

    #: What lengths are divided by, and what costs are.
    length: float = 1.0
    cost: float = 1.0
    #: `cost` as an integer, if the solvers see all costs unrounded.
    exact_cost: int | None = 1
    #: A mean cost below this, as the solvers see it, may have lost digits.
    floor: float = _TINY_GIVEN


_AS_GIVEN, _ROUNDED = Scale(), Scale(exact_cost=None)


def scale_for_lengths(diameter: float, natural: float, p: float) -> Scale:
    """For distances up to `diameter`. The `natural` length is kept as the unit where it can be."""
    bits = math.log2(diameter)
    if p * bits > _MAX_COST_BITS:
        raise InputError(
            f"distances of up to {diameter:.3g} to the power p={p:g} overflow a float; "
            "use a larger unit of length"
        )
    length = diameter
    for candidate in (natural, 1.0, 2.0 ** round(bits)):
        if max(p, 2) * abs(bits - math.log2(candidate)) < _SAFE_BITS:
            length = candidate if p * math.log2(candidate) <= _MAX_COST_BITS else diameter
            break
    whole = length == 1 or (length == natural and length.is_integer() and p.is_integer())
    exact_cost = int(length) ** int(p) if whole else None
    return Scale(length, length**p, exact_cost, _TINY ** min(1, p / 2))


def scale_for_sphere(radius: float, p: float) -> Scale:
    """The solvers see the unit sphere."""
    if p * max(abs(math.log2(radius)) + 2, 2) > _SAFE_BITS:
        raise InputError(
            f"distances on a sphere of radius {radius:g} to the power p={p:g} are beyond a float; "
            "use a radius nearer to 1, or a smaller p"
        )
    return Scale(radius, radius**p, None, _TINY ** min(1, p / 2))


def scale_for_costs(largest: float, bins: int, *, lossless: bool) -> Scale:
    """Given costs stay as they are, unless a power of two has to bring them in range."""
    # A potential is a sum of at most one cost for each bin.
    excess = math.frexp(largest)[1] + bins.bit_length() - 1020
    if excess > 0:
        return Scale(cost=2.0**excess, exact_cost=None)
    if 0 < largest < 1e-200:
        return Scale(cost=2.0**-400, exact_cost=None)
    return _AS_GIVEN if lossless else _ROUNDED


class Units:
    """The masses as the solvers count them, and the way back for their results."""

    __slots__ = ("counts", "exact_total", "scale", "total", "uncertainty")

    def __init__(self, scale: Scale, source: Side, target: Side, *, normalize: bool) -> None:
        counts = _core.quantize(source.values, target.values)
        if counts is None:
            source.check_values()
            target.check_values()
        assert counts is not None
        self.scale, self.counts = scale, counts
        whole = counts.whole and source.lossless and target.lossless
        #: The share of the mass that is uncertain through rounding, the caller's or ours.
        self.uncertainty = 0.0
        if not counts.exact:
            self.uncertainty += (source.values.size + target.values.size) * 2.0**-60 + _EPSILON
        if not (whole and source.holds_counts() and target.holds_counts()):
            self.uncertainty += source.uncertainty() + target.uncertainty() + _EPSILON
        #: The mass of each side in the plan's units.
        self.total = 1.0
        #: `total` as an integer, if the masses are whole and the solvers see them unrounded.
        self.exact_total = 1 if whole and counts.exact else None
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

    def masses(self, side: Side) -> Floats:
        """The caller's masses, in the plan's units."""
        shares = np.ldexp(side.values.astype(np.float64), -math.frexp(side.values.max())[1])
        return np.asarray(shares / shares.sum() * self.total)

    def plan(self, counts: NDArray[Any]) -> Floats:
        if self.exact_total is not None and self.exact_total % self.counts.total == 0:
            return np.asarray(counts * float(self.exact_total // self.counts.total))
        return np.asarray(counts / self.counts.total * self.total)

    def potentials(self, values: Floats) -> Floats:
        return values * self.scale.cost

    def for_solver(self, potentials: Floats) -> Floats:
        """The reverse of `potentials`."""
        with np.errstate(over="ignore"):
            return potentials / self.scale.cost

    def cost(self, mean: float) -> float:
        """Infinite or zero where it is out of a float's range."""
        if self.scale.cost == 1:
            return mean * self.total
        # The three factors may each be near an end of that range.
        parts = [math.frexp(factor) for factor in (mean, self.scale.cost, self.total)]
        fraction, exponent = math.prod(part[0] for part in parts), sum(part[1] for part in parts)
        try:
            return math.ldexp(fraction, exponent)
        except OverflowError:
            return math.inf

    def exact_cost(self, exact_sum: tuple[int, int] | None) -> tuple[int, int] | None:
        """As a numerator and a denominator."""
        if exact_sum is None or self.exact_total is None or self.scale.exact_cost is None:
            return None
        high, low = exact_sum
        return ((high << 64) + low) * self.exact_total * self.scale.exact_cost, self.counts.total
