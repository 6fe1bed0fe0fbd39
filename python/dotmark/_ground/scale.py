"""The unit in which a ground hands its costs to the solvers."""

import math
from dataclasses import dataclass
from functools import lru_cache

from dotmark._errors import InputError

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
    #: What lengths are divided by, and what costs are.
    length: float = 1.0
    cost: float = 1.0
    #: `cost` as an integer, if the solvers see all costs unrounded.
    exact_cost: int | None = 1
    #: A mean cost below this, as the solvers see it, may have lost digits.
    floor: float = _TINY_GIVEN

    def of(self, mean: float, mass: float) -> float:
        """The cost of so much mass at the solvers' `mean` cost. If it is too small for a float, it
        is the least float and not zero."""
        cost = mean * mass if self.cost == 1 else _product(mean, self.cost, mass)
        return cost or math.ulp(0.0) * (abs(mean) >= self.floor)


def _product(*factors: float) -> float:
    """Each may be near an end of the range of floats."""
    parts = [math.frexp(factor) for factor in factors]
    try:
        return math.ldexp(math.prod(x for x, _ in parts), sum(k for _, k in parts))
    except OverflowError:
        return math.inf


_AS_GIVEN, _ROUNDED = Scale(), Scale(exact_cost=None)


@lru_cache(maxsize=8)
def _in_unit_length(p: float) -> Scale:
    return Scale(floor=_TINY ** min(1, p / 2))


def scale_for_lengths(diameter: float, natural: float, p: float) -> Scale:
    """For distances up to `diameter`. The `natural` length is kept as the unit where it can be."""
    bits = math.log2(diameter)
    if natural == 1 and max(p, 2) * abs(bits) < _SAFE_BITS:
        return _in_unit_length(p)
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
    return Scale(length, length**p, exact_cost, _in_unit_length(p).floor)


def scale_for_sphere(radius: float, p: float) -> Scale:
    """The solvers see the unit sphere."""
    if max(p, 1) * max(abs(math.log2(radius)) + 2, 2) > _SAFE_BITS:
        raise InputError(
            f"distances on a sphere of radius {radius:g} to the power p={p:g} are beyond a float; "
            "use a radius nearer to 1, or a smaller p"
        )
    return Scale(radius, radius**p, None, _in_unit_length(p).floor)


def scale_for_costs(largest: float, bins: int, *, lossless: bool) -> Scale:
    """Given costs stay as they are, unless a power of two has to bring them in range."""
    # A potential is a sum of at most one cost for each bin.
    excess = math.frexp(largest)[1] + bins.bit_length() - 1020
    if excess > 0:
        return Scale(cost=2.0**excess, exact_cost=None)
    if 0 < largest < 1e-200:
        return Scale(cost=2.0**-400, exact_cost=None)
    return _AS_GIVEN if lossless else _ROUNDED
